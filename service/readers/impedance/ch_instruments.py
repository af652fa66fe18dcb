"""CH Instruments' text exports of the A.C. Impedance technique."""

from service.readers.declaration import Format
from service.readers.impedance.spectra import named_spectra, read_block, recording_of
from service.readers.recording import Recording, UnreadableFileError
from service.readers.source import Source


def _recognises(source: Source) -> bool:
    return source.text.opens_with(r"A\.C\. Impedance")


def _read(source: Source) -> Recording:
    names = source.text.find(r"Freq\w* ?/ ?Hz")
    if names is None:
        raise UnreadableFileError(
            "The CH Instruments file has no line of column names that begins with Freq/Hz."
        )
    table = read_block(source.text.part(names), source)
    return recording_of("chi_txt", named_spectra(table, source), source)


CH_INSTRUMENTS = Format("a CH Instruments export", _recognises, _read)
