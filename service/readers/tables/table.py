"""A table once it is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.notices import Notice
from service.readers.recording import UnreadableFileError

Kind = Literal["number", "clock", "text"]


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """Its position, from 1."""
    label: str
    """The header cell as written, such as `EMG (mV)`; empty if there is none."""
    name: str
    """The label without its unit."""
    unit: str | None
    """From the row of units, the label or the cells."""
    kind: Kind
    values: FloatArray
    """One per row, NaN where the cell holds no number. A clock's are in seconds."""
    texts: tuple[str, ...] = ()
    """The cells of a text column."""
    rate_hz: float | None = None
    """The sampling rate that the file states for this column in particular."""

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.values[:1]).all() and np.isnan(self.values).all())


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Column, ...]
    preamble: tuple[str, ...]
    """The lines above the column names. They may name a patient."""
    header_rows: tuple[tuple[str, ...], ...]
    """The cells of every non-blank line above the first row of data, names and units included."""
    first_line: int
    """The file's line, from 1, that holds row 0."""
    skipped_lines: IntArray
    """The blank, comment and text lines between the rows."""
    restarts: tuple[int, ...]
    """The rows above which the header is repeated."""
    warnings: tuple[Notice, ...]
    lines: IntArray | None = None
    """Each row's line, where the rows were taken from a larger table."""
    n_blank_above: int = 0
    """The rows of empty cells between the header and row 0."""

    @classmethod
    def of_arrays(cls, arrays: Mapping[str, FloatArray]) -> "Table":
        """A table of equally long arrays, by their labels. Its lines are its rows, from 1."""
        columns = tuple(
            Column(number, label, label, None, "number", values)
            for number, (label, values) in enumerate(arrays.items(), 1)
        )
        return cls(columns, (), (), 1, np.empty(0, np.int64), (), ())

    @property
    def n_rows(self) -> int:
        return self.columns[0].values.size

    @property
    def has_header(self) -> bool:
        return any(column.label for column in self.columns)

    @property
    def numeric(self) -> list[Column]:
        """The columns that hold at least one number."""
        return [one for one in self.columns if one.kind == "number" and not one.is_empty]

    @property
    def breaks(self) -> IntArray:
        """For each skipped line, the row that follows it."""
        return self.skipped_lines - self.first_line - np.arange(self.skipped_lines.size)

    def without(self, columns: Sequence[Column]) -> "Table":
        """The other columns, which keep their numbers."""
        numbers = {column.number for column in columns}
        if not (kept := tuple(one for one in self.columns if one.number not in numbers)):
            raise UnreadableFileError("The table has no column besides its keys.")
        return replace(self, columns=kept)

    def take(self, rows: IntArray) -> "Table":
        """A table of some rows, given in rising order."""
        columns = tuple(
            replace(
                one,
                values=one.values[rows],
                texts=tuple(map(one.texts.__getitem__, rows.tolist())) if one.texts else (),
            )
            for one in self.columns
        )
        if self.lines is None:
            lines = self.first_line + rows + np.searchsorted(self.breaks, rows, side="right")
        else:
            lines = self.lines[rows]
        sections = np.searchsorted(self.restarts, rows, side="right")
        return replace(
            self,
            columns=columns,
            skipped_lines=self.skipped_lines[:0],
            restarts=tuple((np.flatnonzero(np.diff(sections)) + 1).tolist()),
            lines=lines,
        )

    def line_of(self, row: int) -> int:
        if self.lines is not None:
            return int(self.lines[min(row, self.lines.size - 1)])
        return self.first_line + int(row) + int(np.searchsorted(self.breaks, row, side="right"))

    def column(self, wanted: str, option: str) -> Column:
        """The column that the user's `option` gives by label, by name or by number."""
        key = wanted.strip().casefold()
        found = (
            [column for column in self.columns if column.label.casefold() == key]
            or [column for column in self.columns if column.name.casefold() == key]
            or [
                column
                for column in self.columns
                if key in (f"{column.number}", f"column {column.number}")
            ]
        )
        if not found:
            raise UnreadableFileError(
                f"The table has no column {wanted.strip()!r}. Give {option} by name, or by "
                f"number from 1 to {len(self.columns)}."
            )
        return found[0]

    def select(self, wanted: str) -> list[Column]:
        """The columns that the option `columns` lists, in its order."""
        return [self.column(one, "columns") for one in wanted.split(",") if one.strip()]
