"""The diastolic baseline of each beat: a straight line from the diastole before to that after."""

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.measurement.humps import Hump
from compute.cardiac.measurement.views import Views, change_over
from compute.statistics import median

LONGEST_WINDOW_MS = 150.0
SHORTEST_LEAD_IN_MS = 30.0  # Any less before the first beat may be all dip or artefact.
SHORTEST_FLAT_MS = 8.0  # A lone beat has little else, so a flat lead-in counts from here.
LONG_LEAD_IN_MS = 100.0
AGREEMENT = 0.05  # Of the beat's height, between two levels that are both diastole.
FURTHEST_REST = 0.2  # Of the beat's height, from a brief lead-in to the tail.
SETTLED_FALL = 0.04  # Of the beat's height, in the last 20 ms of the trace.
RAISED_TAKE_OFF = 0.15  # Of the beat's height.
PACEMAKER_SAG = (0.12, 0.4)  # Of the whole swing. Any more is a biphasic electrogram.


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
        return self.level + self.slope * (np.arange(start, stop) - self.at)


@dataclass(frozen=True)
class _Anchor:
    at: float
    level: float
    rested: bool = True


def before_upstrokes(views: Views, humps: list[Hump], feet: list[int]) -> list[Baseline]:
    """Lines through the median of each late diastole."""
    if len(humps) == 1 and (lead_in := _flat_lead_in(views, humps[0], feet[0])):
        return [_lone_baseline(views, humps[0], feet[0], lead_in)]
    anchors = [_lead_in(views, humps[0], feet[0])]
    anchors += [_diastole(views, hump, foot) for hump, foot in zip(humps, feet[1:], strict=False)]
    _drop_raised(anchors, humps)
    anchors.append(_tail(views, humps, feet))
    known = [anchor for anchor in anchors if anchor]
    if not known:
        return [
            _without_diastole(views, hump, foot) for hump, foot in zip(humps, feet, strict=True)
        ]
    return _lines(known, feet)


def through_minima(views: Views, humps: list[Hump], feet: list[int]) -> list[Baseline]:
    """Lines through the lowest point after each beat: the maximum diastolic potential."""
    anchors = []
    for hump, stop in zip(humps, [*feet[1:], views.body.size], strict=True):
        lowest = hump.end + int(views.body[hump.end : max(stop, hump.end + 1)].argmin())
        if lowest < views.body.size - views.steps(10):
            anchors.append(_Anchor(lowest, float(views.body[lowest])))
    return _lines(anchors, feet) if anchors else before_upstrokes(views, humps, feet)


def depolarises_in_diastole(humps: list[Hump], lines: list[Baseline]) -> bool:
    """Whether the potential creeps up between beats, as in a cell that paces itself."""
    sags = [
        (line.under(hump.end) - hump.trough) / (hump.top - hump.trough)
        for hump, line in zip(humps, lines, strict=True)
        if hump.falls and hump.top > hump.trough
    ]
    return bool(sags) and PACEMAKER_SAG[0] < median(np.array(sags)) < PACEMAKER_SAG[1]


def _window(views: Views, start: int, stop: int) -> _Anchor:
    """The median of the later part of a diastole, which a dip or an artefact does not move."""
    length = max(1, min(views.steps(LONGEST_WINDOW_MS), round(0.6 * (stop - start))))
    window = views.clean[max(0, stop - length + 1) : stop + 1]
    return _Anchor(stop - (window.size - 1) / 2, median(window), stop - start >= views.steps(10))


def _rest_after(hump: Hump) -> int:
    return hump.end + hump.width // 6


def _lead_in(views: Views, hump: Hump, foot: int) -> _Anchor | None:
    if foot < views.steps(SHORTEST_LEAD_IN_MS):
        return None
    lead_in = views.body[max(0, foot - views.steps(2 * LONGEST_WINDOW_MS)) : foot + 1]
    if foot < views.steps(LONG_LEAD_IN_MS) and np.ptp(lead_in) < 0.1 * hump.height:
        return _Anchor(foot / 2, median(views.clean[: foot + 1]))
    anchor = _window(views, 0, foot)
    if foot < views.steps(LONG_LEAD_IN_MS) and abs(anchor.level - hump.trough) > 0.1 * hump.height:
        return None
    return anchor


def _flat_lead_in(views: Views, hump: Hump, foot: int) -> _Anchor | None:
    """A short lead-in if it is level, or else its first half, which is furthest from any dip."""
    if not views.steps(SHORTEST_FLAT_MS) <= foot < views.steps(LONG_LEAD_IN_MS):
        return None
    for last in (foot, foot // 2):
        if np.ptp(views.clean[: last + 1]) < AGREEMENT * hump.height:
            return _Anchor(last / 2, median(views.coarse[: last + 1]))
    return None


def _lone_baseline(views: Views, hump: Hump, foot: int, lead_in: _Anchor) -> Baseline:
    """Choose between a lone beat's short lead-in and its tail, in doubt if they disagree.

    A short tail may be an after-dip or the slow end of the beat, so the lead-in comes first.
    """
    tail = _tail(views, [hump], [foot])
    ending = Baseline(tail.at, tail.level) if tail else _without_diastole(views, hump, foot)
    if foot < views.steps(SHORTEST_LEAD_IN_MS) and not _is_rest(views, hump, lead_in, ending.level):
        line = ending
    elif tail and views.body.size - hump.end >= views.steps(LONGEST_WINDOW_MS):
        [line] = _lines([lead_in, tail], [foot])
    else:
        line = Baseline(lead_in.at, lead_in.level)
    return replace(line, certain=abs(lead_in.level - ending.level) <= AGREEMENT * hump.height)


def _is_rest(views: Views, hump: Hump, lead_in: _Anchor, tail_level: float) -> bool:
    """A dip can fill a lead-in and look flat. It then lies lower than the tail is heading."""
    gap = tail_level - lead_in.level
    return abs(gap) < FURTHEST_REST * hump.height and gap <= _fall_to_come(views, hump)


def _fall_to_come(views: Views, hump: Hump) -> float:
    """How much further the tail would fall if it went on slowing as it does, in 100 ms at most."""
    stop = _before_next_rise(views, hump, views.body.size - 1)
    _, fall = _ending(views, hump, stop)
    _, earlier = _ending(views, hump, max(hump.end, stop - views.steps(20)))
    if fall <= 0:
        return 0.0
    ratio = fall / max(earlier, fall)
    return fall * sum(ratio**step for step in range(5))


def _diastole(views: Views, before: Hump, foot: int) -> _Anchor | None:
    return _window(views, _rest_after(before), foot)


def _drop_raised(anchors: list[_Anchor | None], humps: list[Hump]) -> None:
    """A beat that takes off before the last has repolarised shows no baseline."""
    levels = [anchor.level if anchor else humps[0].trough for anchor in anchors]
    levels.append(humps[-1].trough if humps[-1].falls else np.inf)
    for index in range(1, len(humps)):
        anchor = anchors[index]
        around = min(levels[max(0, index - 2) : index + 3])
        raised = levels[index] - around > RAISED_TAKE_OFF * humps[index - 1].height
        if anchor and not anchor.rested and raised:
            anchors[index] = None


def _tail(views: Views, humps: list[Hump], feet: list[int]) -> _Anchor | None:
    """The diastole after the last beat, at the phase at which the others were taken."""
    last, final = humps[-1], views.body.size - 1
    if not last.falls:
        return None
    if len(humps) > 1:
        due = feet[-1] + round(median(np.diff(feet).astype(np.float64)))
        start, stop = _rest_after(last), min(max(due, _rest_after(last) + views.steps(50)), final)
        if stop - start < min(views.steps(LONGEST_WINDOW_MS), 0.8 * (due - start)):
            return None
        anchor = _window(views, start, stop)
        return anchor if anchor.level - last.trough < 2 * RAISED_TAKE_OFF * last.height else None
    stop = _before_next_rise(
        views, last, min(final, last.end + max(views.steps(600), 2 * last.width))
    )
    _, fall = _ending(views, last, stop)
    if fall > SETTLED_FALL * (last.top - last.trough) + views.noise:
        return None
    return _window(views, max(_rest_after(last), (last.end + stop) // 2), stop)


def _before_next_rise(views: Views, hump: Hump, stop: int) -> int:
    """A cut-out beat may end on the foot of the next."""
    diastole = views.clean[hump.end : stop + 1]
    rested = diastole <= median(diastole) + 0.15 * hump.height
    return hump.end + int(np.flatnonzero(rested)[-1])


def _ending(views: Views, hump: Hump, stop: int) -> tuple[float, float]:
    """The level at `stop` and the fall in 20 ms there, from the medians of two last stretches."""
    length = max(views.steps(12), min(views.steps(50), (stop - hump.end) // 4))
    length = min(length, (stop + 1) // 2)
    earlier, later = map(median, np.split(views.clean[stop + 1 - 2 * length : stop + 1], 2))
    return later - (earlier - later) / 2, (earlier - later) * views.steps(20) / length


def _without_diastole(views: Views, hump: Hump, foot: int) -> Baseline:
    """A cut-out beat with no rest on either side: where its tail is heading, or its take-off."""
    take_off = median(views.clean[: foot + 1])
    level, fall = _ending(views, hump, views.body.size - 1)
    falls = -change_over(views.body[(hump.rise_at + hump.end) // 2 :], views.steps(10))
    heading = level - fall / 4
    slowing = fall < 0.7 * falls.max()
    return Baseline(foot, heading if slowing or heading < take_off else take_off, certain=False)


def _lines(anchors: list[_Anchor], feet: list[int]) -> list[Baseline]:
    """For each beat the line between the anchors on either side; at the ends, the nearby drift."""
    places = np.array([anchor.at for anchor in anchors])
    slopes = np.diff([anchor.level for anchor in anchors]) / np.maximum(np.diff(places), 1)
    lines = []
    for following in np.searchsorted(places, feet, side="right").tolist():
        anchor = anchors[max(0, following - 1)]
        if 0 < following < len(anchors):
            slope = float(slopes[following - 1])
        else:
            slope = _shared_drift(slopes[-2:] if following else slopes[:2])
        lines.append(Baseline(anchor.at, anchor.level, slope))
    return lines


def _shared_drift(slopes: FloatArray) -> float:
    """The gentler of two slopes that agree in sign, else none."""
    if slopes.size < 2 or slopes[0] * slopes[1] <= 0:
        return 0.0
    return float(slopes[np.abs(slopes).argmin()])
