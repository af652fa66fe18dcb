"""The rows of a table, block by block: by pandas where a block is clean, else cell by cell."""

import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from compute.arrays import FloatArray
from service.readers.limits import Budget
from service.readers.tables import cells
from service.readers.tables.dialect import SPACES, is_blank, is_comment, split_cells
from service.readers.tables.layout import Layout
from service.readers.text import Text

_BLOCK_BYTES = 1 << 21
_SMALLEST_BLOCK = 1 << 16
_BYTES_PER_TEXT = 64
_BYTES_PER_REMARK = 400


@dataclass
class Body:
    """Every line from the first row on. Indices count lines from there."""

    values: FloatArray
    """One row per column."""
    skipped: np.ndarray
    texts: dict[int, list[str]]
    remarks: dict[int, str] = field(default_factory=dict)
    """The skipped lines that hold text other than a comment."""
    spoilt: dict[int, int] = field(default_factory=dict)
    """For each line with text in a column of numbers, the first such column."""
    overlong: list[int] = field(default_factory=list)
    """The lines with numbers beyond the last column."""


def read_body(text: Text, layout: Layout, budget: Budget) -> Body:
    n_lines, width = text.n_lines - layout.start, len(layout.kinds)
    worded = [column for column, kind in enumerate(layout.kinds) if kind == "text"]
    budget.spend(n_lines * (8 * width + _BYTES_PER_TEXT * len(worded)))
    texts = {column: [""] * n_lines for column in worded}
    body = Body(np.empty((width, n_lines)), np.zeros(n_lines, bool), texts)
    line = 0
    for block in _blocks(text.data, text.offset(layout.start), _BLOCK_BYTES):
        if n_read := _read_quickly(block, layout, body, line):
            line += n_read
            continue
        for piece in _blocks(block, 0, _SMALLEST_BLOCK):
            n_noted = len(body.remarks) + len(body.spoilt)
            line += _read_quickly(piece, layout, body, line) or _read_slowly(
                piece, layout, body, line
            )
            budget.spend(_BYTES_PER_REMARK * (len(body.remarks) + len(body.spoilt) - n_noted))
    return body


def _blocks(data: bytes, start: int, size: int) -> Iterator[bytes]:
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        yield data[start:end]
        start = end


def _read_quickly(block: bytes, layout: Layout, body: Body, first: int) -> int:
    """The number of lines read, or 0 if the block needs a closer look."""
    import pandas as pd

    kinds = layout.kinds
    marks = Counter(
        mark for mark, kind in zip(layout.decimal_marks, kinds, strict=True) if kind == "number"
    )
    decimal = next(iter(marks), ".")
    if len(marks) > 1 or len(block) < _SMALLEST_BLOCK // 2 or b"\0" in block:
        return 0
    # A first row of our own fixes the width, so that pandas refuses any longer row.
    ruler = layout.separator.join("0" * len(kinds)).encode() + b"\n"
    try:
        frame = pd.read_csv(
            io.BytesIO(ruler + block),
            sep=r"\s+" if layout.separator == SPACES else layout.separator,
            decimal=decimal,
            header=None,
            dtype={
                index: np.float64 if kind == "number" else object
                for index, kind in enumerate(kinds)
            },
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except ValueError:
        return 0
    n_lines = len(frame) - 1
    if b'"' in block and n_lines != block.count(b"\n") + (not block.endswith(b"\n")):
        return 0
    values = body.values[:, first : first + n_lines]
    for index, kind in enumerate(kinds):
        column = frame[index].to_numpy()[1:]
        if kind == "number":
            values[index] = column
            continue
        written = [cell.strip() if isinstance(cell, str) else "" for cell in column]
        values[index] = [cells.parse_clock(cell) for cell in written] if kind == "clock" else np.nan
        if kind == "text":
            body.texts[index][first : first + n_lines] = written
    if (without_number := np.flatnonzero(np.isnan(values).all(axis=0))).size:
        lines = block.split(b"\n")
        for index in without_number.tolist():
            _read_line(lines[index].decode(), layout, body, first + index)
    return n_lines


def _read_slowly(block: bytes, layout: Layout, body: Body, first: int) -> int:
    lines = block.decode().removesuffix("\n").split("\n")
    body.values[:, first : first + len(lines)] = np.nan
    for index, line in enumerate(lines, first):
        _read_line(line, layout, body, index)
    return len(lines)


def _read_line(line: str, layout: Layout, body: Body, index: int) -> None:
    # `""` is how a lone column's empty cell is written.
    if not line or (is_blank(line) and line != '""') or is_comment(line):
        body.skipped[index] = True
        return
    row = split_cells(re.split(r"[\t ]#[*\s]", line, maxsplit=1)[0], layout.separator)
    n_values, spoilt = 0, []
    for column, (cell, kind) in enumerate(zip(row, layout.kinds, strict=False)):
        if kind == "text":
            body.texts[column][index] = cell
        elif cell and (value := _value(cell, column, layout)) is not None:
            body.values[column, index] = value
            n_values += 1
        elif cell and not cells.is_missing(cell):
            spoilt.append(column)
    if spoilt and not n_values and not (len(layout.kinds) == 1 and _is_spoilt_number(row[0])):
        body.skipped[index] = True
        body.remarks[index] = line
    elif spoilt:
        body.spoilt[index] = spoilt[0]
    elif any(map(cells.is_value, row[len(layout.kinds) :])):
        body.overlong.append(index)


def _is_spoilt_number(cell: str) -> bool:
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
