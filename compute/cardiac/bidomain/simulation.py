"""Running an experiment: the paper's algorithm 1, from the slab to the amplifier."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.bidomain import activation
from compute.cardiac.bidomain.activation import ActivationMap, Wave
from compute.cardiac.bidomain.checks import check_experiment, experiment_warnings
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.field import Field
from compute.cardiac.bidomain.recording import (
    ElectrodeRecording,
    Probes,
    record,
    recording_warnings,
)
from compute.cardiac.cells.kinetics import VOLTAGE_LIMIT_MV
from compute.cardiac.progress_thread import run_in_thread
from compute.cardiac.timing import first_step_at, pulse_steps
from compute.errors import DivergenceError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

if TYPE_CHECKING:
    from compute.cardiac.bidomain.tissue import Tissue

RAMP_LEAD = 0.125
"""A ramp changes the pressure this share of a cycle before a stimulus, so the baseline settles."""


@dataclass(frozen=True)
class SlabSimulation:
    """What `simulate` returns.

    Attributes
    ----------
    time_ms : ndarray
        The times of every trace's samples, in ms from the pressure's onset.
    electrodes : tuple of ElectrodeRecording
        For each disc, in the experiment's order: its potentials in mV, and their measured beats.
    waves : tuple of Wave
        For each stimulus: whether it captured, and the conduction velocity in m/s.
    activation_map : ActivationMap
        When the surface fired, in ms after the stimulus of the last beat that captured, or else
        of the first.
    is_direct : bool
        Whether Ve was solved exactly in the last beat, rather than by conjugate gradients.
    warnings : tuple of Notice
        Reasons to distrust the result, such as a stimulus that started no wave.
    """

    time_ms: FloatArray
    electrodes: tuple[ElectrodeRecording, ...]
    waves: tuple[Wave, ...]
    activation_map: ActivationMap
    is_direct: bool
    warnings: tuple[Notice, ...]


Simulation = SlabSimulation
"""Another name for `SlabSimulation`."""


def simulate(
    experiment: Experiment, progress: Progress = ignore_progress, threads: int | None = None
) -> SlabSimulation:
    """Pace a slab of bidomain tissue, and record it with each electrode.

    This is algorithm 1 of Iravanian et al. (2020), doi:10.1016/j.bpj.2020.05.039::

        β Cm ∂Vm/∂t = ∇·(σi ∇(Vm + Ve)) - β (I_ion + I_press)     in the tissue
        ∇·((σi + σe) ∇Ve + σi ∇Vm) = -I_stim                      in the tissue
        ∇·(σb ∇Ve) = 0                                            in the bath
        I_press = g_press (Vm - E_press)                          under a pressed disc

    Each step solves for Ve by finite volumes, then advances the gates by the Rush-Larsen method
    and all else by forward Euler. The first call compiles the kernels, which are kept on disk.

    Parameters
    ----------
    experiment : Experiment
        The tissue, electrodes and pacing, with the unit of each symbol.
    progress : callable
        Called with the fraction done. It may raise `CancelledError` to stop the run.
    threads : int or None
        How many threads advance the cells. None chooses by the processors and the slab's size.
        The result is the same, bit for bit, on any number.

    Returns
    -------
    SlabSimulation
        The traces, their measured beats, the waves and any warnings.

    Raises
    ------
    InputError
        If `check_experiment` refuses the experiment.
    DivergenceError
        If a membrane potential leaves ±250 mV, or Ve does not converge.

    Examples
    --------
    >>> from compute.cardiac.bidomain import Disc, Experiment, simulate
    >>> slab = Experiment(tissue_mm=(3, 5, 1), bath_mm=1, electrodes=(Disc("E", 1.5, 3),))
    >>> result = simulate(slab)
    >>> result.waves[0].captured
    True
    >>> result.electrodes[0].recorded_mv.shape
    (900,)
    """
    check_experiment(experiment)
    return run_in_thread(partial(_simulate, experiment, threads), progress)


def _simulate(experiment: Experiment, threads: int | None, progress: Progress) -> SlabSimulation:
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
    warnings = experiment_warnings(experiment) + activation.wave_warnings(waves, escaped)
    warnings += recording_warnings(recordings)
    return SlabSimulation(
        time_ms, tuple(recordings), tuple(waves), shown, run.field.is_direct, tuple(warnings)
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
        return Field(self._experiment, self._experiment.discs_at(beat), on_iteration=self._report)


def _divergence(time_ms: float) -> DivergenceError:
    return DivergenceError(
        f"The simulation diverged at {time_ms:g} ms: a membrane potential left "
        f"±{VOLTAGE_LIMIT_MV:g} mV. Use a weaker or shorter stimulus, or a smaller dt_ms."
    )
