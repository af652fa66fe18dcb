"""The upward deflections of a trace, and their measures: the candidates for spikes."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.errors import InputError
from compute.iap.traces import Trace

NOTCH_MS = 2.0
NOTCH_LEVEL = 0.45
"""Two summits within a refractory period are one notched spike, if the trace between them stays
above this share of their height: a membrane must repolarise before it can fire again."""
AFTERPOTENTIAL_MS = 20.0
AFTERPOTENTIAL_WIDTHS = 1.75
AFTERPOTENTIAL_SHARE = 0.2
"""A summit within this time of another is its afterpotential, if it is within this many of its own
half-widths or has under this share of the prominence. The spikes of a train are two half-widths
apart or more, as the crests of a sine wave are."""
RIPPLE_SHARE = 0.4
"""A peak with less than this share of another's prominence is a ripple on it, not a neighbour."""
TOP_LEVEL = 0.9
"""The share of its height at which a deflection's top begins."""

_MOST_PEAKS = 200_000


@dataclass(frozen=True)
class Deflection:
    """A rise and fall of the potential. Positions are in samples.

    Attributes
    ----------
    summits : tuple of int
        Its peaks: several, if it has a notch or an afterpotential.
    peak : int
        The highest of them.
    height_mv : float
        The peak above the higher of the troughs on its two sides.
    rise, fall : float
        Where it passes half height.
    top_start, top_end : float
        Where it passes `TOP_LEVEL`.
    """

    summits: tuple[int, ...]
    peak: int
    height_mv: float
    rise: float
    fall: float
    top_start: float
    top_end: float

    @classmethod
    def measure(
        cls, potential: FloatArray, summits: tuple[int, ...], first: int, last: int
    ) -> Self:
        """Measure the deflection that has these summits, within samples `first` to `last`."""
        peak = max(summits, key=potential.__getitem__)
        trough = max(potential[first:peak].min(), potential[peak + 1 : last + 1].min())
        height = float(potential[peak] - trough)

        def crossings(share: float) -> tuple[float, float]:
            level = trough + share * height
            above = [summit for summit in summits if potential[summit] > level] or [peak]
            before, after = potential[first : above[0] + 1][::-1], potential[above[-1] : last + 1]
            return above[0] - _falls_to(level, before), above[-1] + _falls_to(level, after)

        return cls(summits, peak, height, *crossings(0.5), *crossings(TOP_LEVEL))

    @property
    def width(self) -> float:
        """The half-width, in samples."""
        return self.fall - self.rise


def find_deflections(trace: Trace, smallest_mv: float, widest_ms: float) -> list[Deflection]:
    """Everything that rises and falls by `smallest_mv`, within twice `widest_ms` of its peak."""
    reach = int(np.clip(2 * widest_ms / trace.step_ms, 3, trace.potential_mv.size))
    # The slight tilt breaks ties, or equal samples on one summit would each count as a peak.
    potential = trace.potential_mv - np.linspace(0, 1e-6, trace.potential_mv.size)
    lowest_near = scipy.ndimage.minimum_filter1d(potential, 2 * reach + 1)
    peaks, found = scipy.signal.find_peaks(
        potential,
        height=lowest_near + smallest_mv,
        plateau_size=(1, reach),
        prominence=smallest_mv,
        wlen=2 * reach + 1,
    )
    if peaks.size > _MOST_PEAKS:
        raise InputError(
            f"The signal has {peaks.size} peaks, and at most {_MOST_PEAKS} can be examined. "
            "Choose a stretch with start_s and end_s, or raise detection.min_height_mv.",
            "signal",
        )
    prominence = dict(zip(peaks.tolist(), found["prominences"].tolist(), strict=True))
    joined = _join_summits(potential, prominence, reach, trace.step_ms)

    def limit(one: Deflection, others: Iterable[int], edge: int) -> int:
        """The trough towards the nearest neighbour that is no ripple, or else `edge`."""
        for other in map(joined.__getitem__, others):
            if abs(other.peak - one.peak) >= abs(edge - one.peak):
                break
            if prominence[other.peak] >= RIPPLE_SHARE * prominence[one.peak]:
                left, right = sorted((one.summits, other.summits))
                return trough_between(potential, left[-1], right[0])
        return edge

    return [
        Deflection.measure(
            potential,
            one.summits,
            limit(one, range(index - 1, -1, -1), max(one.summits[0] - reach, 0)),
            limit(one, range(index + 1, len(joined)), one.summits[-1] + reach),
        )
        for index, one in enumerate(joined)
    ]


def trough_between(potential: FloatArray, first: int, last: int) -> int:
    return first + int(potential[first:last].argmin())


def _falls_to(level: float, values: FloatArray) -> float:
    """After how many samples `values` first fall to `level`, by linear interpolation."""
    below = int((values <= level).argmax())
    if not below:
        return 0.0
    return below - float((level - values[below]) / (values[below - 1] - values[below]))


def _join_summits(
    potential: FloatArray, prominence: dict[int, float], reach: int, step_ms: float
) -> list[Deflection]:
    """A deflection for each peak, except that notches and afterpotentials join their spike."""
    peaks = list(prominence)
    troughs = [0, *(trough_between(potential, *pair) for pair in pairwise(peaks)), potential.size]
    joined: list[Deflection] = []
    start = 0
    for peak, (before, after) in zip(peaks, pairwise(troughs), strict=False):
        first, last = max(before, peak - reach), min(after, peak + reach)
        one = Deflection.measure(potential, (peak,), first, last)
        if joined and _is_part_of(joined[-1], one, potential, prominence, step_ms):
            one = Deflection.measure(potential, (*joined.pop().summits, peak), start, last)
        else:
            start = first
        joined.append(one)
    return joined


def _is_part_of(
    earlier: Deflection,
    later: Deflection,
    potential: FloatArray,
    prominence: dict[int, float],
    step_ms: float,
) -> bool:
    """Whether `later` is the far side of a notch in `earlier`, or its afterpotential."""
    gap = later.peak - earlier.peak
    slow = gap < AFTERPOTENTIAL_WIDTHS * later.width
    slight = prominence[later.peak] < AFTERPOTENTIAL_SHARE * prominence[earlier.peak]
    if (slow or slight) and gap * step_ms < AFTERPOTENTIAL_MS:
        return True
    if gap * step_ms >= NOTCH_MS:
        return False
    foot = potential[max(earlier.peak - 2 * gap, 0) : earlier.peak].min()
    notch = potential[earlier.peak : later.peak].min()
    lower_summit = min(potential[earlier.peak], potential[later.peak])
    return bool(notch - foot > NOTCH_LEVEL * (lower_summit - foot))
