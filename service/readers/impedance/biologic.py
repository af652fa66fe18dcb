"""BioLogic EC-Lab's mpt exports: settings, then one table, which may mix sweeps with DC rows."""

from service.readers.declaration import Format
from service.readers.impedance.spectra import read_named
from service.readers.recording import Recording
from service.readers.source import Source


def _recognises(source: Source) -> bool:
    return source.text.opens_with(r"(?:EC|BT)-Lab\b.{0,20}ASCII FILE")


def _read(source: Source) -> Recording:
    # The stated number of header lines goes wrong as soon as anyone edits the file.
    missing = (
        "The BioLogic file has no freq/Hz column, so it holds no impedance sweep. Export "
        "freq/Hz, Re(Z)/Ohm and -Im(Z)/Ohm."
    )
    return read_named("biologic_mpt", r".*(?:freq/k?Hz|Re\(Z\)/|\|Z\|/)", missing, source)


BIOLOGIC = Format("a BioLogic mpt file", _recognises, _read)
