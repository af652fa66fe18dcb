"""CH Instruments' text exports of the A.C. Impedance technique."""

from service.readers.declaration import Format
from service.readers.impedance.spectra import read_named
from service.readers.recording import Recording
from service.readers.source import Source


def _recognises(source: Source) -> bool:
    return source.text.opens_with(r"A\.C\. Impedance")


def _read(source: Source) -> Recording:
    missing = "The CH Instruments file has no line of column names that begins with Freq/Hz."
    return read_named("chi_txt", r"Freq\w* ?/ ?Hz", missing, source)


CH_INSTRUMENTS = Format("a CH Instruments export", _recognises, _read)
