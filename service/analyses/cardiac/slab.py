"""map/simulate: electrodes on a slab of tissue under a bath."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from api_schemas.cardiac import MapSimulateRequest, MapSimulateResult
from api_schemas.cardiac.measure import MapBeat, MapForm, MapSummary
from api_schemas.cardiac.slab import (
    RestitutionPoint,
    SimulatedElectrode,
    SimulatedMeasurement,
    SimulatedWave,
    SlabActivationMap,
    SlabGrid,
    SlabProbe,
    SlabSection,
)
from api_schemas.common import Finding
from compute.cardiac.bidomain import (
    Disc,
    Experiment,
    PressureRamp,
    Stimulus,
    check_experiment,
    simulate,
)
from compute.cardiac.bidomain.activation import wave_axis
from compute.cardiac.bidomain.recording import (
    ElectrodeRecording,
    activation_error_ms,
    matching_beat,
)
from compute.cardiac.bidomain.section import Section
from compute.cardiac.measurement import Measurement
from service.analyses.cardiac.simulation_plots import plot_slab
from service.analyses.context import Context
from service.analyses.declaration import Analysis, SubmissionLimits
from service.analyses.electrode.circuits import CITATION, describe_electrode, resolve_electrode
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
_MOST_PROBE_FINDINGS = 12
"""Findings are headlines. The table holds every probe."""


def experiment_of(request: MapSimulateRequest) -> Experiment:
    """All but the electrodes' circuits, which may have to be looked up."""
    fields = _with_tuples(request.model_dump(include=set(Experiment.__dataclass_fields__)))
    ramp = fields["pressure_ramp"]
    if request.settle_ms is None:
        # Without a bath nothing presses, and no electrode needs a baseline.
        fields["settle_ms"] = Experiment.settle_ms if request.bath_mm else 0.0
    fields |= {
        "waits_for_recovery": request.settle_ms is None,
        "probes_mm": tuple(map(tuple, request.probes_mm)),
        "stimulus": Stimulus(**_with_tuples(fields["stimulus"])),
        "pressure_ramp": ramp and PressureRamp(**ramp),
        "electrodes": tuple(
            Disc(**given.model_dump(exclude={"electrode"})) for given in request.electrodes
        ),
    }
    return Experiment(**fields)


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(each) if isinstance(each, list) else each for name, each in fields.items()}


def check(request: MapSimulateRequest, limits: SubmissionLimits) -> None:
    check_experiment(experiment_of(request), limits.max_grid_cells, limits.max_cell_steps)


def run(request: MapSimulateRequest, context: Context) -> MapSimulateResult:
    experiment = experiment_of(request)
    circuits = [
        resolve_electrode(given.electrode, context, f"electrodes/{index}/electrode")
        for index, given in enumerate(request.electrodes)
    ]
    pairs = zip(experiment.electrodes, circuits, strict=True)
    discs = tuple(replace(disc, electrode=circuit) for disc, circuit in pairs)
    simulation = simulate(
        replace(experiment, electrodes=discs),
        context.progress,
        most_cell_steps=context.max_cell_steps,
    )
    context.warn(simulation.warnings)
    context.choices |= {
        "stimulus/amplitude_ua_per_cm2": experiment.stimulus_ua_per_cm2,
        "settle_ms": simulation.waves[0].stimulus_ms,
        "beats": len(simulation.waves),
    }
    is_ramped = request.pressure_ramp is not None
    shown = simulation.activation_map
    return MapSimulateResult(
        cell_model=request.cell_model,
        grid=SlabGrid.model_validate(experiment.grid),
        solver="direct" if simulation.is_direct else "conjugate_gradients",
        conduction_velocity_m_per_s=simulation.waves[shown.beat].conduction_velocity_m_per_s,
        beats=[SimulatedWave.model_validate(wave) for wave in simulation.waves],
        stimulus_kind=request.stimulus.kind,
        stimulus_duration_ms=request.stimulus.duration_ms,
        time_ms=simulation.time_ms.tolist(),
        electrodes=[_electrode(recording, is_ramped) for recording in simulation.electrodes],
        activation_map=SlabActivationMap(
            beat=shown.beat,
            x_mm=shown.x_mm.tolist(),
            y_mm=shown.y_mm.tolist(),
            activation_ms=shown.activation_ms.round(4).tolist(),
        ),
        wave_axis=wave_axis(experiment),
        probes=[SlabProbe.model_validate(probe) for probe in simulation.probes],
        section=_section(simulation.section) if simulation.section else None,
    )


def _section(section: Section) -> SlabSection:
    arrays = {
        name: value.round(4).tolist()
        for name, value in vars(section).items()
        if isinstance(value, np.ndarray)
    }
    return SlabSection(**vars(section) | arrays)


def _electrode(recording: ElectrodeRecording, is_ramped: bool) -> SimulatedElectrode:
    disc, truth = recording.disc, recording.truth
    has_ratios = disc.pressed and not is_ramped
    return SimulatedElectrode(
        name=disc.name,
        x_mm=disc.x_mm,
        y_mm=disc.y_mm,
        diameter_mm=disc.diameter_mm,
        pressed=disc.pressed,
        ring_weight=disc.ring_weight,
        electrode=describe_electrode(disc.electrode),
        resting_junction_mv=recording.resting_junction_mv,
        resting_intracellular_mv=recording.resting_intracellular_mv,
        true_apd50_ms=truth.summary.median_apd50_ms if truth else None,
        true_apd90_ms=truth.summary.median_apd90_ms if truth else None,
        true_beats=[MapBeat.model_validate(beat) for beat in truth.beats] if truth else [],
        recorded=_measured(recording.recorded, truth),
        corrected=_measured(recording.composite, truth),
        reference=disc.reference,
        compressed_ratio=disc.compressed_ratio if has_ratios else None,
        junction_ratio=disc.junction_ratio if has_ratios else None,
        restitution=_restitution(recording),
        composite_mv=recording.composite_mv.tolist(),
        recorded_mv=recording.recorded_mv.tolist(),
        **{name: trace.tolist() for name, trace in recording.traces._asdict().items()},
    )


def _restitution(recording: ElectrodeRecording) -> list[RestitutionPoint]:
    points = []
    for true in recording.truth.beats[1:] if recording.truth else ():
        beats = {
            "true": true,
            "recorded": matching_beat(recording.recorded, true),
            "corrected": matching_beat(recording.composite, true),
        }
        figures = {
            f"{signal}_{name}": getattr(beat, name, None)
            for signal, beat in beats.items()
            for name in ("diastolic_interval_ms", "apd90_ms")
        }
        points.append(
            RestitutionPoint(beat=true.index, cycle_length_ms=true.cycle_length_ms, **figures)
        )
    return points


def _measured(found: Measurement | None, truth: Measurement | None) -> SimulatedMeasurement | None:
    if found is None or truth is None:
        return None
    return SimulatedMeasurement(
        form=MapForm.model_validate(found.form),
        summary=MapSummary.model_validate(found.summary),
        beats=[MapBeat.model_validate(beat) for beat in found.beats],
        apd50_error_ms=found.summary.median_apd50_ms - truth.summary.median_apd50_ms,
        apd90_error_ms=found.summary.median_apd90_ms - truth.summary.median_apd90_ms,
        activation_error_ms=activation_error_ms(found, truth),
    )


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
    for index, probe in enumerate(result.probes[:_MOST_PROBE_FINDINGS]):
        label = f"Activation at ({probe.x_mm:g}, {probe.y_mm:g}, {probe.z_mm:g}) mm"
        found.append(finding(probe, "activation_ms", label, "ms", prefix=f"probe_{index}_"))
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
    return table | {"reference": [each.reference for each in result.electrodes]}


def _restitution_table(result: MapSimulateResult) -> Table:
    rows = [
        (each.name, *point.model_dump().values())
        for each in result.electrodes
        for point in each.restitution
    ]
    return from_rows(("electrode", *RestitutionPoint.model_fields), rows)


def _section_table(result: MapSimulateResult) -> Table:
    cut = result.section
    rows = (
        [
            (x_mm, height_mm, cut.rest_mv[z][x], cut.plateau_mv[z][x] if cut.plateau_mv else None)
            for z, height_mm in enumerate(cut.height_mm)
            for x, x_mm in enumerate(cut.x_mm)
        ]
        if cut
        else []
    )
    return from_rows(("x_mm", "height_mm", "rest_mv", "plateau_mv"), rows)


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


_TABLES: dict[str, Callable[[MapSimulateResult], Table]] = {
    "traces": _traces_table,
    "electrodes": _electrodes_table,
    "measurements": _measurements_table,
    "beats": lambda result: from_records(SimulatedWave, result.beats),
    "activation": _activation_table,
    "restitution": _restitution_table,
    "probes": lambda result: from_records(SlabProbe, result.probes),
    "section": _section_table,
}


def example() -> dict[str, Any]:
    return {
        "tissue_mm": [6, 5, 2],
        "bath_mm": 1,
        "cycle_length_ms": 300,
        "output_interval_ms": 1,
        "electrodes": [
            {"name": "floating", "x_mm": 1.5, "y_mm": 3, "pressed": False},
            {"name": "pressed", "x_mm": 4, "y_mm": 3, "reference": "floating"},
        ],
    }


SIMULATE = Analysis(
    name="map/simulate",
    title="Simulated MAPs from a slab of tissue",
    method=(
        "The bidomain equations are solved by finite volumes in a three-dimensional slab of "
        "Mahajan, Beeler-Reuter or ten Tusscher-Panfilov cells, under a grounded bath or none. A "
        "pressed electrode opens a leak in "
        "the cells beneath it and lowers the conductivity of the tissue and of the bath between "
        "them. Each step solves for the extracellular potential, then advances the gates by the "
        "Rush-Larsen method and the rest by forward Euler. A weighted mean of the potentials under "
        "the disc and its ring, less that of any reference electrode, passes through the "
        "electrode's transfer function, and the APD "
        "measured from it is compared with that of the cells 2 mm below."
    ),
    citation=CITATION,
    request=MapSimulateRequest,
    result=MapSimulateResult,
    run=run,
    check=check,
    lane="long",
    findings=findings,
    plot=plot_slab,
    tables=_TABLES,
    example=example,
)
