"""Scribner's ZPlot and ZView files, and the older Z60W layout that other programs export."""

from service.readers.declaration import Format
from service.readers.impedance.columns import by_position, missing_column
from service.readers.impedance.spectra import chosen_columns, read_block, recording_of, spectra_of
from service.readers.recording import Recording
from service.readers.signals.columns import vendor_table
from service.readers.source import Source

_CURRENT = r"ZPLOT\d* ASCII"
_OLDER = r"(?:Z60W?|ZPlotW?|ZView\w*)\b.{0,20}Data File"
_POSITIONS = (0, 4, 5)  # Frequency, real part, imaginary part.


def _recognises(source: Source) -> bool:
    return source.text.opens_with(f"{_CURRENT}|{_OLDER}")


def _read(source: Source) -> Recording:
    """The layout fixes the columns' order, which decides if their names are absent or garbled."""
    text = source.text
    names = text.find(r"Freq.*Z'")
    table = vendor_table(text, source) if names is None else read_block(text.part(names), source)
    found = chosen_columns(table, source)
    if not found:
        if len(table.numeric) <= _POSITIONS[-1]:
            raise missing_column(table)
        frequency, real, imaginary = (table.numeric[index] for index in _POSITIONS)
        found = [by_position(frequency, real, imaginary)]
    name = "zplot_z" if text.opens_with(_CURRENT) else "z60w"
    return recording_of(name, spectra_of(table, found, source), source)


ZPLOT = Format("a ZPlot or ZView file", _recognises, _read)
