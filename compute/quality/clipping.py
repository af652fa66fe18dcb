"""Clipping: the samples at which an amplifier or converter ran out of range.

A rail is a level at either end of the range where samples pile up: far more of them lie in a thin
band there than in any equally thin band just inside it. A diastole and a plateau pile up too, so
the pile must also be unnatural: the trace loses its noise there, or meets the level at a corner
instead of levelling off towards it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compute.arrays import BoolArray, FloatArray, runs
from compute.notices import Notice, Severity
from compute.statistics import median

BAND_WIDTHS = (1 / 512, 1 / 256, 1 / 128, 1 / 64, 1 / 32, 1 / 16)
"""How thick a noisy or sagging rail may be, as shares of the range. A converter's is exact."""
OVERSHOOTS = np.linspace(0, 1 / 32, 17)
"""How far a few samples may overshoot such a rail, as shares of the range."""
NEAR_SHARE = 1 / 3
"""Only samples within this share of the range from an end say anything about that end."""
PILE_RATIO = 3.0
"""A round summit, such as a sine's, has 1 / (√2 - 1) = 2.4 times as many in its top band."""
CHANCE_SDS = 3.0
"""A count must clear its limit by this many Poisson standard deviations."""
FEWEST_IN_NOISY_RAIL = 20
"""Fewer samples than this can share a band because two or three peaks are equally high."""
MANY_VISITS = 5
"""Fewer visits to an end leave too few samples on the way there to tell a corner from a curve."""
SHORTEST_FLAT_TOP = 3
"""Two equal samples can straddle a round summit."""
STEEP_STEPS = 6
"""Half its length beyond a rounded summit's flat top, the trace is about 4 converter steps down."""
SPARSE_STEPS = 20
"""With neighbouring samples this many converter steps apart, four coincide once in thousands."""
CORNER_SHARE = 0.31
"""Of the samples that approach a level, the share in the last quarter of the way: a quarter for a
straight line, and 0.37 or more for a parabola or an exponential."""
SHORTEST_APPROACH = 0.02
"""As a share of the range. A round summit that lost less than a quarter of this shows no corner."""
RESTING_SHARE = 0.15
"""A level that holds more of the samples may be a diastole or a plateau, even with a corner."""
QUIETER = 0.4
"""A rail has at most this share of the roughness of the rest. A diastole has about the same."""
NOISY_SHARE = 0.05
"""Noise reverses a trace's curvature at more of its samples than this, and a waveform at fewer."""
FAINTEST_NOISE = 1e-4
"""As a share of the range. A simulation's numerical ripple is smaller."""
CAUTION_SHARE = 0.001
SERIOUS_SHARE = 0.05
"""Clipping 0.1% of Gaussian samples takes 0.1% from their RMS, and clipping 5% takes 4.5%."""

_SAME = 1e-9
"""Values that differ by less than this share of the range differ by arithmetic alone."""
_SAMPLES_JUDGED = 20_000
"""Enough to judge the noise and the converter's step, whatever the length of the recording."""
_LEVELS_IN_APPROACH = 8
_SPILL = 1 / 128
_BAND_STARTS = np.arange(0, 3.5, 0.5)


@dataclass(frozen=True)
class Clipping:
    """Which samples sit at the upper rail, and which at the lower."""

    high: BoolArray
    low: BoolArray

    @property
    def either(self) -> BoolArray:
        """The samples at one rail or the other."""
        return self.high | self.low

    @property
    def share(self) -> float:
        """The share of all samples that are clipped, from 0 to 1."""
        return int(np.count_nonzero(self.either)) / max(1, self.high.size)

    def warnings(self, effect: str, least: Severity = "note") -> tuple[Notice, ...]:
        """`clipping`, if there is any, with a severity that follows the share clipped.

        Parameters
        ----------
        effect : str
            A sentence on what clipping does to the result.
        least : Severity
            The mildest severity to give, for a result that rests on the very samples that clip.
        """
        if not (share := self.share):
            return ()
        severity = least
        if share >= SERIOUS_SHARE:
            severity = "serious"
        elif share >= CAUTION_SHARE and least == "note":
            severity = "caution"
        ends = [end for end, at in (("upper", self.high), ("lower", self.low)) if at.any()]
        message = (
            f"{round(share * self.high.size)} samples ({100 * share:.2g}%) sit at the "
            f"{' or '.join(ends)} limit of the signal's range. {effect}"
        )
        return (Notice("clipping", message, severity),)


def find_clipping(values: FloatArray) -> Clipping:
    """Find the samples that sit at a rail, exact or noisy, at either end of the range.

    Parameters
    ----------
    values : FloatArray
        The samples as recorded, before any filter, in any unit. Missing ones are ignored.

    Returns
    -------
    Clipping
        A mask for each rail, all false where there is none.

    Examples
    --------
    >>> wave = np.sin(np.arange(500) / 7)
    >>> find_clipping(wave).share, find_clipping(np.minimum(wave, 0.9)).high.any().item()
    (0.0, True)
    """
    high, low = np.zeros((2, values.size), dtype=np.bool_)
    top, bottom = float(values.max(initial=-np.inf)), float(values.min(initial=np.inf))
    if not math.isfinite(top - bottom):
        if (known := np.isfinite(values)).any() and not known.all():
            found = find_clipping(values[known])
            high[known], low[known] = found.high, found.low
    elif top > bottom:
        span = top - bottom
        if (width := _End(values, top, -span).rail_width()) is not None:
            high = values >= top - width * span
        if (width := _End(values, bottom, span).rail_width()) is not None:
            low = values <= bottom + width * span
    return Clipping(high, low)


def _fewest_in_pile(rival: int) -> float:
    return PILE_RATIO * rival + CHANCE_SDS * math.sqrt(rival)


class _End:
    """One end of the range. A depth is a distance from it, as a share of the range."""

    def __init__(self, values: FloatArray, level: float, inward: float) -> None:
        self.values, self.level, self.inward = values, level, inward
        self.is_floor = inward > 0
        edge = level + NEAR_SHARE * inward
        near = values[values < edge if self.is_floor else values > edge]
        self.sorted_depths = np.sort((near - level) / inward)

    def rail_width(self) -> float | None:
        """The depth to which the rail reaches, or None if this end has no rail."""
        width = _SAME if self.is_exact_rail() else self.noisy_rail_width()
        return None if width is None or self.is_rectified() else width

    def count(self, depth: float) -> int:
        return int(self.sorted_depths.searchsorted(depth, "right"))

    def excess(self, count: int, edge: float, width: float) -> float:
        """By how many samples a band that ends at `edge` outdoes the bands just inside it."""
        depths = self.sorted_depths[self.count(edge) :]
        if not depths.size:  # Nothing lies between the levels of a trigger or a square wave.
            return 0.0
        # A tone in step with the samples leaves clusters, and the next may lie much further in.
        further = depths[min(count // 8, depths.size - 1)]
        starts = np.append(depths[0] + width * _BAND_STARTS, further)
        rivals = depths.searchsorted(starts + width, "right") - depths.searchsorted(starts)
        return count - _fewest_in_pile(int(rivals.max()))

    def is_exact_rail(self) -> bool:
        count = self.count(_SAME)
        if count < SHORTEST_FLAT_TOP:
            return False
        # Rounding fills some levels more than others, so compare with the fullest of the next few.
        following = self.sorted_depths[count : 2 * count]
        rival = int(np.unique(following.round(9), return_counts=True)[1].max(initial=0))
        if not rival or count <= 2 * rival:
            return False
        if count < _fewest_in_pile(rival):
            # Where levels lie many steps apart, even a few samples do not share one by chance.
            sparse = following[-1] > SPARSE_STEPS * count * self.step
            return bool(sparse and count > SHORTEST_FLAT_TOP) or self.has_steep_flat_top()
        if self.is_noisy:
            return True
        resting = self.is_floor and count > RESTING_SHARE * self.values.size
        return not resting and self.has_corner(_SAME, _SAME)

    def noisy_rail_width(self) -> float | None:
        depths, piles = self.sorted_depths, []
        for width in BAND_WIDTHS:
            counts = depths.searchsorted(OVERSHOOTS + width) - depths.searchsorted(OVERSHOOTS)
            count, edge = int(counts.max()), float(OVERSHOOTS[counts.argmax()]) + width
            excess = self.excess(count, edge, width) if count >= FEWEST_IN_NOISY_RAIL else 0
            if excess > 0 and (self.n_visits >= MANY_VISITS or self.is_plain(excess, count, edge)):
                piles.append((excess, edge, width))
        plainest_first = sorted(piles, reverse=True)
        return next((edge for _, edge, width in plainest_first if self.is_rail(edge, width)), None)

    def is_plain(self, excess: float, count: int, edge: float) -> bool:
        """Whether a pile of a few visits is twice what it must be, brief, and entered and left."""
        at_an_end = ((self.values[[0, -1]] - self.level) / self.inward <= edge).any()
        return excess > count / 2 and count <= RESTING_SHARE * self.values.size and not at_an_end

    def is_rail(self, edge: float, width: float) -> bool:
        """Whether a pile that is not at one exact level is a rail."""
        share = self.count(edge) / self.values.size
        # The level of most of the samples is the baseline.
        if share > 0.5 or not self.stops_at(edge):
            return False
        # The rail's own noise may spill over the band's edge, and round the corner off.
        if not any(self.has_corner(edge + spill, width) for spill in (0, min(width, _SPILL) / 2)):
            return False
        on, off = (np.abs(bends) for bends in self.curvatures(edge))
        return self.is_noisy and (share <= RESTING_SHARE or median(on) < QUIETER * median(off))

    def has_corner(self, edge: float, width: float) -> bool:
        """Whether the trace keeps its speed up to the band, so spends no longer just inside it."""
        at_rail, longest = self.count(edge), NEAR_SHARE - edge
        if _LEVELS_IN_APPROACH * self.step > longest:
            return False  # So coarse a converter makes a corner of every curve.
        shortest = max(_LEVELS_IN_APPROACH * max(width, self.step), SHORTEST_APPROACH)
        # Identical beats repeat a few levels, so a short approach may hold too few to judge.
        levels = np.unique(self.sorted_depths[at_rail:].round(9))[: 2 * _LEVELS_IN_APPROACH]
        for approach in (shortest, max(shortest, levels.max(initial=0) - edge)):
            ends = edge + min(approach, longest) * np.array([0.25, 0.5, 1]) + _SAME
            last, half, whole = self.sorted_depths.searchsorted(ends) - at_rail
            # A single flat top has two sides, each of which can put one sample there by chance.
            most = min(CORNER_SHARE * whole, math.sqrt(CORNER_SHARE) * half)
            if last <= (most + 2 if edge == _SAME else max(most, 2)):
                return True
        return False

    def stops_at(self, edge: float) -> bool:
        """Whether the trace moves faster towards the band than within it, unlike mere noise."""
        depths = (self.values - self.level) / self.inward
        within = depths <= edge
        # From one sample to the next of a finely sampled trace, only the noise moves.
        lag = max(1, int(median(np.diff(runs(within))[:, 0].astype(np.float64))) // 2)
        speeds = np.abs(depths[lag:] - depths[:-lag])
        approaching = ~within & (depths < NEAR_SHARE)
        on, off = speeds[within[lag:] & within[:-lag]], speeds[approaching[lag:]]
        return not on.size or median(on) < QUIETER * median(off)

    def has_steep_flat_top(self) -> bool:
        """For too few samples to count as a pile: one run of them, with both sides steep."""
        depths = (self.values - self.level) / self.inward
        start, stop = max(runs(depths <= _SAME), key=lambda run: run[1] - run[0])
        reach = (stop - start) // 2
        if stop - start < SHORTEST_FLAT_TOP or start < reach or stop + reach > depths.size:
            return False
        drop = min(depths[start - reach], depths[stop - 1 + reach])
        return bool(drop > max(STEEP_STEPS * self.step, SHORTEST_APPROACH / 4))

    @cached_property
    def is_noisy(self) -> bool:
        """Whether the rest of the trace has more noise than rounding alone would give it."""
        bends = self.curvatures(_SAME)[1]
        least = max(2.5 * self.step, FAINTEST_NOISE)  # Rounding gives up to 2 steps.
        signs = np.sign(bends) * (np.abs(bends) > least)
        return bool(np.count_nonzero(signs[1:] * signs[:-1] < 0) > NOISY_SHARE * signs.size)

    def is_rectified(self) -> bool:
        """Whether this is the zero of a rough signal that keeps near it, as rectified EMG does."""
        at_zero = self.is_floor and abs(self.level) < BAND_WIDTHS[-1] * self.inward
        if not at_zero or 2 * self.sorted_depths.size < self.values.size:
            return False
        changes = np.abs(np.diff(self.excerpt)).mean()
        return bool(changes > 0.1 * self.excerpt.mean())  # An action potential's are far smaller.

    def curvatures(self, width: float) -> tuple[FloatArray, FloatArray]:
        """The second differences that lie wholly within the band, and those wholly outside it."""
        within = (self.excerpt <= width).astype(np.int8)
        neighbours = within[:, :-2] + within[:, 1:-1] + within[:, 2:]
        bends = np.diff(self.excerpt, 2)
        return bends[neighbours == 3], bends[neighbours == 0]

    @cached_property
    def excerpt(self) -> FloatArray:
        """The depths of the whole trace as one row, or of stretches from all over a long one."""
        rows = self.values[np.newaxis]
        if self.values.size > _SAMPLES_JUDGED:
            stretches = np.lib.stride_tricks.sliding_window_view(self.values, 100)
            rows = stretches[:: 100 * self.values.size // _SAMPLES_JUDGED | 1]
        return (rows - self.level) / self.inward

    @cached_property
    def n_visits(self) -> int:
        """How often the trace comes near this end."""
        return len(runs((self.values - self.level) / self.inward < NEAR_SHARE))

    @cached_property
    def step(self) -> float:
        """The converter's step: the least distance between two levels."""
        steps = np.diff(np.sort(np.append(self.excerpt, self.sorted_depths[:_SAMPLES_JUDGED])))
        return float(steps[steps > _SAME].min(initial=1.0))
