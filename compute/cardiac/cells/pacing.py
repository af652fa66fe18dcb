"""One cell, paced at a fixed rate."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.cells.kinetics import VOLTAGE_LIMIT_MV
from compute.cardiac.cells.models import MODELS, CellName
from compute.cardiac.timing import (
    check_pulse,
    check_sampling,
    first_step_at,
    pulse_steps,
    rounded_up,
    sample_times,
)
from compute.cardiac.watching import run_watched
from compute.errors import DivergenceError, InputError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

MOST_STEPS = 10**9
MOST_STEPS_PER_BEAT = 5_000_000
MOST_SAMPLES = 500_000
_STEPS_PER_CALL = 50_000
_CAPTURED_MV = -10.0


@dataclass(frozen=True)
class Pacing:
    cell_model: CellName
    cycle_length_ms: float
    stimulus_ua_per_cm2: float
    stimulus_duration_ms: float
    stimulus_start_ms: float = 10.0
    beats: int = 5
    dt_ms: float = 0.005
    output_interval_ms: float = 0.1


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


@dataclass(frozen=True)
class PacedCell:
    """The traces are of the last cycle, and their time runs from its start."""

    time_ms: FloatArray
    transmembrane_mv: FloatArray
    calcium_umol_per_l: FloatArray
    beats: tuple[PacedBeat, ...]
    warnings: tuple[Notice, ...]


def check_pacing(pacing: Pacing, most_steps: float = MOST_STEPS) -> None:
    """Refuse what is sure to fail, saying what would work."""
    dt_ms, cycle_ms, model = pacing.dt_ms, pacing.cycle_length_ms, MODELS[pacing.cell_model]
    if dt_ms > model.longest_step_ms:
        raise InputError(
            f"A step of {dt_ms:g} ms is unstable for the {model.title} cell. Use dt_ms of "
            f"{model.longest_step_ms:g} or less.",
            "dt_ms",
        )
    end_ms = pacing.stimulus_start_ms + pacing.stimulus_duration_ms
    check_pulse(pacing.stimulus_duration_ms, end_ms, cycle_ms, dt_ms, "stimulus_duration_ms")
    check_sampling(cycle_ms, pacing.output_interval_ms, MOST_SAMPLES)
    allowed = min(MOST_STEPS_PER_BEAT, min(most_steps, MOST_STEPS) / pacing.beats)
    if cycle_ms / dt_ms > allowed:
        raise InputError(
            f"Each beat would take {cycle_ms / dt_ms:.3g} steps, and {pacing.beats} beats may "
            f"take {allowed:.3g} each. Use dt_ms of {rounded_up(cycle_ms / allowed):g} or more, "
            "or fewer or shorter beats.",
            "dt_ms",
        )


def pace_cell(pacing: Pacing, progress: Progress = ignore_progress) -> PacedCell:
    """Pace from the model's initial state, by the scheme that the tissue uses."""
    check_pacing(pacing)
    return run_watched(partial(_pace, pacing), progress)


def _pace(pacing: Pacing, progress: Progress) -> PacedCell:
    from compute.cardiac.cells.pacing_kernel import pacer

    dt_ms, cycle_ms = float(pacing.dt_ms), pacing.cycle_length_ms
    state, beats = MODELS[pacing.cell_model].initial, []
    for beat in range(pacing.beats):
        first, stop = (first_step_at(index * cycle_ms, dt_ms) for index in (beat, beat + 1))
        start_ms = beat * cycle_ms + pacing.stimulus_start_ms
        pulse = pulse_steps(start_ms, pacing.stimulus_duration_ms, dt_ms)
        applied, v, calcium = np.zeros((3, stop - first))
        applied[pulse.start - first : pulse.stop - first] = pacing.stimulus_ua_per_cm2
        for start in range(0, applied.size, _STEPS_PER_CALL):
            progress((beat + start / applied.size) / pacing.beats)
            part = slice(start, start + _STEPS_PER_CALL)
            state = pacer(pacing.cell_model)(state, applied[part], dt_ms, v[part], calcium[part])
        _require_in_range(np.append(v, state.v), beat)
        onset = min(pulse.start - first, v.size - 2)
        beats.append(_measure(beat, v[onset:], calcium[onset:], dt_ms))
    time_ms = sample_times(cycle_ms, pacing.output_interval_ms)
    step_ms = np.arange(first, stop) * dt_ms - beat * cycle_ms
    v, calcium = np.interp(time_ms, step_ms, v), np.interp(time_ms, step_ms, calcium)
    progress(1.0)
    return PacedCell(time_ms, v, calcium, tuple(beats), tuple(_doubts(beats)))


def _require_in_range(v: FloatArray, beat: int) -> None:
    if not (np.abs(v) <= VOLTAGE_LIMIT_MV).all():
        raise DivergenceError(
            f"The cell diverged in beat {beat + 1}: its voltage left ±{VOLTAGE_LIMIT_MV:g} mV. "
            "Use a weaker or shorter stimulus, or a smaller dt_ms."
        )


def _measure(index: int, v: FloatArray, calcium: FloatArray, dt_ms: float) -> PacedBeat:
    """Measure a beat, from traces that start with its stimulus."""
    crest, rises = int(v.argmax()), np.diff(v)
    rest, peak = float(v[0]), float(v[crest])
    captured = rest < _CAPTURED_MV < peak
    steepest = int(rises[: max(crest, 1)].argmax())

    def duration_ms(share: float) -> float:
        level = peak - share * (peak - rest)
        below = crest + int(np.argmax(v[crest:] < level))
        if not captured or below == crest:
            return math.nan
        return float(below - (level - v[below]) / -rises[below - 1] - (steepest + 0.5)) * dt_ms

    upstroke = float(rises[steepest]) / dt_ms if captured else math.nan
    apd30, apd50, apd90 = duration_ms(0.3), duration_ms(0.5), duration_ms(0.9)
    return PacedBeat(index, captured, rest, peak, upstroke, apd30, apd50, apd90, calcium.max())


def _doubts(beats: list[PacedBeat]) -> list[Notice]:
    doubts = []
    if missed := sum(not beat.captured for beat in beats):
        message = (
            f"{missed} of {len(beats)} stimuli fired no action potential. Use a stronger "
            "stimulus, or a longer cycle."
        )
        doubts.append(Notice("no_capture", message))
    if cut := sum(beat.captured and math.isnan(beat.apd90_ms) for beat in beats):
        message = f"{cut} of {len(beats)} beats outlast their cycle, so their APD90 is null."
        doubts.append(Notice("repolarisation_incomplete", message))
    return doubts
