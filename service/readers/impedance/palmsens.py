"""PalmSens PSTrace's CSV exports: a table for each measurement, in which Z'' holds -Im."""

from dataclasses import replace

from service.readers.declaration import Format
from service.readers.impedance.columns import SpectrumColumns, missing_column
from service.readers.impedance.spectra import chosen_columns, read_block, recording_of, spectra_of
from service.readers.recording import Recording
from service.readers.source import Source

_NAMES = r".{0,300}\bfreq / Hz"
_LINES_SEARCHED = 3000


def _recognises(source: Source) -> bool:
    text = source.text
    if b"freq / hz" not in text.data[: 1 << 20].lower():
        return False
    return text.find(r".{0,300}neg\. Phase", stop=_LINES_SEARCHED) is not None or text.opens_with(
        r"File date:|Date and time:"
    )


def _read(source: Source) -> Recording:
    spectra = []
    for section in source.text.sections(_NAMES):
        table = read_block(section.part(0, section.find(r"[a-z][\w ]*:", 1)), source)
        found = chosen_columns(table, source)
        if not found:
            raise missing_column(table)
        spectra += spectra_of(table, map(_with_negated_imaginary, found), source)
    return recording_of("palmsens_csv", spectra, source)


def _with_negated_imaginary(columns: SpectrumColumns) -> SpectrumColumns:
    """Older versions write Z'' and newer ones -Z'', over the same numbers."""
    second = columns.second
    if second.meaning.role != "imaginary":
        return columns
    return replace(columns, second=replace(second, meaning=replace(second.meaning, negated=True)))


PALMSENS = Format("a PalmSens export", _recognises, _read)
