"""emg/simulate: the surface EMG and force of a whole muscle, stored as a recording."""

from dataclasses import replace

import numpy as np

from api_schemas.common import Finding
from api_schemas.emg import EmgSimulationRequest, EmgSimulationResult
from api_schemas.emg.simulate import CrossSection, SimulatedEmgChannel, SimulatedMotorUnit
from compute.emg.simulation import (
    Drive,
    Electrodes,
    EmgExperiment,
    MuscleAnatomy,
    Pool,
    SimulatedEmg,
    SingleFibre,
    TissueLayers,
    simulate_emg,
)
from compute.emg.simulation.simulate import UnitTruth
from compute.iap import PUBLISHED_FIT, ErlangModel, IapSource
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass, to_pair
from service.analyses.declaration import Analysis, SubmissionLimits
from service.analyses.emg.simulation_plot import plot_simulation
from service.analyses.iap.spikes import fitted_model, to_components
from service.analyses.reporting import Table, discharges_table, finding, from_records
from service.readers.recording import Channel, MotorUnit, Recording

_ONE_FIBRE_S = 0.1  # The paper's slow action potential has left the default fibre by then.


def check(request: EmgSimulationRequest, limits: SubmissionLimits) -> None:
    _experiment(request).check()


def run(request: EmgSimulationRequest, context: Context) -> EmgSimulationResult:
    experiment = _experiment(request)
    context.choices["duration_s"] = experiment.duration_s
    if request.job_id:
        model, _ = fitted_model(context, request.job_id, request.fit_index)
        experiment = replace(experiment, source=IapSource.from_model(model))
    elif not request.components:
        context.choices["model"] = request.model or "rosenfalck"
    emg = simulate_emg(experiment, context.progress)
    context.warn(emg.warnings)
    channels = _channels(experiment.electrodes, emg)
    recording = _recording(experiment, emg, [channel.name for channel in channels])
    counts = [unit.times_s.size for unit in emg.units]
    muscle = None if request.fibre else request.muscle
    return EmgSimulationResult(
        recording_id=context.keep(recording),
        sampling_rate_hz=experiment.sampling_rate_hz,
        channels=channels,
        force_percent=emg.force_percent.tolist() if muscle else [],
        mean_force_percent=emg.force_percent.mean() if muscle else None,
        units=[_unit(str(number), unit) for number, unit in enumerate(emg.units, 1)],
        n_active_units=np.count_nonzero(counts),
        discharges_per_s=sum(counts) / experiment.duration_s,
        section=CrossSection(
            width_mm=muscle.width_mm if muscle else None,
            thickness_mm=muscle.thickness_mm if muscle else None,
            fat_mm=request.tissue.fat_mm,
            skin_mm=request.tissue.skin_mm,
            electrode_diameter_mm=request.electrodes.diameter_mm,
        ),
    )


def _experiment(request: EmgSimulationRequest) -> EmgExperiment:
    """All of it but a source that is another job's, which only a running job can load."""
    usual, given = EmgExperiment(), request.drive_percent
    if isinstance(given, list):
        drive = Drive(tuple(one.time_s for one in given), tuple(one.percent for one in given))
    else:
        drive = Drive.steady(given)
    muscle: MuscleAnatomy | SingleFibre
    if fibre := request.fibre:
        muscle = to_dataclass(SingleFibre, fibre, ends_mm=to_pair(fibre.ends_mm))
    else:
        muscle = to_dataclass(
            MuscleAnatomy, request.muscle, ends_mm=to_pair(request.muscle.ends_mm)
        )
    source = usual.source
    if request.components:
        source = IapSource.from_model(ErlangModel(to_components(request.components, "components")))
    elif request.model == "published":
        source = IapSource.from_model(ErlangModel(PUBLISHED_FIT))
    positions_mm = tuple(request.electrodes.positions_mm)
    default_s = _ONE_FIBRE_S if fibre else drive.times_s[-1] or usual.duration_s
    return to_dataclass(
        EmgExperiment,
        request,
        drive=drive,
        duration_s=request.duration_s or default_s,
        muscle=muscle,
        pool=to_dataclass(Pool, request.pool),
        tissue=to_dataclass(TissueLayers, request.tissue),
        electrodes=to_dataclass(Electrodes, request.electrodes, positions_mm=positions_mm),
        source=source,
    )


def _channels(electrodes: Electrodes, emg: SimulatedEmg) -> list[SimulatedEmgChannel]:
    rows = zip(electrodes.channel_positions_mm, emg.emg_mv, emg.median_frequencies_hz, strict=True)
    return [
        SimulatedEmgChannel(
            name=f"EMG {number}",
            positions_mm=list(positions_mm),
            emg_mv=values.tolist(),
            rms_mv=np.sqrt(np.mean(values**2)),
            peak_to_peak_mv=np.ptp(values),
            median_frequency_hz=median_hz,
        )
        for number, (positions_mm, values, median_hz) in enumerate(rows, 1)
    ]


def _unit(unit_id: str, unit: UnitTruth) -> SimulatedMotorUnit:
    return SimulatedMotorUnit(
        id=unit_id,
        n_fibres=len(unit.territory.fibres_mm),
        depth_mm=unit.territory.depth_mm,
        lateral_mm=unit.territory.lateral_mm,
        territory_radius_mm=unit.territory.radius_mm,
        threshold_percent=unit.threshold_percent,
        velocity_m_per_s=unit.velocity_m_per_s,
        n_discharges=unit.times_s.size,
        times_s=unit.times_s.tolist(),
        potential_mv=unit.potential_mv.tolist(),
    )


def _recording(experiment: EmgExperiment, emg: SimulatedEmg, names: list[str]) -> Recording:
    rate_hz = experiment.sampling_rate_hz
    channels = [Channel(*one, "mV", rate_hz) for one in zip(names, emg.emg_mv, strict=True)]
    if not experiment.is_one_fibre:
        channels.append(Channel("Force", emg.force_percent, "%", rate_hz))
    units = [MotorUnit(str(number), unit.times_s) for number, unit in enumerate(emg.units, 1)]
    return Recording("simulation", tuple(channels), tuple(one for one in units if one.times_s.size))


def findings(result: EmgSimulationResult) -> list[Finding]:
    first = result.channels[0]
    of = f" of {first.name}" if len(result.channels) > 1 else ""
    found = [
        finding(first, "rms_mv", f"RMS{of}", "mV"),
        finding(first, "peak_to_peak_mv", f"Peak-to-peak amplitude{of}", "mV"),
        finding(first, "median_frequency_hz", f"Median frequency{of}", "Hz"),
    ]
    if result.force_percent:
        found += [
            finding(result, "mean_force_percent", "Mean force", "%"),
            finding(result, "n_active_units", "Active motor units"),
        ]
    return found


def _signals_table(result: EmgSimulationResult) -> Table:
    count = len(result.channels[0].emg_mv)
    return {
        "time_s": (np.arange(count) / result.sampling_rate_hz).tolist(),
        **{f"emg_{number}_mv": one.emg_mv for number, one in enumerate(result.channels, 1)},
        **({"force_percent": result.force_percent} if result.force_percent else {}),
    }


SIMULATE = Analysis(
    name="emg/simulate",
    title="Simulated surface EMG of a whole muscle",
    method=(
        "An intracellular action potential travels from each fibre's end-plate to its ends, in an "
        "anisotropic muscle under flat fat and skin. The fibres belong to motor units that are "
        "recruited by size, and fire with a refractory time followed by an Erlang wait. Their "
        "potentials sum to the EMG at disc electrodes, and their twitches to the force. The "
        "signals and discharges are also stored as a recording, for the other analyses."
    ),
    citation=(
        "Farina D, Rainoldi A (1999), for the conductor, and Fuglevand AJ, Winter DA, Patla AE "
        "(1993), for the pool, both cited second-hand; the action potential of Kim, Ferdjallah "
        "and McKenzie (2013); the intervals of Murphy (2025)."
    ),
    request=EmgSimulationRequest,
    result=EmgSimulationResult,
    run=run,
    findings=findings,
    plot=plot_simulation,
    tables={
        "signals": _signals_table,
        "channels": lambda result: from_records(SimulatedEmgChannel, result.channels, "emg_mv"),
        "units": lambda result: from_records(
            SimulatedMotorUnit, result.units, "times_s", "potential_mv"
        ),
        "discharges": lambda result: discharges_table(result.units),
    },
    example=lambda: {
        "drive_percent": [
            {"time_s": 0, "percent": 0},
            {"time_s": 2, "percent": 40},
            {"time_s": 5, "percent": 40},
        ],
        "noise_rms_mv": 0.005,
    },
    check=check,
)
