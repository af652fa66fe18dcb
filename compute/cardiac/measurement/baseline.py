"""The baseline of each beat: a straight line from the true diastole before it to that after.

A diastole is true once repolarisation is over. The tail of a beat that the next one cuts short
says only that the baseline is no higher.
"""

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.measurement.detection import SMALLEST_RISE, SMALLEST_TURN, Candidate, fall_from
from compute.cardiac.measurement.smoothing import (
    STIMULUS_MEDIAN_MS,
    WIDE_BEAT_MS,
    Traces,
    last_true,
    spread_out,
)
from compute.cardiac.measurement.upstroke import Upstroke
from compute.statistics import median

SETTLING = 4
"""Repolarisation is over this many times its 50 to 75% time after 75%: an exponential tail then
has 1.6% left, and a sigmoid one 0.4%."""
SHORTEST_DIASTOLE = 0.08
"""Of a beat's width. Less rest than this may be all dip or artefact."""
LATE_SHARE, LONGEST_WINDOW_MS = 0.6, 150.0
"""The level is the median of this last share of a diastole, and of at most this long, since an
undershoot comes early."""
FURTHEST_DIASTOLE_BEATS = 4
"""Spans an S2, S3 and S4. Further from a true diastole, drift makes the line a guess."""
SHARPEST_BEND = 0.2
"""Of the height. A line misses a baseline that bends more between beats by 2.5%, or 5 ms."""
AGREEMENT = 0.05
"""Of the height: two levels this close are the same rest."""
FLAT_LEAD_IN_MS = (8.0, 16.0)
"""Over this range of flat lead-in, trust passes to it from a tail that ends lower."""
LONGER_THAN_A_DIP_MS = (25.0, 50.0)
"""Over this range it also passes from a tail that ends higher, since no dip is flat so long."""
DEEPEST_UNDERSHOOT = 0.3
"""Of the height. A brief lead-in further above the tail than this is not rest."""
LONG_LEAD_IN_MS = 100.0
"""A single beat with this much before it needs no help from its tail."""
SLOWEST_DECAY = 0.8
"""A tail is extrapolated as if each fall were at most this share of the one before."""
SPONTANEOUS_CLIMB = 0.03
"""Of the whole swing. An unpaced cell whose diastole climbs more is a pacemaker,"""
PACEMAKER_CLIMB = (0.12, 0.4)
"""as is any in this range, paced or not. More still is a biphasic electrogram."""
STIMULUS_SIZE = 0.15
"""Of the height: a pulse this large in the last `LONGEST_WINDOW_MS` of diastole is a stimulus."""


@dataclass(frozen=True)
class Baseline:
    """A line through `level` at step `at`, changing by `slope` a step."""

    at: float
    level: float
    slope: float = 0.0
    certain: bool = True

    def under(self, position: float) -> float:
        return self.level + self.slope * (position - self.at)

    def between(self, start: int, stop: int) -> FloatArray:
        return self.under(start) + self.slope * np.arange(stop - start)


def true_diastoles(
    traces: Traces, beats: list[Candidate], upstrokes: list[Upstroke]
) -> list[range | None]:
    """The steps of rest before each beat and after the last; None where there are too few."""
    starts = [_rest_in_lead_in(traces, beats[0], upstrokes[0])]
    starts += [_rest_after(one.half_at, one.end) if one.falls else traces.size for one in beats]
    stops = [one.quiet_until for one in upstrokes] + [_end_of_tail(traces, beats, upstrokes)]
    shortest = max(2, SHORTEST_DIASTOLE * min(traces.beat_width, traces.steps(WIDE_BEAT_MS)))
    return [
        range(start, stop) if stop - start >= shortest else None
        for start, stop in zip(starts, stops, strict=True)
    ]


def before_upstrokes(
    traces: Traces, beats: list[Candidate], upstrokes: list[Upstroke], diastoles: list[range | None]
) -> list[Baseline]:
    """Lines through the late part of each true diastole."""
    if len(beats) == 1:
        return [_single_beat(traces, beats[0], upstrokes[0], diastoles)]
    rests = list(diastoles)
    usual = median(np.array([len(one) for one in rests[1:-1] if one], dtype=np.float64))
    for index in (0, -1):  # The trace's ends may leave only a dip, or only an undershoot.
        if len(rests[index] or ()) < LATE_SHARE * np.fmin(usual, traces.steps(LONGEST_WINDOW_MS)):
            rests[index] = None
    points = {index: _late_level(traces, rest) for index, rest in enumerate(rests) if rest}
    doubtful = _bends(points, beats)
    points |= (guessed := _take_offs(traces, beats, upstrokes, list(points)))
    order = sorted(points)
    for before, index, after in zip([0, *order], order, [*order[1:], len(beats)], strict=False):
        if index in guessed:
            doubtful.update(range(before, after))
    lines = _lines([points[index] for index in order], upstrokes)
    return [
        replace(line, certain=False) if index in doubtful else line
        for index, line in enumerate(lines)
    ]


def through_minima(
    traces: Traces, beats: list[Candidate], upstrokes: list[Upstroke]
) -> list[Baseline] | None:
    """Lines through the maximum diastolic potential after each beat; None if none is reached."""
    points = []
    for beat, stop in zip(beats, [*(one.foot for one in upstrokes[1:]), traces.size], strict=True):
        lowest = beat.end + int(traces.outline[beat.end : max(stop, beat.end + 1)].argmin())
        if lowest < traces.size - traces.outline_width:
            points.append((float(lowest), float(traces.outline[lowest])))
    return _lines(points, upstrokes) if points else None


def is_pacemaker(
    traces: Traces,
    beats: list[Candidate],
    upstrokes: list[Upstroke],
    lines: list[Baseline],
    is_cell: bool,
) -> bool:
    """Whether the potential climbs between beats, as in a cell that fires by itself."""
    climbs, creeps, pulses = [], [], []
    for beat, upstroke, line in spread_out(list(zip(beats, upstrokes, lines, strict=True))):
        if beat.falls and beat.top > beat.trough:
            before = slice(
                max(0, upstroke.foot - traces.steps(LONGEST_WINDOW_MS)), upstroke.foot + 1
            )
            pulse = np.abs(traces.coarse[before] - traces.despiked[before]).max()
            pulses.append(pulse / (beat.top - beat.trough))
            climbs.append((line.under(beat.end) - beat.trough) / (beat.top - beat.trough))
            late = max(0, upstroke.foot - 2 * traces.outline_width)
            creeps.append((traces.outline[late] - line.under(late)) / (beat.top - beat.trough))
    is_spontaneous = is_cell and median(np.array(pulses)) < STIMULUS_SIZE
    climb, creep = median(np.array(climbs)), median(np.array(creeps))
    if is_spontaneous and climb + max(creep, 0) > SPONTANEOUS_CLIMB:
        return True
    return PACEMAKER_CLIMB[0] < climb < PACEMAKER_CLIMB[1]


def _rest_after(half_at: int, end: int) -> int:
    return end + SETTLING * max(1, end - half_at)


def _rest_in_lead_in(traces: Traces, beat: Candidate, upstroke: Upstroke) -> int:
    """The trace may start in an earlier beat."""
    lead_in = traces.outline[: max(1, upstroke.quiet_until - traces.outline_width)]
    top, trough, half_at, end = fall_from(traces, int(lead_in.argmax()), lead_in.size)
    return _rest_after(half_at, end) if top - trough > SMALLEST_RISE * beat.height else 0


def _end_of_tail(traces: Traces, beats: list[Candidate], upstrokes: list[Upstroke]) -> int:
    """When the next beat is due, and before any rise of one that the trace's end cuts off."""
    last = beats[-1]
    cycle = median(np.diff([float(one.quiet_until) for one in upstrokes]))
    due = upstrokes[-1].quiet_until + round(cycle) if len(beats) > 1 else last.end + 3 * last.width
    rest = _rest_after(last.half_at, last.end)
    # One cycle is no rhythm, and a fast one leaves no rest. Their end may.
    if len(beats) == 2 or due < rest + SHORTEST_DIASTOLE * last.width:
        due = rest + max(last.width, traces.steps(LONGEST_WINDOW_MS))
    tail = traces.despiked[last.end : due]
    return last.end + 1 + last_true(tail <= median(tail) + SMALLEST_TURN * last.height)


def _late_level(traces: Traces, rest: range) -> tuple[float, float]:
    length = min(traces.steps(LONGEST_WINDOW_MS), max(1, round(LATE_SHARE * len(rest))))
    return rest.stop - (length + 1) / 2, median(traces.despiked[rest.stop - length : rest.stop])


def _take_offs(
    traces: Traces, beats: list[Candidate], upstrokes: list[Upstroke], true: list[int]
) -> dict[int, tuple[float, float]]:
    """What stands in for the baseline before each beat that is far from the `true` diastoles."""
    reach = range(-FURTHEST_DIASTOLE_BEATS, FURTHEST_DIASTOLE_BEATS + 1)
    # Rest at the trace's ends alone does not make a fast rhythm's baseline known.
    near = {index + step for index in true if 0 < index < len(beats) for step in reach}
    if len(beats) <= FURTHEST_DIASTOLE_BEATS and true:
        return {}
    lows = {
        index: _take_off(traces, beats[index - 1], upstrokes[index])
        for index in range(1, len(beats))
        if index not in near
    }

    def is_raised(index: int) -> bool:
        """Above the take-offs on both sides, as after the long beat of alternans."""
        around = max(lows[one][1] for one in (index - 1, index + 1) if one in lows)
        return lows[index][1] > around + AGREEMENT * beats[index].height

    alone = {index for index in lows if index - 1 not in lows and index + 1 not in lows}
    return {index: low for index, low in lows.items() if index in alone or not is_raised(index)}


def _take_off(traces: Traces, before: Candidate, upstroke: Upstroke) -> tuple[float, float]:
    """The lowest level before an upstroke, but no lower than the outline is heading: not a dip."""
    start = min(before.end, upstroke.foot)
    lowest = start + int(traces.outline[start : upstroke.foot + 1].argmin())
    heading = 2 * traces.outline[lowest] - traces.outline[max(0, lowest - traces.outline_width)]
    return upstroke.foot - 1, float(max(heading, traces.despiked[start : upstroke.foot + 1].min()))


def _bends(points: dict[int, tuple[float, float]], beats: list[Candidate]) -> set[int]:
    """The beats beside a diastole that lies far off the line between its neighbours."""
    if len(points) < 3:
        return set()
    places, levels = np.array(list(points.values())).T
    share = (places[1:-1] - places[:-2]) / np.maximum(places[2:] - places[:-2], 1)
    bends = 2 * np.abs(levels[1:-1] - levels[:-2] - share * (levels[2:] - levels[:-2]))
    limit = SHARPEST_BEND * median(np.array([beat.height for beat in beats]))
    bent = np.array(list(points))[1:-1][bends > limit]
    return {*bent.tolist(), *(bent - 1).tolist()}


def _lines(points: list[tuple[float, float]], upstrokes: list[Upstroke]) -> list[Baseline]:
    """For each beat the line between the points on either side; at the ends, the nearby drift."""
    places, levels = np.array(points).T
    slopes = np.diff(levels) / np.maximum(np.diff(places), 1)
    lines = []
    for following in np.searchsorted(places, [one.activation for one in upstrokes]).tolist():
        if 0 < following < len(points):
            slope = float(slopes[following - 1])
        else:  # The gentler of the two nearest slopes, if they agree in sign.
            nearest = slopes[-2:] if following else slopes[:2]
            slope = median(np.append(nearest, 0.0)) if nearest.size == 2 else 0.0
        lines.append(Baseline(*points[max(0, following - 1)], slope))
    return lines


def _single_beat(
    traces: Traces, beat: Candidate, upstroke: Upstroke, diastoles: list[range | None]
) -> Baseline:
    """Weigh a short lead-in, which may be a dip, against the tail, which may be an undershoot."""
    before, after = diastoles
    if before and len(before) >= traces.steps(LONG_LEAD_IN_MS):
        rests = [before, after] if len(after or ()) >= traces.steps(LONG_LEAD_IN_MS) else [before]
        return _lines([_late_level(traces, rest) for rest in rests if rest], [upstroke])[0]
    lead_in, flat_ms = _flattest(traces, traces.despiked[: upstroke.foot + 1], beat.height)
    if after:
        ending = heading = _late_level(traces, after)[1]
    else:
        ending, heading = _heading(traces, beat, _end_of_tail(traces, [beat], [upstroke]))
    tail = min(max(lead_in, heading), ending) if flat_ms else heading
    gap = (lead_in - tail) / (beat.top - min(tail, beat.low))
    trusted_ms = FLAT_LEAD_IN_MS if 0 < gap < DEEPEST_UNDERSHOOT else LONGER_THAN_A_DIP_MS
    level = tail + float(np.interp(flat_ms, trusted_ms, (0, 1))) * (lead_in - tail)
    if flat_ms >= FLAT_LEAD_IN_MS[0]:
        certain = abs(lead_in - ending) <= AGREEMENT * beat.height
    else:  # The tail is rest unless all that comes before the upstroke is higher.
        lowest = float(traces.coarse[: upstroke.foot + 1].min())
        certain = bool(after) and lowest - ending <= AGREEMENT * beat.height
    return Baseline(upstroke.foot, level, certain=certain)


def _flattest(traces: Traces, lead_in: FloatArray, height: float) -> tuple[float, float]:
    """The level at which `lead_in` spends longest, and how long in ms: 0 if the median made it."""
    ordered, band = np.sort(lead_in), AGREEMENT * height + traces.noise
    counts = np.searchsorted(ordered, ordered + band, side="right") - np.arange(ordered.size)
    lowest = ordered[counts.argmax()]
    flat = lead_in[(lead_in >= lowest) & (lead_in <= lowest + band)]
    is_own = lead_in.size > traces.steps(STIMULUS_MEDIAN_MS) // 2
    # A mean in which a sample counts for less the nearer it is to the upstroke's foot, and the
    # further from the flat level, so that no single sample moves it much.
    nearness = np.maximum(0, 1 - ((lead_in - median(flat)) / band) ** 2) ** 2
    to_foot = np.arange(lead_in.size, 0, -1) ** 2
    level = float(np.average(lead_in, weights=nearness * to_foot)) if band > 0 else float(lowest)
    return level, flat.size * traces.step_ms * is_own


def _heading(traces: Traces, beat: Candidate, stop: int) -> tuple[float, float]:
    """The level at which an unfinished tail ends, and where it would settle (Aitken's method)."""
    length = max(1, min(max(beat.end - beat.half_at, traces.outline_width // 2), stop // 4))
    levels = [
        median(traces.despiked[max(0, end - length) : max(1, end)])
        for end in range(stop - 3 * length, stop + 1, length)
    ]
    falls = -np.diff(levels)
    if falls[2] < 0 or falls[1] < min(falls[2], falls[0], AGREEMENT * beat.height):
        return levels[2], levels[2]  # It had settled, and then the next beat's dip or foot began.
    fall = max(0.0, falls[2] - 2 * traces.noise / length**0.5)  # Noise is not extrapolated.
    ratio = min(fall / falls[1], SLOWEST_DECAY) if falls[1] > 0 else 0.0
    return levels[3], float(levels[3] - fall * ratio / (1 - ratio))
