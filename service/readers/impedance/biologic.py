"""BioLogic EC-Lab's mpt exports: settings, then one table, which may mix sweeps with DC rows."""

from service.readers.declaration import Format
from service.readers.impedance.spectra import named_spectra, read_block, recording_of
from service.readers.recording import Recording, UnreadableFileError
from service.readers.source import Source


def _recognises(source: Source) -> bool:
    return source.text.opens_with(r"(?:EC|BT)-Lab\b.{0,20}ASCII FILE")


def _read(source: Source) -> Recording:
    # The stated number of header lines goes wrong as soon as anyone edits the file.
    names = source.text.find(r".*(?:freq/k?Hz|Re\(Z\)/|\|Z\|/)")
    if names is None:
        raise UnreadableFileError(
            "The BioLogic file has no freq/Hz column, so it holds no impedance sweep. Export "
            "freq/Hz, Re(Z)/Ohm and -Im(Z)/Ohm."
        )
    table = read_block(source.text.part(names), source)
    return recording_of("biologic_mpt", named_spectra(table, source), source)


BIOLOGIC = Format("a BioLogic mpt file", _recognises, _read)
