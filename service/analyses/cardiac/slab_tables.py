"""The findings and tables of `map/simulate`."""

from collections.abc import Callable
from typing import Any

from api_schemas.cardiac import MapSimulateResult
from api_schemas.cardiac.slab import SimulatedElectrode, SimulatedWave
from api_schemas.common import Finding
from service.analyses.reporting import Table, finding, from_records, from_rows

_TRACES = (
    "junction",
    "ring",
    "intracellular",
    "transmembrane",
    "undisturbed",
    "composite",
    "recorded",
)
_OWN_COLUMNS = (
    *("name", "x_mm", "y_mm", "diameter_mm", "pressed", "ring_weight"),
    *("resting_junction_mv", "resting_intracellular_mv", "true_apd50_ms", "true_apd90_ms"),
)
_BEAT_COLUMNS = ("index", "activation_ms", "apd30_ms", "apd50_ms", "apd90_ms")


def _figures(electrode: SimulatedElectrode, signal: str) -> dict[str, Any]:
    """The main figures of the `recorded` or the `corrected` signal."""
    found = getattr(electrode, signal)
    return {
        f"{signal}_form": found and found.form.kind,
        f"{signal}_amplitude_mv": found and found.summary.median_amplitude,
        f"{signal}_apd50_ms": found and found.summary.median_apd50_ms,
        f"{signal}_apd90_ms": found and found.summary.median_apd90_ms,
        f"{signal}_apd90_error_ms": found and found.apd90_error_ms,
    }


def findings(result: MapSimulateResult) -> list[Finding]:
    """An electrode's are named by its position in the list, since its own name may be anything."""
    found = [finding(result, "conduction_velocity_m_per_s", "Conduction velocity", "m/s")]
    for index, electrode in enumerate(result.electrodes):
        prefix, name = f"electrode_{index}", electrode.name
        figures = _figures(electrode, "corrected") | {"true_apd90_ms": electrode.true_apd90_ms}
        form = figures["corrected_form"]
        found.append(Finding(name=f"{prefix}_form", label=f"{name}: form", text=form))
        shown = [("true_apd90_ms", "true APD90", "ms")]
        if form == "map":
            shown.append(("corrected_apd90_ms", "APD90 of the corrected MAP", "ms"))
            shown.append(("corrected_amplitude_mv", "amplitude of the corrected MAP", "mV"))
        found += [
            Finding(name=f"{prefix}_{key}", label=f"{name}: {label}", value=figures[key], unit=unit)
            for key, label, unit in shown
        ]
    return found


def _traces_table(result: MapSimulateResult) -> Table:
    return {"time_ms": result.time_ms} | {
        f"{kind}_{electrode.name}_mv": getattr(electrode, f"{kind}_mv")
        for electrode in result.electrodes
        for kind in _TRACES
    }


def _electrodes_table(result: MapSimulateResult) -> Table:
    table = {name: [getattr(each, name) for each in result.electrodes] for name in _OWN_COLUMNS}
    for electrode in result.electrodes:
        for name, value in (
            _figures(electrode, "recorded") | _figures(electrode, "corrected")
        ).items():
            table.setdefault(name, []).append(value)
    return table


def _measurements_table(result: MapSimulateResult) -> Table:
    """A row for each beat of each electrode's true, recorded and corrected signal."""
    rows = [
        (each.name, signal, *(getattr(beat, name) for name in _BEAT_COLUMNS), beat.amplitude)
        for each in result.electrodes
        for signal, beats in (
            ("true", each.true_beats),
            ("recorded", each.recorded.beats if each.recorded else []),
            ("corrected", each.corrected.beats if each.corrected else []),
        )
        for beat in beats
    ]
    return from_rows(("electrode", "signal", *_BEAT_COLUMNS, "amplitude_mv"), rows)


def _activation_table(result: MapSimulateResult) -> Table:
    shown = result.activation_map
    return {
        "x_mm": shown.x_mm * len(shown.y_mm),
        "y_mm": [y_mm for y_mm in shown.y_mm for _ in shown.x_mm],
        "activation_ms": [time_ms for row in shown.activation_ms for time_ms in row],
    }


TABLES: dict[str, Callable[[MapSimulateResult], Table]] = {
    "traces": _traces_table,
    "electrodes": _electrodes_table,
    "measurements": _measurements_table,
    "beats": lambda result: from_records(SimulatedWave, result.beats),
    "activation": _activation_table,
}
