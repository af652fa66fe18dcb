"""Running an experiment: the paper's algorithm 1, from the slab to the amplifier."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.cardiac.bidomain import activation, medium, settling
from compute.cardiac.bidomain.activation import ActivationMap, Probe, Wave
from compute.cardiac.bidomain.checks import check_experiment, experiment_warnings
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.field import Field, make_field
from compute.cardiac.bidomain.recording import (
    ElectrodeRecording,
    Sampler,
    record_all,
    recording_warnings,
)
from compute.cardiac.bidomain.resolution import grid_warnings
from compute.cardiac.bidomain.section import Section, SectionWatch, sectioned_disc
from compute.cardiac.cells.kinetics import VOLTAGE_LIMIT_MV
from compute.cardiac.progress_thread import run_in_thread
from compute.cardiac.timing import first_step_at, pulse_steps, sample_times
from compute.errors import DivergenceError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

if TYPE_CHECKING:
    from compute.cardiac.bidomain.tissue import Crossings, Tissue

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
    probes : tuple of Probe
        For each of the experiment's points, when Vm rose through 0 mV, in ms after the first
        stimulus.
    section : Section or None
        Ve in mV in a plane through one pressed disc, at rest and on the plateau.
    """

    time_ms: FloatArray
    electrodes: tuple[ElectrodeRecording, ...]
    waves: tuple[Wave, ...]
    activation_map: ActivationMap
    is_direct: bool
    warnings: tuple[Notice, ...]
    probes: tuple[Probe, ...] = ()
    section: Section | None = None


Simulation = SlabSimulation
"""Another name for `SlabSimulation`."""


def simulate(
    experiment: Experiment,
    progress: Progress = ignore_progress,
    threads: int | None = None,
    most_cell_steps: float = math.inf,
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
    most_cell_steps : float
        The work, in cells times time steps, beyond which waiting for recovery may not take the run.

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
    return run_in_thread(partial(_simulate, experiment, threads, most_cell_steps), progress)


def _simulate(
    experiment: Experiment, threads: int | None, most_cell_steps: float, progress: Progress
) -> SlabSimulation:
    from threadpoolctl import threadpool_limits

    from compute.cardiac.bidomain.tissue import Tissue

    # The cells have the other processors. Divergence is reported once, by its own error.
    with threadpool_limits(1), np.errstate(over="ignore", invalid="ignore"):
        with Tissue(experiment, threads) as tissue:
            run = _Run(experiment, tissue, most_cell_steps, progress)
            outcome = run.settle()
            waves, shown, probes, section = run.pace()
        warnings = experiment_warnings(experiment) + grid_warnings(experiment)
    warnings += settling.settling_warnings(outcome, run.experiment.settle_ms)
    experiment, recordings = run.experiment, []
    time_ms = sample_times(experiment.duration_ms, experiment.output_interval_ms)
    for recording in record_all(experiment, time_ms, run.sampler.traces(experiment)):
        progress(1.0)
        recordings.append(recording)
    warnings += activation.wave_warnings(waves) + activation.probe_warnings(probes)
    return SlabSimulation(
        time_ms=time_ms,
        electrodes=tuple(recordings),
        waves=tuple(waves),
        activation_map=shown,
        is_direct=run.field is None or run.field.is_direct,
        warnings=tuple(warnings + recording_warnings(recordings)),
        probes=tuple(probes),
        section=section,
    )


class _Run:
    """Call `settle` and then `pace`. Waiting for the tissue lengthens `experiment.settle_ms`."""

    def __init__(
        self, experiment: Experiment, tissue: "Tissue", most_cell_steps: float, progress: Progress
    ) -> None:
        self.experiment, self._tissue, self._progress = experiment, tissue, progress
        self._steps, self._done = experiment.steps, 0.0
        self._latest_ms = settling.latest_settling_ms(experiment, most_cell_steps)
        self.sampler = Sampler(replace(experiment, settle_ms=self._latest_ms))
        self.field = self._field_at(0)
        grid = experiment.grid
        plane = np.arange(grid.nx * grid.ny)
        self._outer_layers = np.append(plane, plane + grid.tissue_cells - plane.size)

    def settle(self) -> settling.Outcome:
        """Run up to the first stimulus."""
        asked, fired = self.experiment, self._watch(self._outer_layers)
        settle_ms = asked.settle_ms
        self._until(settle_ms - settling.STRETCH_MS, [fired.note])
        quiet = int(self._stays_at_rest(settle_ms, [fired.note]))
        if not settling.has_escaped(self.experiment, *self._by_layer(fired)):
            return "no_wave"
        while (
            quiet < settling.QUIET_STRETCHES and settle_ms + settling.STRETCH_MS <= self._latest_ms
        ):
            settle_ms += settling.STRETCH_MS
            self.experiment = replace(self.experiment, settle_ms=settle_ms)
            self._steps = self.experiment.steps
            quiet = quiet + 1 if self._stays_at_rest(settle_ms) else 0
        return "recovered" if quiet else settling.why_still_active(asked, settle_ms)

    def pace(self) -> tuple[list[Wave], ActivationMap, list[Probe], Section | None]:
        experiment, waves, disc = self.experiment, [], sectioned_disc(self.experiment)
        section = disc and SectionWatch(
            experiment, disc, self._potential, self._time_ms, self._watch
        )
        touching = [medium.cells_touching(experiment.grid, point) for point in experiment.probes_mm]
        probed = self._watch(
            np.concatenate([np.zeros(0, np.int64), *touching]), activation.PROBE_MV
        )
        for beat, stimulus_ms in enumerate(experiment.stimulus_times_ms):
            fired = self._watch(self._outer_layers)
            notes = [fired.note] + [probed.note] * (beat == 0) + ([section.note] if section else [])
            self._beat(beat, stimulus_ms, notes)
            deep_ms, surface_ms = self._by_layer(fired) - stimulus_ms
            waves.append(activation.describe_wave(experiment, beat, deep_ms, surface_ms))
            if beat == 0 or waves[-1].captured:
                shown = activation.activation_map(experiment, beat, surface_ms)
        times_ms = np.split(
            probed.times_ms, np.cumsum([cells.size for cells in touching], dtype=int)
        )
        probes = [
            Probe(*point, float(each.mean()) - experiment.settle_ms)
            for point, each in zip(experiment.probes_mm, times_ms, strict=False)
        ]
        return waves, shown, probes, section.section() if section else None

    def _beat(self, beat: int, stimulus_ms: float, notes: Sequence[Callable[[], None]]) -> None:
        experiment, cycles_ms = self.experiment, self.experiment.cycles_ms
        pulse = pulse_steps(stimulus_ms, experiment.stimulus.duration_ms, experiment.dt_ms)
        if experiment.pressure_ramp and beat + 1 < len(cycles_ms):
            self._until(stimulus_ms + (1 - RAMP_LEAD) * cycles_ms[beat], notes, pulse)
            self.field = self._field_at(beat + 1)
        self._until(stimulus_ms + cycles_ms[beat], notes, pulse)

    def _until(
        self, end_ms: float, notes: Sequence[Callable[[], None]], pulse: range = range(0)
    ) -> None:
        """Run on, stimulating in the steps of `pulse`, and call each of `notes` after each step."""
        tissue, field, dt_ms = self._tissue, self.field, self.experiment.dt_ms
        for step in range(tissue.steps, first_step_at(end_ms, dt_ms)):
            vm = tissue.vm
            tissue.step(field, step in pulse)
            if tissue.has_diverged:
                raise _divergence(step * dt_ms)
            if field:
                self.sampler.sample(step, vm, field)
            for note in notes:
                note()
            self._report()

    def _stays_at_rest(self, end_ms: float, notes: Sequence[Callable[[], None]] = ()) -> bool:
        before = self._tissue.vm.copy()
        self._until(end_ms, notes)
        return settling.is_at_rest(before, self._tissue.vm)

    def _watch(self, cells: IntArray, level_mv: float = activation.ACTIVATION_MV) -> "Crossings":
        return self._tissue.watch(cells, level_mv)

    def _by_layer(self, fired: "Crossings") -> FloatArray:
        """The times [y, x] in the deepest layer and at the surface."""
        return fired.times_ms.reshape(2, *self._tissue.vm.shape[1:])

    def _time_ms(self) -> float:
        return round(self._tissue.steps * self.experiment.dt_ms, 9)

    def _potential(self) -> FloatArray:
        assert self.field, "A pressed disc lies in a bath."
        self.field.solve(self._tissue.vm, False)
        return self.field.potential()

    def _report(self) -> None:
        """Waiting lengthens the run, and progress must not go back."""
        self._done = max(self._done, self._tissue.steps / self._steps)
        self._progress(self._done)

    def _field_at(self, beat: int) -> Field | None:
        return make_field(
            self.experiment, self.experiment.discs_at(beat), on_iteration=self._report
        )


def _divergence(time_ms: float) -> DivergenceError:
    return DivergenceError(
        f"The simulation diverged at {time_ms:g} ms: a membrane potential left "
        f"±{VOLTAGE_LIMIT_MV:g} mV. Use a weaker or shorter stimulus, or a smaller dt_ms."
    )
