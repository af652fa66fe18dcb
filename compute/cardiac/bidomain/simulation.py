"""Running an experiment: the paper's algorithm 1, from the slab to the amplifier."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.bidomain import activation
from compute.cardiac.bidomain.activation import ActivationMap, Wave
from compute.cardiac.bidomain.checks import check_experiment, experiment_doubts
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.field import Field
from compute.cardiac.bidomain.probes import Probes
from compute.cardiac.bidomain.recording import ElectrodeRecording, record, recording_doubts
from compute.cardiac.cells.kinetics import VOLTAGE_LIMIT_MV
from compute.cardiac.timing import first_step_at, pulse_steps
from compute.cardiac.watching import run_watched
from compute.errors import DivergenceError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

if TYPE_CHECKING:
    from compute.cardiac.bidomain.tissue import Tissue

RAMP_LEAD = 0.125
"""A ramp changes the pressure this share of a cycle before a stimulus, so the baseline settles."""


@dataclass(frozen=True)
class Simulation:
    time_ms: FloatArray
    electrodes: tuple[ElectrodeRecording, ...]
    waves: tuple[Wave, ...]
    activation_map: ActivationMap
    """Of the last beat that captured, or else of the first."""
    is_direct: bool
    """Whether Ve was solved exactly, rather than by conjugate gradients."""
    warnings: tuple[Notice, ...]


def simulate(
    experiment: Experiment, progress: Progress = ignore_progress, threads: int | None = None
) -> Simulation:
    """Run an experiment. The result is the same, bit for bit, on any number of threads."""
    check_experiment(experiment)
    return run_watched(partial(_simulate, experiment, threads), progress)


def _simulate(experiment: Experiment, threads: int | None, progress: Progress) -> Simulation:
    from threadpoolctl import threadpool_limits

    from compute.cardiac.bidomain.tissue import Tissue

    waves = []
    # The cells have the other processors. Divergence is reported once, by its own error.
    with (
        threadpool_limits(1),
        np.errstate(over="ignore", invalid="ignore"),
        Tissue(experiment, threads) as tissue,
    ):
        run = _Run(experiment, tissue, progress)
        escaped = activation.has_escaped(experiment, run.until(experiment.settle_ms)[-1])
        for beat, stimulus_ms in enumerate(experiment.stimulus_times_ms):
            end_ms = experiment.settle_ms + (beat + 1) * experiment.cycle_length_ms
            deep_ms, surface_ms = run.until(end_ms, beat) - stimulus_ms
            waves.append(activation.describe_wave(experiment, beat, deep_ms, surface_ms))
            if beat == 0 or waves[-1].captured:
                shown = activation.activation_map(experiment, beat, surface_ms)
    time_ms, recordings = run.probes.time_ms, []
    for disc, traces in zip(experiment.electrodes, run.probes.traces(), strict=True):
        progress(1.0)
        recordings.append(record(experiment, disc, time_ms, traces))
    doubts = experiment_doubts(experiment) + activation.wave_doubts(waves, escaped)
    warnings = tuple(doubts + recording_doubts(recordings))
    return Simulation(
        time_ms, tuple(recordings), tuple(waves), shown, run.field.is_direct, warnings
    )


class _Run:
    def __init__(self, experiment: Experiment, tissue: "Tissue", progress: Progress) -> None:
        self._experiment, self._tissue, self._progress = experiment, tissue, progress
        self._steps = experiment.steps
        self.probes = Probes(experiment)
        self.field = self._field_at(0)
        lead_ms = RAMP_LEAD * experiment.cycle_length_ms
        self._pressure_changes = {
            first_step_at(stimulus_ms - lead_ms, experiment.dt_ms): beat
            for beat, stimulus_ms in enumerate(experiment.stimulus_times_ms)
            if beat > 0 and experiment.pressure_ramp is not None
        }

    def until(self, end_ms: float, beat: int | None = None) -> FloatArray:
        """Run on, with a beat's stimulus.

        Returns when each cell of the deepest layer and of the surface first fired, or NaN.
        """
        experiment, tissue, dt_ms = self._experiment, self._tissue, self._experiment.dt_ms
        pulse = range(0)
        if beat is not None:
            start_ms = experiment.stimulus_times_ms[beat]
            pulse = pulse_steps(start_ms, experiment.stimulus.duration_ms, dt_ms)
        crossings = np.full((2, tissue.vm[-1].size), np.nan)
        for step in range(tissue.steps, first_step_at(end_ms, dt_ms)):
            if step in self._pressure_changes:
                self.field = self._field_at(self._pressure_changes[step])
            vm = tissue.vm
            tissue.step(self.field, step in pulse)
            if tissue.has_diverged:
                raise _divergence(step * dt_ms)
            self.probes.sample(step, vm, self.field)
            tissue.note_crossings(activation.ACTIVATION_MV, crossings)
            self._report()
        return dt_ms * crossings.reshape(2, *tissue.vm[-1].shape)

    def _report(self) -> None:
        self._progress(self._tissue.steps / self._steps)

    def _field_at(self, beat: int) -> Field:
        return Field(self._experiment, self._experiment.discs_at(beat), pulse=self._report)


def _divergence(time_ms: float) -> DivergenceError:
    return DivergenceError(
        f"The simulation diverged at {time_ms:g} ms: a membrane potential left "
        f"±{VOLTAGE_LIMIT_MV:g} mV. Use a weaker or shorter stimulus, or a smaller dt_ms."
    )
