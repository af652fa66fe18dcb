"""BIOPAC AcqKnowledge text: the interval, then a line each for every channel's name and unit."""

import re
from dataclasses import replace

from service.readers.declaration import Format
from service.readers.header import bare
from service.readers.limits import check_intact
from service.readers.recording import Recording, UnreadableFileError
from service.readers.signals.columns import note_length, to_channels, vendor_table
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile
from service.readers.tables import leading_number, split_cells

_INTERVAL = r"[\d.,]+(?:e-\d+)? ?m?sec/sample"
_COUNT = r"\d{1,3} channels?\b"
_CODES = r"(?:\w+[\t,; \"]+)?CH ?\d+\b"
_HEADER_LINES = 40


def _recognises(source: SourceFile) -> bool:
    return source.text.opens_with(_INTERVAL) and source.text.opens_with(_COUNT)


def _read(source: SourceFile) -> Recording:
    text = source.text
    interval = bare(text.head[text.find(_INTERVAL, stop=_HEADER_LINES) or 0])
    step_s = (leading_number(interval) or 0) / (1000 if "msec" in interval.casefold() else 1)
    count_at = text.find(_COUNT, stop=_HEADER_LINES) or 0
    count = int(leading_number(bare(text.head[count_at])) or 0)
    start = count_at + 1 + 2 * count
    described = [bare(line) for line in text.head[count_at + 1 : start]]
    check_intact(
        0 < len(described) == 2 * count, "AcqKnowledge header", "its list of channels is truncated"
    )
    lengths: list[float] = []
    if text.find(_CODES, start, start + 1) is not None:
        lengths = _lengths("".join(text.head[start + 1 : start + 2]), count)
        start += 2 if lengths else 1
    table = vendor_table(text.part(start), source, 0)
    if len(table.columns) - count not in (0, 1):
        raise UnreadableFileError(
            f"The AcqKnowledge header lists {count} channel(s), but the rows from line "
            f"{table.first_line} have {len(table.columns)} column(s). Export it again."
        )
    # The times, if exported, are rounded and often in minutes: the interval is the better guide.
    columns = [
        replace(column, label=name, unit=unit)
        for column, name, unit in zip(
            table.columns[-count:], described[::2], described[1::2], strict=True
        )
    ]
    note_length(max(lengths, default=None), table.n_rows, source)
    channels = to_channels(table, source, columns, rate_hz=rate_from(step_s) if step_s else None)
    return Recording("biopac_text", tuple(channels))


def _lengths(line: str, count: int) -> list[float]:
    """The row below `CH1 CH2` gives the numbers of samples, and could pass for the first sample."""
    cells = [cell for cell in split_cells(line) if cell]
    counted = all(re.fullmatch(r"[1-9]\d+(?: samples)?", cell) for cell in cells)
    return [float(cell.split()[0]) for cell in cells] if counted and len(cells) == count else []


FORMAT = Format("a BIOPAC text export", _recognises, _read)
