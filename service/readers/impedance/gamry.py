"""Gamry Framework's DTA files: typed settings, and tables of which ZCURVE is the sweep."""

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.impedance.spectra import named_spectra, read_block, recording_of
from service.readers.recording import Recording, UnreadableFileError
from service.readers.source import Source

_BETWEEN_CELLS = r'[\t,; "]+'
_SETTING = rf"[A-Z]\w*{_BETWEEN_CELLS}(?:TABLE|TOGGLE|LABEL|I?QUANT|POTEN|SELECTOR|NOTES)\b"


def _recognises(source: Source) -> bool:
    return source.text.opens_with(rf'EXPLAIN[\s,;"]*$|TAG{_BETWEEN_CELLS}\w*EIS')


def _read(source: Source) -> Recording:
    spectra = []
    for section in source.text.sections(rf"ZCURVE\d*{_BETWEEN_CELLS}TABLE"):
        block = section.part(section.find(r".*[a-z]", 1) or 1, section.find(_SETTING, 1))
        spectra += named_spectra(read_block(block, source), source)
    if not spectra:
        raise UnreadableFileError(
            "The Gamry file has no ZCURVE table with points, so it holds no impedance sweep."
        )
    if source.text.find(rf"EXPERIMENTABORTED{_BETWEEN_CELLS}TOGGLE{_BETWEEN_CELLS}T") is not None:
        message = "The run was aborted. The points measured until then were kept."
        source.warnings.append(Notice("sweep_aborted", message))
    return recording_of("gamry_dta", spectra, source)


GAMRY = Format("a Gamry DTA file", _recognises, _read)
