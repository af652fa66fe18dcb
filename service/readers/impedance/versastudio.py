"""VersaStudio's par files: tagged blocks, of which each <Segment> holds a table."""

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.impedance.spectra import named_spectra, read_block, recording_of
from service.readers.recording import Recording
from service.readers.source import Source


def _recognises(source: Source) -> bool:
    text = source.text
    return text.opens_with("<Application>") and text.opens_with(r"Name=\W*(?:Versa|V3)")


def _read(source: Source) -> Recording:
    spectra = []
    for segment in source.text.sections(r"<Segment\d*>"):
        names, end = segment.find("Definition="), segment.find("<", 1)
        if names is not None and segment.find(r"\d", names, end) is not None:
            spectra += named_spectra(read_block(segment.part(names, end), source), source)
    message = (
        "VersaStudio's par files are reported to hold impedance before calibration. For exact "
        "values, export the data from VersaStudio as text and upload that."
    )
    source.warnings.append(Notice("impedance_uncalibrated", message))
    return recording_of("versastudio_par", spectra, source)


VERSASTUDIO = Format("a VersaStudio par file", _recognises, _read)
