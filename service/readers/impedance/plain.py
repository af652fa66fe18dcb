"""Plain tables of impedance, which include the exports of Autolab NOVA and of Parstat."""

from dataclasses import replace

import numpy as np

from compute.electrode import ImpedanceSweep, kramers_kronig
from compute.errors import InputError
from compute.notices import Notice
from service.readers.declaration import TableKind
from service.readers.impedance.columns import (
    by_position,
    find_columns,
    has_meter_units,
    missing_column,
    named_columns,
)
from service.readers.impedance.keys import spectrum_keys
from service.readers.impedance.spectra import (
    chosen_columns,
    looks_inductive,
    recording_of,
    spectra_of,
)
from service.readers.recording import Recording, Spectrum
from service.readers.source import SourceFile
from service.readers.tables import Column, Table

_SIGNATURES = {
    "autolab_nova": {"Frequency", "Z'", "-Z''"},
    "parstat_txt": {"Frequency", "Zre", "Zim"},
}
_UNNAMED_ROWS = range(5, 100_000)


def _claims(table: Table) -> bool:
    """A frequency and half an impedance are claimed too, so that the missing half is named."""
    named = named_columns(table)
    if not named:
        if len(table.numeric) != 3 or _swept_column(table) is None:
            return False
        steps = np.diff(table.numeric[0].values)
        return not np.allclose(steps, steps[0], rtol=0.05, atol=0)  # Times, beside a decay.
    units = {found.quantity.unit.kind for found in named if found.quantity.unit}
    has_half = "hertz" in units and ("ohm" in units or has_meter_units(table.numeric))
    return has_half or bool(find_columns(table))


def _read(table: Table, source: SourceFile) -> Recording:
    if source.options.columns is None and len(table.numeric) == 3 and not named_columns(table):
        return recording_of("table", _unnamed_spectra(table, source), source)
    names = {column.label.partition(" (")[0] for column in table.columns}
    name = next((name for name, signature in _SIGNATURES.items() if signature <= names), "table")
    if not (found := chosen_columns(table, source)):
        raise missing_column(table)
    keys = spectrum_keys(table, found, source)
    return recording_of(name, spectra_of(table, found, source, keys), source)


def _swept_column(table: Table) -> Column | None:
    """The first or last column, if it steps by a steady factor, as times and samples never do."""
    for column in (table.numeric[0], table.numeric[-1]):
        values = column.values[np.isfinite(column.values) & (column.values != 0)]
        if values.size in _UNNAMED_ROWS and values.min() > 0:
            steps = np.diff(np.log10(values))
            usual = np.median(steps)
            steady = np.abs(steps - usual) < 0.4 * abs(usual)
            if steady.mean() >= 0.8 and np.ptp(np.log10(values)) >= 1:
                return column
    return None


def _unnamed_spectra(table: Table, source: SourceFile) -> list[Spectrum]:
    """Real and imaginary parts, unless they only make physical sense as magnitude and phase."""
    frequency = _swept_column(table) or table.numeric[0]
    first, second = (column for column in table.numeric if column is not frequency)
    if np.nanmedian(first.values) < 0 < np.nanmedian(second.values):
        first, second = second, first  # Neither a real part nor a magnitude is negative.
    kinds = "the real part in Ω", "imaginary part"
    found = [by_position(frequency, first, second)]
    keys = spectrum_keys(table, found, source)
    spectra = _capacitive(spectra_of(table, found, source, keys))
    if spectra and np.nanmin(first.values) > 0 and np.nanmax(np.abs(second.values)) <= 180:
        polar_columns = by_position(frequency, first, second, polar=True)
        polar = _capacitive(spectra_of(table, [polar_columns], replace(source, warnings=[]), keys))
        if polar and _inconsistency(polar[0]) < _inconsistency(spectra[0]) / 3:
            kinds, spectra = ("the magnitude in Ω", "phase in degrees"), polar
    message = (
        f"The columns have no known names. Column {frequency.number} was read as the frequency, "
        f"{first.number} as {kinds[0]} and {second.number} as the {kinds[1]}, with the sign that "
        "makes it capacitive. Name the columns, or give columns, to read them otherwise."
    )
    source.warnings.append(Notice("impedance_columns_assumed", message, "caution"))
    return spectra


def _capacitive(spectra: list[Spectrum]) -> list[Spectrum]:
    if not all(looks_inductive(one.frequency_hz, one.impedance_ohm) for one in spectra):
        return spectra
    return [replace(one, impedance_ohm=one.impedance_ohm.conj()) for one in spectra]


def _inconsistency(spectrum: Spectrum) -> float:
    try:
        sweep = ImpedanceSweep.checked(spectrum.frequency_hz, spectrum.impedance_ohm)
    except InputError:
        return np.inf
    return kramers_kronig(sweep).rms_residual_percent


IMPEDANCE_TABLE = TableKind("spectrum", _claims, _read)
