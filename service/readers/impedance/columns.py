"""The column finder that every impedance format shares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from compute.arrays import FloatArray
from service.readers.impedance.labels import Quantity, Role, quantity_of, unit_of
from service.readers.impedance.lcr import meter_impedances, meter_readings
from service.readers.recording import UnreadableFileError
from service.readers.tables import Column, Table

_PARTNERS: dict[Role, Role] = {"real": "imaginary", "magnitude": "phase"}
_PHRASES: dict[Role, str] = {
    "frequency": "frequency (such as `Frequency (Hz)`)",
    "real": "real part (such as `Z'` or `Re(Z)`)",
    "imaginary": "imaginary part (such as `Z''` or `-Im(Z)`)",
    "magnitude": "magnitude (such as `|Z|`)",
    "phase": "phase (such as `Phase (deg)`)",
}


@dataclass(frozen=True)
class QuantityColumn:
    column: Column
    quantity: Quantity


@dataclass(frozen=True)
class SpectrumColumns:
    """`first` and `second` are the real and imaginary parts, or the magnitude and phase."""

    frequency: QuantityColumn
    first: QuantityColumn
    second: QuantityColumn
    phase: QuantityColumn | None = None
    """A phase beside real and imaginary parts, against which their sign can be checked."""


def named_columns(table: Table) -> list[QuantityColumn]:
    """The columns of numbers whose names say that they belong to a spectrum."""
    quantities = ((column, quantity_of(column.label, column.unit)) for column in table.numeric)
    return [QuantityColumn(column, quantity) for column, quantity in quantities if quantity]


def find_columns(table: Table) -> list[SpectrumColumns]:
    """Each spectrum's columns: several where spectra stand side by side, and perhaps none."""
    named = named_columns(table)
    groups = dict.fromkeys(found.quantity.group for found in named)
    groups.pop("", None)
    return (
        list(_in_group(named, ""))
        or [columns for group in groups for columns in _in_group(named, group)]
        or from_meter([one for one in named if one.quantity.role == "frequency"], table.numeric)
    )


def from_meter(
    frequencies: Sequence[QuantityColumn], columns: Sequence[Column]
) -> list[SpectrumColumns]:
    """Real and imaginary parts, worked out from such pairs as Cp and Rp. Perhaps none."""

    readings = meter_readings(columns) if frequencies else []
    is_lettered = all(one.size is None and len(one.symbol) == 1 for one in readings)
    if is_lettered and all(len(one.column.label) == 1 for one in frequencies):
        return []  # `F`, `X` and `R` could be anything.

    def frequency_of(column: Column) -> QuantityColumn:
        before = [one for one in frequencies if one.column.number < column.number]
        return before[-1] if before else frequencies[0]

    def hertz(column: Column) -> FloatArray:
        found = frequency_of(column)
        return found.column.values * (found.quantity.unit.size if found.quantity.unit else 1.0)

    def part(column: Column, values: FloatArray, role: Role) -> QuantityColumn:
        return QuantityColumn(replace(column, values=values), Quantity(role, unit=unit_of("ohm")))

    return [
        SpectrumColumns(
            frequency_of(first),
            part(first, ohms.real, "real"),
            part(second, ohms.imag, "imaginary"),
        )
        for first, second, ohms in meter_impedances(readings, hertz)
    ]


def has_meter_units(columns: Sequence[Column]) -> bool:
    """Whether a column is a capacitance or an inductance, by its name and its unit."""
    return any(one.size and one.symbol[0] in "cl" for one in meter_readings(columns))


def by_position(
    frequency: Column, first: Column, second: Column, polar: bool = False
) -> SpectrumColumns:
    """Columns whose order is known. Their names still give units and signs, where they have any."""
    roles: tuple[Role, Role] = ("magnitude", "phase") if polar else ("real", "imaginary")

    def found(column: Column, role: Role) -> QuantityColumn:
        quantity = quantity_of(column.label, column.unit)
        return QuantityColumn(
            column, quantity if quantity and quantity.role == role else Quantity(role)
        )

    return SpectrumColumns(
        found(frequency, "frequency"), found(first, roles[0]), found(second, roles[1])
    )


def missing_column(table: Table) -> UnreadableFileError:
    """The error for a table in which `find_columns` finds nothing."""
    present = {found.quantity.role for found in named_columns(table)}
    if "frequency" in present and has_meter_units(table.numeric):
        return UnreadableFileError(
            f"The table from line {table.first_line} has no two columns that make an impedance. "
            "Name the circuit, series or parallel, as in Cs and Rs, Cp and Rp, or Cp and D."
        )
    polar = not present & {"real", "imaginary"} and present & {"magnitude", "phase"}
    wanted: tuple[Role, ...] = ("magnitude", "phase") if polar else ("real", "imaginary")
    lacking = [role for role in ("frequency", *wanted) if role not in present] or wanted[1:]
    return UnreadableFileError(
        f"The table from line {table.first_line} has no column of numbers named as the "
        f"{' or the '.join(_PHRASES[role] for role in lacking)}. Export it with that column, or "
        "give columns as frequency, real part, imaginary part."
    )


def _in_group(named: list[QuantityColumn], group: str) -> Iterator[SpectrumColumns]:
    def having(role: Role) -> list[QuantityColumn]:
        return [one for one in named if (one.quantity.role, one.quantity.group) == (role, group)]

    everywhere = [one for one in named if one.quantity.role == "frequency"]
    shared = [one for one in everywhere if not one.quantity.group]
    frequencies = having("frequency") or shared or everywhere
    for role, partner in _PARTNERS.items():
        pairs = list(zip(having(role), having(partner), strict=False)) if frequencies else []
        phases = having("phase") if role == "real" else []
        for index, (first, second) in enumerate(pairs):
            frequency = frequencies[index if len(frequencies) == len(pairs) else 0]
            phase = phases[index] if len(phases) == len(pairs) else None
            yield SpectrumColumns(frequency, first, second, phase)
        if pairs:
            return
