"""myoelectric/simulate: one unit or a pool in time, beside the closed form."""

from dataclasses import replace
from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.myoelectric import MyoelectricSimulateRequest, MyoelectricSimulateResult
from api_schemas.myoelectric.simulate import ChannelTraces, PoolGroupInput, SimulatedGroup
from compute.myoelectric import SimulationSettings, UnitGroup, check_simulation, simulate_channel
from compute.myoelectric.simulation import ChannelSimulation, default_settings
from compute.notices import Notice
from service.analyses.context import Context
from service.analyses.declaration import Analysis, SubmissionLimits
from service.analyses.myoelectric.plots import plot_simulation
from service.analyses.myoelectric.snr import CITATION, default_shape_factor, neuron_of, unit_figures
from service.analyses.reporting import finding, from_columns, from_records

DEFAULT_CURRENT_NA = 10.0
MOST_LISTED_DISCHARGES = 100_000


def check(request: MyoelectricSimulateRequest, limits: SubmissionLimits) -> None:
    check_simulation([group for _, group in _groups(request)], _settings(request))


def run(request: MyoelectricSimulateRequest, context: Context) -> MyoelectricSimulateResult:
    typed_groups, settings, current_na = _groups(request), _settings(request), _current(request)
    groups = [group for _, group in typed_groups]
    simulation = simulate_channel(groups, settings, context.progress)
    context.warn(simulation.warnings)
    resolved = {"duration_s": settings.duration_s, "jitter_percent": settings.jitter_percent}
    context.choices |= resolved | {"current_na": current_na}
    n_recruited = sum(group.n_units for group in groups if group.firing_rate_hz)
    if not n_recruited:
        message = (
            f"No unit fires: the current, {current_na:g} nA, is not above the lowest threshold, "
            f"{groups[0].neuron.threshold_current_na:.3g} nA."
        )
        context.warn([Notice("below_threshold", message, "note")])
    theory = simulation.snr_theory
    return MyoelectricSimulateResult.model_validate(
        {
            "snr": simulation.snr,
            "snr_theory": theory,
            "difference_percent": 100 * (simulation.snr / theory - 1) if theory else None,
            "n_units": len(simulation.discharges_s),
            "n_recruited": n_recruited,
            "n_discharges": sum(map(len, simulation.discharges_until(settings.duration_s))),
            "rms_mv": np.sqrt(np.mean(simulation.emg_mv**2)),
            **resolved,
            "threshold_mv": request.threshold_mv,
            "groups": [unit_figures(group, name, current_na) for name, group in typed_groups],
            "traces": _traces(request, groups[0], simulation),
            "discharges": _discharges(
                simulation, min(request.trace_s, settings.duration_s), context
            ),
        }
    )


def _current(request: MyoelectricSimulateRequest) -> float | None:
    if request.current_na is None and request.firing_rate_hz is None:
        return DEFAULT_CURRENT_NA
    return request.current_na


def _groups(request: MyoelectricSimulateRequest) -> list[tuple[str | None, UnitGroup]]:
    """Each group with its unit type, in the order of recruitment."""
    groups = [(given.unit_type, _group(request, given)) for given in request.pool or [request]]
    return sorted(groups, key=lambda typed: typed[1].neuron.threshold_current_na)


def _group(request: MyoelectricSimulateRequest, given: PoolGroupInput) -> UnitGroup:
    neuron = neuron_of(
        request, given.unit_type, given.membrane_resistance_megaohm, given.peak_rate_hz
    )
    if request.firing_rate_hz:
        rate_hz = neuron.capped(request.firing_rate_hz)
    else:
        rate_hz = neuron.firing_rate_hz(_current(request) or 0)
    shape = given.shape_factor_per_s or default_shape_factor(bool(given.unit_type))
    return UnitGroup(neuron, rate_hz, shape, given.n_units, given.amplitude_mv)


def _settings(request: MyoelectricSimulateRequest) -> SimulationSettings:
    n_units = sum(group.n_units for group in request.pool or [request])
    given = {name: getattr(request, name) for name in vars(SimulationSettings())}
    return replace(
        default_settings(n_units, request.sampling_rate_hz),
        **{name: value for name, value in given.items() if value is not None},
    )


def _traces(
    request: MyoelectricSimulateRequest, first: UnitGroup, simulation: ChannelSimulation
) -> dict[str, Any]:
    emg_mv = simulation.emg_mv[: round(request.trace_s * request.sampling_rate_hz)]
    time_s = np.arange(emg_mv.size, dtype=np.float64) / request.sampling_rate_hz
    if first.firing_rate_hz:
        potential_mv = first.neuron.potential_mv(time_s, simulation.discharges_s[0])
    else:
        potential_mv = first.neuron.charging_mv(time_s, _current(request) or 0)
    return {
        "time_s": time_s,
        "membrane_potential_mv": potential_mv,
        "emg_mv": emg_mv,
        "squared_mv2": emg_mv**2,
    }


def _discharges(simulation: ChannelSimulation, end_s: float, context: Context) -> dict[str, Any]:
    trains = simulation.discharges_until(end_s)
    units = np.repeat(np.arange(len(trains)), [train.size for train in trains])
    times_s = np.concatenate(trains)
    earliest = np.argsort(times_s, kind="stable")[:MOST_LISTED_DISCHARGES]
    if earliest.size < times_s.size:
        message = (
            f"Only the first {earliest.size} of the traces' {times_s.size} discharges are listed."
        )
        context.warn([Notice("discharge_list_cut", message, "note")])
    return {"unit": units[earliest].tolist(), "time_s": times_s[earliest]}


def findings(result: MyoelectricSimulateResult) -> list[Finding]:
    return [
        finding(result, "snr", "Simulated signal-to-noise ratio"),
        finding(result, "snr_theory", "Signal-to-noise ratio in closed form"),
        finding(result, "difference_percent", "Difference from the closed form", "%"),
        finding(result, "n_recruited", "Units recruited"),
        finding(result, "rms_mv", "RMS of the signal", "mV"),
    ]


SIMULATE = Analysis(
    name="myoelectric/simulate",
    title="Simulated myoelectric channel",
    method=(
        "Integrate-and-fire motoneurons share one current, which recruits the smallest first. "
        "Each starts at a random phase and fires with optional jitter; their action potentials and "
        "any noise are summed and squared. The SNR of that output, its squared mean over its "
        "variance, is set beside the closed form for the same units."
    ),
    citation=CITATION,
    request=MyoelectricSimulateRequest,
    result=MyoelectricSimulateResult,
    run=run,
    findings=findings,
    plot=plot_simulation,
    tables={
        "traces": lambda result: from_columns(result.traces, *ChannelTraces.model_fields),
        "discharges": lambda result: from_columns(result.discharges, "unit", "time_s"),
        "groups": lambda result: from_records(SimulatedGroup, result.groups),
    },
    example=lambda: {
        "current_na": 10,
        "duration_s": 60,
        "pool": [
            {"unit_type": "S", "n_units": 10},
            {"unit_type": "FR", "n_units": 6, "amplitude_mv": 0.2},
            {"unit_type": "FF", "n_units": 4, "amplitude_mv": 0.4},
        ],
    },
    lane="long",
    check=check,
)
