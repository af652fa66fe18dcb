"""Finding the beats: a beat is a quick rise of the outline that is then undone.

Its size is judged against the beats nearby, since a catheter's signal fades. Its shape is not
judged here at all. Positions are steps of the working grid.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.cardiac.measurement.smoothing import (
    LONGEST_BEAT_MS,
    OUTLIER_SD,
    WIDE_BEAT_MS,
    Traces,
    change_over,
    first_true,
    spread_out,
    weighted_median_at,
)
from compute.errors import InputError
from compute.statistics import median, robust_sd

LONGEST_RISE_MS = 60.0
"""A rise is taken over half a beat's width, and at most this, which drift hardly enters."""
BLOCK_MS, NEARBY_BLOCKS = 2000.0, 5
"""Holds a beat at 30 a minute. The typical rise is the median of the greatest in so many blocks."""
LARGE_QUANTILE = 0.75
"""The size of a plain beat among many candidates, up to a quarter of which may be artefacts."""
SMALLEST_RISE = 0.25
"""Of the typical rise. The small beats of alternans exceed it; subthreshold bumps do not."""
SMALLEST_TURN = 0.15
"""Of the typical rise: the outline has turned once it has moved back this far."""
NOISE_TURN_SD = 4.0
"""In a noisy trace a turn must also exceed this many SDs of the outline's noise."""
SMALLEST_FALL = 0.4
"""Of its own height. What falls less, and is not cut short, is a step in the baseline."""
BRIEFEST_TROUGH = 0.05
"""Of the time to the next beat. A level held for less is a dip before an upstroke."""
NARROWEST_BEAT = 0.2
"""Of the typical width. Anything narrower is what is left of an artefact."""
REFRACTORY_SHARE, REFRACTORY_MS = 0.75, 120.0
"""Of the later one's width, and at most: no tissue fires twice so soon, so two such rises are the
spike and the dome of one beat."""
EAD_DEEPEST_TAKE_OFF = 0.6
"""An early afterdepolarisation (EAD) starts before this share of the beat's height is lost,"""
EAD_STEEPEST = 0.4
"""and, being carried by calcium, rises at under this share of the upstroke's speed."""
EAD_SHORTEST_BEAT_MS = 150.0
"""After a shorter beat a slow rise from beyond `SMALLEST_FALL` is the small beat of alternans."""
CUT_UPSTROKE_MS = 8.0
"""A trace that climbs by `SMALLEST_TURN` of its range this soon starts within an upstroke."""
FEWEST_COUNTS = 4
"""Of the converter. A smaller beat cannot be told from rounding."""
CHANCE_SKEWNESS = (0.15, 1.2)
"""The slopes of n waves of noise have a skewness under a + b / √n; regular waves, under a."""
REGULAR_SCATTER = 0.1
"""Of the cycle length: the SD of a regular rhythm, which five or more waves of noise exceed."""
FEWEST_REGULAR_BEATS = 5
LONE_BEAT_SD = 3.0
"""The height of a single beat over the noise of the samples, which white noise never nears."""
INVERTED_RATIO = 1.5
"""A trace is inverted only if its beats then rise this many times faster than they fall."""
MOST_BEATS = 200_000
"""Bounds the size of a result: two days of human beats."""


@dataclass(frozen=True)
class Candidate:
    """A beat as the outline shows it, before it is measured."""

    rise_at: int
    """Half-way up its first rise."""
    last_rise_at: int
    """Half-way up the rise to its dome, if a notch comes between; else `rise_at`."""
    rise: float
    low: float
    top_at: int
    top: float
    trough: float
    """The lowest level between it and the next beat."""
    half_at: int
    """Where it has fallen half of the way to the trough."""
    end: int
    """Where it has fallen three quarters of the way."""

    @property
    def width(self) -> int:
        return max(1, self.end - self.rise_at)

    @property
    def height(self) -> float:
        return self.top - self.low

    @property
    def falls(self) -> bool:
        return self.top - self.trough >= SMALLEST_FALL * self.height


def find_beats(traces: Traces, smallest: float, trust_smallest: bool) -> list[Candidate]:
    """The beats at least `smallest` high. Unless that is trusted, they must stand out of noise."""
    outline = _with_cut_upstroke(traces)
    half_span = max(1, min(traces.beat_width // 2, traces.steps(LONGEST_RISE_MS)) // 2)
    rise = change_over(outline, half_span)
    block = traces.steps(BLOCK_MS)
    if trust_smallest:
        least_rise = np.full(traces.size // block + 1, smallest / 2)
        least_turn = least_rise * SMALLEST_TURN / SMALLEST_RISE
    else:
        smallest = max(smallest, FEWEST_COUNTS * _resolution(traces))
        typical = _typical_rises(traces, rise)
        noise = np.minimum(NOISE_TURN_SD * traces.outline_noise, typical / 2)
        least_rise = np.maximum(SMALLEST_RISE * typical, noise)
        least_turn = np.maximum(SMALLEST_TURN * typical, noise)
    rises = []
    for foot, top_at in _upswings(traces, outline, least_turn):
        steepest = foot + int(rise[foot : top_at + 1].argmax())
        if rise[steepest] >= least_rise[steepest // block]:
            start = max(foot, steepest - half_span)
            climb = outline[start : min(top_at, steepest + half_span) + 1]
            half_way = start + first_true(climb >= (climb[0] + climb[-1]) / 2)
            rises.append((half_way, float(rise[steepest]), float(climb[0]), top_at))
    stops = [*(one[0] for one in rises[1:]), traces.size]
    found = [_candidate(traces, *one, stop) for one, stop in zip(rises, stops, strict=False)]
    beats = _whole_beats(traces, [one for one in _joined(traces, found) if one.height >= smallest])
    return beats if trust_smallest or (beats and _stand_out(traces, beats, rise)) else []


def are_upright(traces: Traces, beats: list[Candidate]) -> bool:
    """Whether the beats are plainly the right way up: they rise fast, and from where they end."""
    depths = [(one.trough - one.low) / one.height for one in beats if one.falls and one.height > 0]
    is_biphasic = median(np.array(depths)) > SMALLEST_FALL
    return upstroke_advantage(traces, beats) > INVERTED_RATIO and not is_biphasic


def upstroke_advantage(traces: Traces, beats: list[Candidate]) -> float:
    """How many times faster the beats rise than they fall; 0 if none falls."""
    span, ratios = traces.outline_width, []
    for beat in spread_out([one for one in beats if one.falls]):
        first = max(0, beat.rise_at - span)
        change = change_over(traces.outline[first : beat.end + span + 1], span // 2 + 1)
        top = beat.top_at - first
        rise = max(change[: top + 1].max(), beat.rise if first == 0 else 0)
        ratios.append(rise / max(-change[top:].min(), rise / OUTLIER_SD, np.finfo(float).tiny))
    return median(np.array(ratios)) if ratios else 0.0


def _with_cut_upstroke(traces: Traces) -> FloatArray:
    """The outline, which starts from rest if the trace starts just before or in an upstroke."""
    opening = traces.outline[: traces.steps(2 * WIDE_BEAT_MS)]
    first = traces.coarse[: traces.steps(CUT_UPSTROKE_MS) + 1]
    least = max(SMALLEST_TURN * float(np.ptp(opening)), OUTLIER_SD * traces.noise)
    if first.max() - first[0] <= least or opening[0] - opening.min() <= least:
        return traces.outline
    return np.concatenate([[opening.min()], traces.outline[1:]])


def _resolution(traces: Traces) -> float:
    """The smallest step between samples: one count, in a digitised trace."""
    steps = np.abs(np.diff(traces.native[: traces.steps(10 * BLOCK_MS) * traces.stride]))
    return float(steps[steps > 0].min()) if steps.any() else 0.0


def _typical_rises(traces: Traces, rise: FloatArray) -> FloatArray:
    """For each block. One without a beat, as in a pause, takes the value of those with one."""
    greatest = np.maximum.reduceat(rise, np.arange(0, rise.size, traces.steps(BLOCK_MS)))
    blocks = np.flatnonzero(greatest > OUTLIER_SD * _scatter(traces, rise))
    if not blocks.size or _skewness(traces) > 2 * CHANCE_SKEWNESS[0]:
        blocks = np.arange(greatest.size)  # Beats fill the trace, so none is an outlier.
    large = max(0.0, float(np.quantile(greatest[blocks], LARGE_QUANTILE, method="nearest")))
    blocks = blocks[greatest[blocks] >= min(SMALLEST_RISE * large, greatest[blocks].max())]
    local = scipy.ndimage.median_filter(
        np.minimum(greatest[blocks], 2 * large), NEARBY_BLOCKS, mode="mirror"
    )
    return np.interp(np.arange(greatest.size), blocks, local)


def _upswings(traces: Traces, outline: FloatArray, least_turn: FloatArray) -> list[tuple[int, int]]:
    """From each trough to the next peak, passing over turns smaller than their block's least."""
    every = max(1, traces.outline_width // 2)
    rising = np.diff(outline[::every]) > 0
    turns = every * (1 + np.flatnonzero(rising[1:] != rising[:-1]))
    places = np.append(turns, outline.size - 1)
    leasts = least_turn[places // traces.steps(BLOCK_MS)]
    swings, foot, extreme_at, extreme, climbing = [], 0, 0, float(outline[0]), False
    for place, value, least in zip(
        places.tolist(), outline[places].tolist(), leasts.tolist(), strict=True
    ):
        back = extreme - value if climbing else value - extreme
        if back > least:
            if climbing:
                swings.append((foot, extreme_at))
            foot, climbing = extreme_at, not climbing
        if back > least or back < 0 or (back == 0 and not climbing):
            extreme_at, extreme = place, value
    if len(swings) > MOST_BEATS:
        raise InputError(
            f"The signal rises {len(swings):,} times, and one job measures at most "
            f"{MOST_BEATS:,} beats. Choose a shorter stretch with start_s and end_s.",
            "signal",
        )
    return [*swings, (foot, extreme_at)] if climbing else swings


def _candidate(
    traces: Traces, rise_at: int, rise: float, low: float, top_at: int, stop: int
) -> Candidate:
    top, trough, half_at, end = fall_from(traces, top_at, stop)
    # A rise out of a deep artefact must not make the fall look small beside it.
    earlier = rise_at - traces.steps(LONGEST_RISE_MS)
    rest = min(trough, float(traces.outline[earlier])) if earlier >= 0 else trough
    low = max(low, rest - max(top - trough, SMALLEST_FALL * (top - low)))
    return Candidate(rise_at, rise_at, rise, low, top_at, top, trough, half_at, end)


def fall_from(traces: Traces, top_at: int, stop: int) -> tuple[float, float, int, int]:
    """The top, the trough before `stop`, and where a half and three quarters of that are fallen."""
    after = traces.outline[
        top_at : min(max(stop, top_at + 1), top_at + traces.steps(LONGEST_BEAT_MS))
    ]
    brief = min(traces.outline_width, int(BRIEFEST_TROUGH * after.size))
    top, trough = float(after[0]), float(np.partition(after, brief)[brief])
    half_at, end = (first_true(after <= top - share * (top - trough)) for share in (0.5, 0.75))
    return top, trough, top_at + half_at, top_at + end


def _joined(traces: Traces, found: list[Candidate]) -> list[Candidate]:
    """Make one beat of a spike and its dome, and of a beat and its afterdepolarisations."""
    beats: list[Candidate] = []
    for second in found:
        first = beats[-1] if beats else None
        if first and _is_dome(traces, first, second):
            low = min(first.low, max(second.low, second.trough))
            rise = max(first.rise, second.rise)
            beats[-1] = replace(second, rise_at=first.rise_at, rise=rise, low=low)
        elif first and _is_afterdepolarisation(traces, first, second):
            trough = min(first.trough, second.trough)
            beats[-1] = replace(first, trough=trough, half_at=second.half_at, end=second.end)
        else:
            beats.append(second)
    return beats


def _is_dome(traces: Traces, first: Candidate, second: Candidate) -> bool:
    """A climb that only returns to where the first rise began is the end of a biphasic wave."""
    soonest = min(traces.steps(REFRACTORY_MS), REFRACTORY_SHARE * second.width)
    climbs_above = second.top - first.low > SMALLEST_TURN * first.height
    return second.rise_at - first.rise_at < soonest and climbs_above


def _is_afterdepolarisation(traces: Traces, first: Candidate, second: Candidate) -> bool:
    is_long = first.width > traces.steps(EAD_SHORTEST_BEAT_MS)
    deepest = EAD_DEEPEST_TAKE_OFF if is_long else SMALLEST_FALL
    return (
        first.top - first.trough < deepest * first.height
        and second.rise_at - first.rise_at < traces.steps(LONGEST_BEAT_MS)
        and _steepness(traces, second) < EAD_STEEPEST * _steepness(traces, first)
    )


def _steepness(traces: Traces, beat: Candidate) -> float:
    reach = traces.outline_width
    around = traces.despiked[max(0, beat.rise_at - reach) : beat.last_rise_at + reach + 1]
    return float(change_over(around, max(1, reach // 8)).max())


def _whole_beats(traces: Traces, found: list[Candidate]) -> list[Candidate]:
    """Drop steps and artefacts. Keep a beat that the next one, or the trace's end, cuts short."""
    typical = float(traces.beat_width)
    if whole := [one for one in found if one.falls]:
        widths, heights = np.array([(one.width, abs(one.height)) for one in whole]).T
        areas = heights * np.minimum(widths, traces.steps(WIDE_BEAT_MS))
        typical = float(widths[weighted_median_at(widths, areas)])
    elif traces.size > traces.steps(BLOCK_MS):
        return []
    narrowest = NARROWEST_BEAT * min(typical, traces.steps(WIDE_BEAT_MS))
    beats = []
    for beat, stop in zip(found, [*(one.rise_at for one in found[1:]), traces.size], strict=False):
        room = stop - beat.rise_at
        if beat.falls:
            if beat.width >= narrowest:
                beats.append(beat)
        elif narrowest / 2 < room < 2 * typical and (
            beat.top - beat.trough > SMALLEST_TURN * beat.height
            or (stop == traces.size and beats and beat.rise > beats[-1].rise / 2)
        ):
            beats.append(
                replace(beat, half_at=stop - 1, end=stop - 1) if stop == traces.size else beat
            )
    return beats


def _stand_out(traces: Traces, beats: list[Candidate], rise: FloatArray) -> bool:
    """Whether these are beats and not noise, which has no outliers and is the same backwards."""
    quick = change_over(traces.outline, traces.outline_width // 2 + 1)
    for change in (rise, quick):
        sizes = [change[one.rise_at : one.top_at + 1].max() for one in spread_out(beats)]
        if np.quantile(sizes, LARGE_QUANTILE) > OUTLIER_SD * _scatter(traces, change):
            return True
    height = median(np.array([beat.height for beat in beats]))
    cycles = np.diff([float(beat.rise_at) for beat in beats])
    is_regular = len(beats) >= FEWEST_REGULAR_BEATS and (
        cycles.std() < REGULAR_SCATTER * cycles.mean()
    )
    by_chance = CHANCE_SKEWNESS[0] + (0 if is_regular else CHANCE_SKEWNESS[1] / len(beats) ** 0.5)
    if height > OUTLIER_SD * traces.outline_noise and _skewness(traces) > by_chance:
        return True
    # A trace that is little but one beat has no quiet part, and too few slopes for a skewness.
    largest = max(beats, key=lambda one: one.height)
    return (
        traces.size < min(traces.steps(BLOCK_MS), 4 * largest.width)
        and len(beats) <= 2
        and largest.top - min(largest.low, largest.trough) > LONE_BEAT_SD * traces.noise
        and upstroke_advantage(traces, [largest]) > 1
    )


def _scatter(traces: Traces, change: FloatArray) -> float:
    """The SD of the outline's changes, and no less than white noise or rounding would give."""
    sparse = change[:: max(traces.outline_width // 4, change.size // 10_000, 1)]
    rounding = 1e-9 * max(abs(float(traces.outline[0])), float(np.ptp(sparse)))
    return max(robust_sd(sparse), 2**0.5 * traces.outline_noise, rounding)


def _skewness(traces: Traces) -> float:
    """Of the outline's slopes, in a typical block."""
    span = traces.outline_width
    every = span // 4 + 1
    change = traces.outline[span::every] - traces.outline[:-span:every]
    length = min(change.size, traces.steps(BLOCK_MS) // every)
    if not length or not change.any():
        return 0.0
    blocks = change[: change.size - change.size % length].reshape(-1, length) / np.abs(change).max()
    blocks -= blocks.mean(axis=1, keepdims=True)
    squares = blocks * blocks
    cubed_sd = np.maximum(squares.mean(axis=1) ** 1.5, np.finfo(float).tiny)
    return median((squares * blocks).mean(axis=1) / cubed_sd)
