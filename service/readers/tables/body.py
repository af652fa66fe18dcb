"""The rows of a table, block by block: by pandas where a block is clean, else cell by cell."""

import math
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.cpus import allowed_cpus
from service.readers.limits import Budget
from service.readers.tables import cells
from service.readers.tables.blocks import parse_block
from service.readers.tables.dialect import is_blank, is_comment, split_cells
from service.readers.tables.layout import Layout
from service.readers.text import Text, count_lines

_BLOCK_BYTES = 3 << 20
_MOST_THREADS = 4
_SMALLEST_BLOCK = 1 << 16
_BYTES_PER_TEXT = 64
_BYTES_PER_REMARK = 400


@dataclass
class TableBody:
    """Every line from the first row on. Indices count lines from there."""

    values: FloatArray
    """One row per column."""
    skipped: np.ndarray
    texts: dict[int, list[str]]
    remarks: dict[int, str] = field(default_factory=dict)
    """The skipped lines that hold text other than a comment."""
    non_numeric: dict[int, int] = field(default_factory=dict)
    """For each line with text in a column of numbers, the first such column."""
    overlong: list[int] = field(default_factory=list)
    """The lines with numbers beyond the last column."""

    @property
    def n_noted(self) -> int:
        return len(self.remarks) + len(self.non_numeric) + len(self.overlong)


@dataclass(frozen=True)
class _Block:
    start: int
    end: int
    lines: slice


def read_body(text: Text, layout: Layout, budget: Budget) -> TableBody:
    data = text.data
    blocks = list(_blocks(data, text.offset(layout.start), len(data), 0, _BLOCK_BYTES))
    n_lines, width = blocks[-1].lines.stop, len(layout.kinds)
    worded = [column for column, kind in enumerate(layout.kinds) if kind == "text"]
    budget.spend(n_lines * (8 * width + _BYTES_PER_TEXT * len(worded)))
    texts = {column: [""] * n_lines for column in worded}
    body = TableBody(np.empty((width, n_lines)), np.zeros(n_lines, bool), texts)
    with ThreadPoolExecutor(min(_MOST_THREADS, allowed_cpus())) as pool:
        results = list(pool.map(lambda block: _read_quickly(data, block, layout, body), blocks))
    for block, numberless in zip(blocks, results, strict=True):
        if numberless is not None:
            _read_slowly(data, block, numberless, layout, body, budget)
            continue
        for piece in _blocks(data, block.start, block.end, block.lines.start, _SMALLEST_BLOCK):
            _read_slowly(
                data, piece, _read_quickly(data, piece, layout, body), layout, body, budget
            )
    return body


def _blocks(data: bytes, start: int, stop: int, line: int, size: int) -> Iterator[_Block]:
    while start < stop:
        end = data.find(b"\n", start + size, stop) + 1 or stop
        n_lines = count_lines(memoryview(data)[start:end])
        yield _Block(start, end, slice(line, line + n_lines))
        start, line = end, line + n_lines


def _read_quickly(data: bytes, block: _Block, layout: Layout, body: TableBody) -> IntArray | None:
    """The lines that held no number and need a closer look, or None if all do."""
    if block.end - block.start < _SMALLEST_BLOCK // 2:
        return None
    values = body.values[:, block.lines]
    texts = parse_block(memoryview(data)[block.start : block.end], layout, values)
    if texts is None:
        return None
    for column, written in texts.items():
        body.texts[column][block.lines] = written
    if (finite := np.isfinite(values)).all():
        return np.empty(0, np.int64)
    values[~finite] = np.nan
    return np.flatnonzero(~finite.any(axis=0))


def _read_slowly(
    data: bytes,
    block: _Block,
    wanted: IntArray | None,
    layout: Layout,
    body: TableBody,
    budget: Budget,
) -> None:
    if wanted is None:
        body.values[:, block.lines] = np.nan
        wanted = np.arange(block.lines.stop - block.lines.start)
    if not wanted.size:
        return
    lines = data[block.start : block.end].decode().split("\n")
    is_empty = np.fromiter(map(len, lines), np.int64)[wanted] == 0
    body.skipped[block.lines.start + wanted[is_empty]] = True
    n_noted = body.n_noted
    for index in wanted[~is_empty].tolist():
        _read_line(lines[index], layout, body, block.lines.start + index)
    budget.spend(_BYTES_PER_REMARK * (body.n_noted - n_noted))


def _read_line(line: str, layout: Layout, body: TableBody, index: int) -> None:
    # `""` is how a lone column's empty cell is written.
    if (is_blank(line) and line != '""') or is_comment(line):
        body.skipped[index] = True
        return
    row = split_cells(re.split(r"\t#[*\d ]| #[* ]", line, maxsplit=1)[0], layout.separator)
    n_values, non_numeric = 0, []
    for column, (cell, kind) in enumerate(zip(row, layout.kinds, strict=False)):
        if kind == "text":
            body.texts[column][index] = cell
        elif cell and (value := _value(cell, column, layout)) is not None:
            body.values[column, index] = value
            n_values += 1
        elif cell and not cells.is_missing(cell):
            non_numeric.append(column)
    if non_numeric and not n_values and not (len(layout.kinds) == 1 and _is_damaged_number(row[0])):
        body.skipped[index] = True
        body.remarks[index] = line
    elif non_numeric:
        body.non_numeric[index] = non_numeric[0]
    elif any(map(cells.is_value, row[len(layout.kinds) :])):
        body.overlong.append(index)


def _is_damaged_number(cell: str) -> bool:
    return 3 * sum(map(str.isdigit, cell)) > len(cell)


def _value(cell: str, column: int, layout: Layout) -> float | None:
    if layout.kinds[column] == "clock":
        return cells.parse_clock(cell)
    mark = layout.decimal_marks[column]
    if mark == "." and "_" not in cell:
        try:
            return value if math.isfinite(value := float(cell)) else math.nan
        except ValueError:
            pass
    number, unit = cells.split_suffix(cell)
    return cells.parse_number(number, mark) if unit in (None, layout.suffixes[column]) else None
