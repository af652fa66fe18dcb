"""One cell, paced at a fixed rate or by a list of intervals."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac import protocol
from compute.cardiac.cells import beeler_reuter, kinetics, mahajan, ten_tusscher
from compute.cardiac.cells.kinetics import VOLTAGE_LIMIT_MV
from compute.cardiac.cells.models import MODELS, CellName
from compute.cardiac.measurement.apd import clean_beat_apds_ms, steepest_point
from compute.cardiac.progress_thread import run_in_thread
from compute.cardiac.timing import (
    check_pulse,
    check_sampling,
    first_step_at,
    pulse_steps,
    rounded_up,
    sample_times,
)
from compute.errors import DivergenceError, InputError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

MOST_STEPS = 10**9
"""In a whole run. It bounds the run time."""
MOST_STEPS_PER_BEAT = 5_000_000
"""Every step of a beat is held in memory to be measured: 120 MB at this limit."""
MOST_SAMPLES = 500_000
"""In each trace. It bounds the size of the result."""
_STEPS_PER_CALL = 50_000
"""Progress is reported, and a cancel noticed, between calls of the kernel."""
_CAPTURED_MV = -10.0
"""An action potential rises through this, and a response that stays below threshold does not."""
_REPOLARISED_MV = -70.0
_REGENERATIVE_UA_PER_CM2 = 1.0
"""Above the first, a stimulus can lift a refractory cell that far by itself. The cell has then
fired only if its own net inward current passes the second, which a plateau's never does."""


@dataclass(frozen=True)
class Pacing:
    """How one cell is paced. `MODELS` holds a cycle length and a stimulus that suit each model.

    Attributes
    ----------
    cell_model : {"mahajan", "beeler_reuter", "ten_tusscher"}
        The rabbit cell of Mahajan et al. (2008), the cell of Beeler and Reuter (1977), or the
        human epicardial cell of ten Tusscher and Panfilov (2006).
    cycle_length_ms : float
        The time from one stimulus to the next, in ms. With `intervals_ms`, the last cycle's length.
    stimulus_ua_per_cm2 : float
        The stimulus current, in µA per cm² of membrane. A positive one depolarises.
    stimulus_duration_ms : float
        The length of the stimulus, in ms.
    stimulus_start_ms : float
        When the stimulus starts, in ms from the start of each cycle.
    beats : int
        The number of cycles.
    dt_ms : float
        The time step, in ms. The error is proportional to it.
    output_interval_ms : float
        The time between samples of the traces, in ms.
    intervals_ms : tuple of float
        The times from each stimulus to the next, in ms, for an S1-S2 or a dynamic protocol. They
        replace `beats`: n intervals give n + 1 beats.
    """

    cell_model: CellName
    cycle_length_ms: float
    stimulus_ua_per_cm2: float
    stimulus_duration_ms: float
    stimulus_start_ms: float = 10.0
    beats: int = 5
    dt_ms: float = 0.005
    output_interval_ms: float = 0.1
    intervals_ms: tuple[float, ...] = ()

    @property
    def cycles_ms(self) -> tuple[float, ...]:
        """The length of each beat's cycle."""
        return protocol.cycles_ms(self.beats, self.cycle_length_ms, self.intervals_ms)


@dataclass(frozen=True)
class PacedBeat:
    """APDx runs from the steepest rise until x% of the height from rest to peak is lost."""

    index: int
    captured: bool
    resting_mv: float
    peak_mv: float
    upstroke_mv_per_ms: float
    apd30_ms: float
    apd50_ms: float
    apd90_ms: float
    peak_calcium_umol_per_l: float
    stimulus_ms: float = math.nan
    activation_ms: float = math.nan
    """These two are from the start of the run. A beat activates at its steepest rise."""
    interval_ms: float = math.nan
    """Since the stimulus before."""
    diastolic_interval_ms: float = math.nan
    """From the end of the last action potential's APD90 to this one's activation."""


@dataclass(frozen=True)
class PacedCell:
    """What `pace_cell` returns: the traces of the last cycle, and the figures of every beat.

    Attributes
    ----------
    time_ms : ndarray
        The times of the samples, in ms from the start of the last cycle.
    transmembrane_mv : ndarray
        The membrane potential, in mV.
    calcium_umol_per_l : ndarray
        The free calcium in the cytosol, in µmol/L.
    beats : tuple of PacedBeat
        Each beat's rest and peak in mV, upstroke in mV/ms, and APDs and intervals in ms. An APD
        is NaN if the cell did not fire, or did not repolarise that far before the next stimulus.
    warnings : tuple of Notice
        `no_capture` or `repolarisation_incomplete`, where they apply.
    """

    time_ms: FloatArray
    transmembrane_mv: FloatArray
    calcium_umol_per_l: FloatArray
    beats: tuple[PacedBeat, ...]
    warnings: tuple[Notice, ...]


def check_pacing(pacing: Pacing, most_steps: float = MOST_STEPS) -> None:
    """Refuse pacing that is sure to fail, without running it.

    Parameters
    ----------
    pacing : Pacing
        What would be simulated.
    most_steps : float
        The most time steps allowed over all the beats. It cannot raise `MOST_STEPS`.

    Raises
    ------
    InputError
        If the step is unstable, the stimulus is shorter than a step or outlasts its cycle, or
        there would be too many steps, or too many or too few samples. The error names the
        parameter, and a value that would work.
    """
    dt_ms, cycle_ms, model = pacing.dt_ms, pacing.cycle_length_ms, MODELS[pacing.cell_model]
    if dt_ms > model.longest_step_ms:
        raise InputError(
            f"A step of {dt_ms:g} ms is unstable for the {model.title} cell. Use dt_ms of "
            f"{model.longest_step_ms:g} or less.",
            "dt_ms",
        )
    end_ms = pacing.stimulus_start_ms + pacing.stimulus_duration_ms
    check_pulse(pacing.stimulus_duration_ms, end_ms, cycle_ms, dt_ms, "stimulus_duration_ms")
    protocol.check_intervals(
        pacing.intervals_ms, pacing.stimulus_duration_ms, pacing.beats, Pacing.beats
    )
    check_sampling(cycle_ms, pacing.output_interval_ms, MOST_SAMPLES)
    cycles_ms, most_steps = pacing.cycles_ms, min(most_steps, MOST_STEPS)
    shortest_ms = max(max(cycles_ms) / MOST_STEPS_PER_BEAT, sum(cycles_ms) / most_steps)
    if dt_ms < shortest_ms:
        raise InputError(
            f"The run would take {sum(cycles_ms) / dt_ms:.3g} steps, and its longest beat "
            f"{max(cycles_ms) / dt_ms:.3g}; the limits are {most_steps:.3g} and "
            f"{MOST_STEPS_PER_BEAT:.3g}. Use dt_ms of {rounded_up(shortest_ms):g} or more, or "
            "fewer or shorter beats.",
            "dt_ms",
        )


def pace_cell(pacing: Pacing, progress: Progress = ignore_progress) -> PacedCell:
    """Pace one cell from its model's initial state, and measure each beat.

    It solves Cm dV/dt = I_stim - I_ion, with Cm = 1 µF/cm², by the scheme that the tissue uses:
    the Rush-Larsen method for the gates and forward Euler for the rest, here in double precision.
    I_ion is that of Mahajan et al. (2008), Biophys J 94:392, of Beeler and Reuter (1977),
    J Physiol 268:177, or of ten Tusscher and Panfilov (2006), Am J Physiol 291:H1088.

    Parameters
    ----------
    pacing : Pacing
        The model, the stimulus and the time step.
    progress : callable
        Called with the fraction done. It may raise `CancelledError` to stop the run.

    Returns
    -------
    PacedCell
        The traces of the last cycle, and the figures of every beat.

    Raises
    ------
    InputError
        If `check_pacing` refuses the pacing.
    DivergenceError
        If the membrane potential leaves ±250 mV.

    Examples
    --------
    >>> from compute.cardiac.cells import Pacing, pace_cell
    >>> cell = pace_cell(Pacing("beeler_reuter", 1000, 25, 2, dt_ms=0.01))
    >>> round(cell.beats[-1].apd90_ms)
    285
    """
    check_pacing(pacing)
    return run_in_thread(partial(_pace, pacing), progress)


def _pace(pacing: Pacing, progress: Progress) -> PacedCell:
    """Run up to the first stimulus, and then from each stimulus to the next."""
    model, dt_ms, cycles_ms = MODELS[pacing.cell_model], float(pacing.dt_ms), pacing.cycles_ms
    stimuli_ms = protocol.stimulus_times_ms(pacing.stimulus_start_ms, cycles_ms)
    pulses = [pulse_steps(each, pacing.stimulus_duration_ms, dt_ms) for each in stimuli_ms]
    edges = [0, *(pulse.start for pulse in pulses)]
    edges.append(max(first_step_at(sum(cycles_ms), dt_ms), edges[-1] + 1))
    time_ms = sample_times(pacing.cycle_length_ms, pacing.output_interval_ms)
    sample_steps = (time_ms + stimuli_ms[-1] - pacing.stimulus_start_ms) / dt_ms
    state, beats, traces = model.initial, [], np.zeros((2, time_ms.size))
    for beat, pulse in enumerate([range(0), *pulses], start=-1):
        first, stop = edges[beat + 1], edges[beat + 2]
        applied, v, calcium = np.zeros((3, stop - first + 1))
        applied[: len(pulse)] = pacing.stimulus_ua_per_cm2
        for start in range(0, stop - first, _STEPS_PER_CALL):
            progress((first + start) / edges[-1])
            part = slice(start, min(start + _STEPS_PER_CALL, stop - first))
            state = _pacer(pacing.cell_model)(state, applied[part], dt_ms, v[part], calcium[part])
        v[-1], calcium[-1] = state.v, state.calcium
        calcium *= model.calcium_unit_umol_per_l
        _require_in_range(v, max(beat, 0))
        if sample_steps[0] <= stop:
            due = sample_steps >= first
            steps = np.arange(first, stop + 1)
            traces[:, due] = [np.interp(sample_steps[due], steps, each) for each in (v, calcium)]
        if beat >= 0:
            beats.append(_measure(beat, first * dt_ms, applied, v, calcium, dt_ms))
    progress(1.0)
    timed = tuple(_with_intervals(beats, stimuli_ms))
    return PacedCell(time_ms, traces[0], traces[1], timed, tuple(_warnings(beats)))


def _with_intervals(beats: list[PacedBeat], stimuli_ms: list[float]) -> Iterator[PacedBeat]:
    """A stimulus that fires nothing leaves the diastolic interval running."""
    last_ms = repolarised_ms = math.nan
    for beat, stimulus_ms in zip(beats, stimuli_ms, strict=True):
        yield replace(
            beat,
            stimulus_ms=stimulus_ms,
            interval_ms=round(stimulus_ms - last_ms, 9),
            diastolic_interval_ms=beat.activation_ms - repolarised_ms,
        )
        last_ms = stimulus_ms
        if beat.captured:
            repolarised_ms = beat.activation_ms + beat.apd90_ms


@cache
def _pacer(name: CellName) -> Callable[[Any, FloatArray, float, FloatArray, FloatArray], Any]:
    """A plain cell model, compiled as it stands to pace one cell in double precision."""
    from compute.cardiac.vector.compiling import kernel

    _let_kernels_call_plain_models()
    step = MODELS[name].lone_step

    def pace(
        state: Any, applied: FloatArray, dt_ms: float, v: FloatArray, calcium: FloatArray
    ) -> Any:
        """Take a step for each applied current, noting voltage and calcium before each."""
        for index in range(applied.size):
            v[index], calcium[index] = state.v, state.calcium
            state = step(state, applied[index], dt_ms)
        return state

    return kernel(pace)


@cache
def _let_kernels_call_plain_models() -> None:
    from compute.cardiac.vector.compiling import inlined

    for module in (kinetics, mahajan, beeler_reuter, ten_tusscher):
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                inlined(function)


def _require_in_range(v: FloatArray, beat: int) -> None:
    if not (np.abs(v) <= VOLTAGE_LIMIT_MV).all():
        raise DivergenceError(
            f"The cell diverged in beat {beat + 1}: its voltage left ±{VOLTAGE_LIMIT_MV:g} mV. "
            "Use a weaker or shorter stimulus, or a smaller dt_ms."
        )


def _measure(
    index: int,
    start_ms: float,
    applied: FloatArray,
    v: FloatArray,
    calcium: FloatArray,
    dt_ms: float,
) -> PacedBeat:
    """Measure a beat, from traces that start with its stimulus."""
    rest, peak = float(v[0]), float(v.max())
    inward = float(np.max(np.diff(v) / dt_ms - applied[:-1]))
    is_active = rest < _REPOLARISED_MV or inward > _REGENERATIVE_UA_PER_CM2
    captured = is_active and rest < _CAPTURED_MV < peak
    upstroke = activation_ms = apd30 = apd50 = apd90 = math.nan
    if captured:
        rises = np.diff(v[: v.argmax() + 1])
        upstroke = float(rises.max()) / dt_ms
        activation_ms = start_ms + (steepest_point(rises) + 0.5) * dt_ms
        apd30, apd50, apd90 = clean_beat_apds_ms(v, dt_ms, (30, 50, 90))
    figures = (rest, peak, upstroke, apd30, apd50, apd90, float(calcium.max()))
    return PacedBeat(index, captured, *figures, activation_ms=activation_ms)


def _warnings(beats: list[PacedBeat]) -> list[Notice]:
    warnings = []
    if missed := sum(not beat.captured for beat in beats):
        message = (
            f"{missed} of {len(beats)} stimuli fired no action potential. Use a stronger "
            "stimulus, or a longer cycle."
        )
        warnings.append(Notice("no_capture", message, "serious"))
    if cut := sum(beat.captured and math.isnan(beat.apd90_ms) for beat in beats):
        message = f"{cut} of {len(beats)} beats outlast their cycle, so their APD90 is null."
        warnings.append(Notice("repolarisation_incomplete", message, "caution"))
    return warnings
