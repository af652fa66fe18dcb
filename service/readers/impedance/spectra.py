"""From a table's columns to spectra in hertz and ohms, whatever the format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from compute.arrays import BoolArray, ComplexArray, FloatArray
from compute.notices import Notice
from service.readers.impedance.columns import (
    QuantityColumn,
    SpectrumColumns,
    by_position,
    find_columns,
    from_meter,
    has_meter_units,
    missing_column,
)
from service.readers.impedance.keys import n_repeats
from service.readers.impedance.labels import quantity_of, unit_of
from service.readers.impedance.lcr import OVERLOAD
from service.readers.limits import check_count
from service.readers.recording import Recording, Spectrum, UnreadableFileError
from service.readers.signals.columns import vendor_table
from service.readers.source import SourceFile
from service.readers.tables import Table
from service.readers.tables.keys import Key, group_codes, rows_of_groups
from service.readers.text import Text

_MOST_POINTS = 1_000_000


def read_block(block: Text, source: SourceFile) -> Table:
    """Read a part of a vendor's file that begins with its line of column names."""
    return vendor_table(block, source, header_line=1)


def chosen_columns(table: Table, source: SourceFile) -> list[SpectrumColumns]:
    """The columns that the option `columns` gives, or else those that are named. Perhaps none."""
    if source.options.columns is None:
        return find_columns(table)
    chosen = table.select(source.options.columns)
    if len(chosen) != 3:
        raise UnreadableFileError(
            f"For a spectrum, columns must list three: frequency, real part and imaginary part "
            f"(or magnitude and phase, if they are named so). Received {len(chosen)}."
        )
    last = quantity_of(chosen[2].label, chosen[2].unit)
    found = by_position(chosen[0], chosen[1], chosen[2], last is not None and last.role == "phase")
    are_parts = last is not None and last.role == "imaginary"
    converted = [] if are_parts else from_meter([found.frequency], chosen[1:])
    return converted or ([] if has_meter_units(chosen[1:]) else [found])


def named_spectra(table: Table, source: SourceFile) -> list[Spectrum]:
    """The spectra of a table whose columns are named or chosen."""
    found = chosen_columns(table, source)
    if not found:
        raise missing_column(table)
    return spectra_of(table, found, source)


def array_spectra(columns: Mapping[str, FloatArray], source: SourceFile) -> list[Spectrum]:
    """The spectra in equally long arrays, which are labelled as a table's columns would be."""
    return named_spectra(Table.of_arrays(columns), source)


def read_named(name: str, heading: str, missing: str, source: SourceFile) -> Recording:
    """A file with settings and then one table, whose line of names matches `heading`."""
    start = source.text.find(heading)
    if start is None:
        raise UnreadableFileError(missing)
    table = read_block(source.text.part(start), source)
    return recording_of(name, named_spectra(table, source), source)


def spectra_of(
    table: Table, found: Iterable[SpectrumColumns], source: SourceFile, keys: Sequence[Key] = ()
) -> list[Spectrum]:
    """A spectrum for each pair of columns, group of rows with the same keys, and sweep."""
    spectra: list[Spectrum] = []
    seen = set()
    codes = group_codes(keys, table.n_rows)
    for columns in found:
        kept, frequency_hz, impedance_ohm = _points(table, columns, source)
        # Some exports write the same columns twice.
        if frequency_hz.size == 0 or (digest := hash(impedance_ohm.tobytes())) in seen:
            continue
        seen.add(digest)
        source.budget.spend_samples(3 * frequency_hz.size)
        table_rows = np.flatnonzero(kept)
        for rows in rows_of_groups(codes[kept]):
            if keys and rows.size == 1 < frequency_hz.size:
                line = table.line_of(int(table_rows[rows[0]]))
                message = f"Line {line} was dropped: no other row has its keys, as with a total."
                source.warnings.append(Notice("impedance_rows_dropped", message, "note"))
                continue
            name = ", ".join(filter(None, (key.describe(table_rows[rows[0]]) for key in keys)))
            starts = sweep_starts(frequency_hz[rows])
            check_count(len(spectra) + len(starts), "spectra")
            spectra += (
                Spectrum(frequency_hz[sweep], impedance_ohm[sweep], name or None)
                for sweep in np.split(rows, starts)
            )
    return spectra


def recording_of(name: str, spectra: Iterable[Spectrum], source: SourceFile) -> Recording:
    """Apply the option `reverse_imaginary`, and warn of a sign that no electrode has."""
    found = tuple(spectra)
    if not found:
        raise UnreadableFileError(
            "The file holds no impedance sweep: no row has a frequency above 0 Hz and an impedance."
        )
    if source.options.reverse_imaginary:
        found = tuple(replace(one, impedance_ohm=one.impedance_ohm.conj()) for one in found)
    if all(looks_inductive(one.frequency_hz, one.impedance_ohm) for one in found):
        message = (
            "The imaginary part is positive at low frequencies, where an electrode's is negative. "
            "If the file holds -Im or -phase without saying so, give reverse_imaginary=true."
        )
        source.warnings.append(Notice("impedance_sign_doubtful", message, "serious"))
    if any(3 * n_repeats(one.frequency_hz) > one.frequency_hz.size for one in found):
        message = (
            "Many frequencies come more than once in a spectrum. If its rows are of several "
            "electrodes or conditions, say which in a column, and give that as key_columns."
        )
        source.warnings.append(Notice("frequencies_repeated", message, "caution"))
    return Recording(name, spectra=found)


def looks_inductive(frequency_hz: FloatArray, impedance_ohm: ComplexArray) -> bool:
    """Judged in the lower half of the sweep: leads make anything inductive at the top."""
    lower = np.argsort(frequency_hz)[: (frequency_hz.size + 1) // 2]
    return bool(np.sign(impedance_ohm.imag[lower]).sum() > 0)


def _points(
    table: Table, columns: SpectrumColumns, source: SourceFile
) -> tuple[BoolArray, FloatArray, ComplexArray]:
    """The rows that hold a point, and their frequencies and impedances."""
    frequency_hz, first, second = (
        _values(one, source) for one in (columns.frequency, columns.first, columns.second)
    )
    kept = _usable_rows(table, np.array([frequency_hz, first, second]), source)
    check_count(int(kept.sum()), "impedance points", _MOST_POINTS)
    frequency_hz, first, second = frequency_hz[kept], first[kept], second[kept]
    if columns.second.quantity.role == "phase":
        _check_polar(columns, first, second, source)
        polar = first * np.exp(1j * np.radians(second))
        return kept, frequency_hz, np.asarray(polar, np.complex128)
    impedance = np.asarray(first + 1j * second, dtype=np.complex128)
    if columns.phase is not None:
        agreement = np.sign(np.sin(np.radians(_values(columns.phase, source)[kept]))) * np.sign(
            second
        )
        if np.nansum(agreement) < 0 and looks_inductive(frequency_hz, impedance):
            message = "The imaginary column has the opposite sign to the phase: it was read as -Im."
            source.warnings.append(Notice("impedance_sign_assumed", message, "caution"))
            return kept, frequency_hz, impedance.conj()
    return kept, frequency_hz, impedance


def _values(found: QuantityColumn, source: SourceFile) -> FloatArray:
    """In hertz, ohms or degrees, with the sign undone. What overflows becomes a gap."""
    unit = found.quantity.unit
    if unit is None and source.options.unit and found.quantity.role not in ("frequency", "phase"):
        unit = unit_of(source.options.unit)
        if unit is None or unit.kind != "ohm":
            raise UnreadableFileError(
                f"For a spectrum, unit must be such as ohm or kohm; received {source.options.unit}."
            )
    if unit is not None and unit.per_area:
        message = "The impedance is per area (Ω·cm²). It was kept as it is, as if for 1 cm²."
        source.warnings.append(Notice("impedance_per_area", message, "note"))
    factor = (unit.size if unit else 1.0) * (-1 if found.quantity.negated else 1)
    values = found.column.values
    return np.where(np.abs(values) < OVERLOAD, values, np.nan) * factor


def _usable_rows(table: Table, values: FloatArray, source: SourceFile) -> BoolArray:
    direct_current = values[0] == 0
    kept: BoolArray = np.isfinite(values).all(axis=0) & (values[0] > 0) & values[1:].any(axis=0)
    broken = np.flatnonzero(~kept & ~direct_current & np.isfinite(values).any(axis=0))
    if broken.size:
        message = (
            f"{broken.size:,} row(s) lack a usable frequency or impedance and were dropped, the "
            f"first on line {table.line_of(int(broken[0]))}."
        )
        source.warnings.append(Notice("impedance_rows_dropped", message, "note"))
    return kept


def _check_polar(
    columns: SpectrumColumns, magnitude: FloatArray, phase_deg: FloatArray, source: SourceFile
) -> None:
    if (magnitude < 0).any():
        raise UnreadableFileError(
            f"Column {columns.first.column.number} is named as a magnitude but holds "
            f"{magnitude.min():g}. Export |Z| in ohms, not in decibels or as a logarithm."
        )
    if columns.second.quantity.unit is None and (np.abs(phase_deg) <= np.pi).all():
        message = "The phase has no unit and was read as degrees. If not, name it `phase (rad)`."
        source.warnings.append(Notice("phase_unit_assumed", message, "caution"))


_SUSTAINED_STEPS = 3
_UNORDERED_TURNS = 0.4


def sweep_starts(frequency_hz: FloatArray) -> list[int]:
    """The rows, but the first, at which a sweep starts.

    One starts where the frequency jumps back by half the range so far, or turns round for good.
    A row that is merely out of place starts none, and rows in no order at all are one sweep.
    """
    level = np.log(frequency_hz)
    steps = np.sign(np.diff(level))
    turns = np.count_nonzero(steps[1:] * steps[:-1] < 0)
    if turns > _UNORDERED_TURNS * level.size and np.unique(level).size == level.size:
        return []
    starts, direction = [0], 0.0
    for row, step in enumerate(steps.tolist(), 1):
        direction = direction or step
        if step != -direction or not step:
            continue
        jumps = abs(level[row] - level[row - 1]) > abs(level[row - 1] - level[starts[-1]]) / 2
        turned = steps[row - 1 : row - 1 + _SUSTAINED_STEPS].sum() == _SUSTAINED_STEPS * step
        if jumps or turned:
            # A sweep there and back may measure its far end twice: once for each way.
            starts.append(row - 1 if turned and steps[row - 2] == 0 else row)
            direction = 0.0
    return starts[1:]
