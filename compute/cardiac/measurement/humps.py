"""The outline of each rise and what follows it, and which outlines together make one beat."""

from dataclasses import dataclass, replace

import numpy as np

from compute.cardiac.measurement.views import (
    Views,
    change_over,
    first_at_or_below,
    last_at_or_below,
)

LONGEST_BEAT_MS = 4000.0
SMALLEST_FALL = 0.4  # Of the beat's own height.
DEEPEST_TAKE_OFF = 0.6  # Of an afterdepolarisation, as the part of the beat's height lost.
NARROWEST_BEAT = 0.2  # Of the typical width.


@dataclass(frozen=True)
class Hump:
    """The outline of a beat."""

    rise_at: int
    rise: float
    low: float
    top: float
    trough: float
    end: int
    """Where three quarters of the way from the top to the following trough are covered."""

    @property
    def width(self) -> int:
        return self.end - self.rise_at

    @property
    def height(self) -> float:
        return self.top - self.low

    @property
    def falls(self) -> bool:
        return self.top - self.trough >= SMALLEST_FALL * self.height


def outline_beats(views: Views, rises: dict[int, float], smallest: float) -> list[Hump]:
    """The beats that start with `rises`, which gives the size of each rise by its position."""
    edges = [0, *rises, views.body.size]
    humps = [
        _outline(views, previous, start, following, rises[start])
        for previous, start, following in zip(edges, edges[1:], edges[2:], strict=False)
    ]
    return _without_debris([hump for hump in _join(views, humps) if hump.height >= smallest], views)


def foot_of(views: Views, hump: Hump, earliest: int) -> int:
    """Where the upstroke leaves diastole: going back, where a tenth of its slope is left."""
    start = min(max(earliest, hump.rise_at - views.steps(200)), hump.rise_at)
    slope = np.diff(views.body[start : hump.rise_at + views.steps(10) + 1])
    if slope.size == 0:
        return start
    steepest = int(slope.argmax())
    foot = start + (last_at_or_below(slope[:steepest], slope[steepest] / 10) or 0)
    return min(foot, hump.rise_at)


def _outline(views: Views, previous: int, start: int, following: int, rise: float) -> Hump:
    beat = views.body[start : min(following, start + views.steps(LONGEST_BEAT_MS))]
    climb = beat[: views.steps(250)]
    fall = climb - np.minimum.accumulate(beat[::-1])[::-1][: climb.size]
    top_at = int(fall.argmax() if fall.max() > rise / 10 else climb.argmax())
    top, after = float(beat[top_at]), beat[top_at:]
    ignored = min(views.steps(40), after.size // 10)  # A dip before the next upstroke is no rest.
    trough = float(np.partition(after, ignored)[ignored])
    low = float(views.body[max(previous, start - views.steps(60)) : start + 1].min())
    if start < views.steps(20):
        low = min(low, float(views.clean[0]), top - rise)
    fallen = first_at_or_below(after, trough + (top - trough) / 4) or 0
    return Hump(start, rise, low, top, trough, start + top_at + fallen)


def _join(views: Views, humps: list[Hump]) -> list[Hump]:
    """Make one beat of a spike and its dome, a beat and its afterdepolarisation, and the like."""
    joined: list[Hump] = []
    for hump in humps:
        if joined and _continues(views, joined[-1], hump):
            joined[-1] = _merged(views, joined[-1], hump)
        else:
            joined.append(hump)
    return joined


def _continues(views: Views, first: Hump, second: Hump) -> bool:
    gap = second.rise_at - first.rise_at
    if gap < min(views.steps(120), 0.75 * second.width) and second.falls:
        return True
    if not first.falls and gap < views.steps(120):
        return True
    # Only a long beat has an afterdepolarisation this far down; a short one has alternans.
    long = first.width > views.steps(150)
    unfinished = (
        first.top - first.trough < (DEEPEST_TAKE_OFF if long else SMALLEST_FALL) * first.height
    )
    return (
        unfinished
        and gap < views.steps(LONGEST_BEAT_MS)
        and second.rise < 0.7 * first.rise
        and _abruptness(views, second) < 0.4 * _abruptness(views, first)
    )


def _abruptness(views: Views, hump: Hump) -> float:
    """The greatest rise in 6 ms, which tells a premature upstroke from a slow rebound."""
    around = views.clean[max(0, hump.rise_at - views.steps(20)) : hump.rise_at + views.steps(20)]
    return float(change_over(around, views.steps(3)).max())


def _merged(views: Views, first: Hump, second: Hump) -> Hump:
    """The first rise stays the upstroke, unless the trace was back at rest before the second."""
    between = views.clean[first.rise_at : second.rise_at + 1]
    after_top = between[int(between[: between.size // 2 + 1].argmax()) :]
    at_rest = after_top < first.low + 0.2 * (second.top - first.low)
    if first.falls and at_rest.sum() >= views.steps(15):
        return replace(second, low=min(first.low, second.low))
    top, trough = max(first.top, second.top), min(first.trough, second.trough)
    return Hump(first.rise_at, max(first.rise, second.rise), first.low, top, trough, second.end)


def _without_debris(humps: list[Hump], views: Views) -> list[Hump]:
    """Drop steps in the baseline and remains of artefacts; keep a beat that the end cuts short."""
    whole = [hump for hump in humps if hump.falls]
    if not whole:
        return []
    widths = np.array([hump.width for hump in whole])
    areas = np.minimum(widths, views.steps(300)) * np.array([hump.height for hump in whole])
    width = np.quantile(widths, 0.5, weights=areas + 1e-300, method="inverted_cdf")
    narrowest = NARROWEST_BEAT * min(float(width), views.steps(300))
    beats = [
        hump
        for hump, following in zip(humps, [*humps[1:], None], strict=True)
        if hump.width >= narrowest and (hump.falls or _is_interrupted(hump, following, width))
    ]
    last = humps[-1]
    left = views.body.size - last.rise_at
    if not last.falls and views.steps(20) < left < 2 * width and last.rise > beats[-1].rise / 2:
        beats.append(replace(last, end=views.body.size - 1))
    return beats


def _is_interrupted(hump: Hump, following: Hump | None, typical_width: float) -> bool:
    """Whether a beat had begun to repolarise when a premature one took off."""
    soon = following is not None and following.rise_at - hump.rise_at < 2 * typical_width
    return soon and hump.top - hump.trough > 0.15 * hump.height
