"""The likelihood of a decomposition's intervals: a shifted gamma, with missed and false discharges.

A true interval is T = t0 + G, where G is gamma with shape k and mean `wait`, so that the mean
interval is m = t0 + wait. What is recorded has the density

    h(T) ∝ f₁ + p f₂ + p² f₃ + q S(T) / m

    fⱼ   the sum of j true intervals: a gamma of shape j k, shifted by j t0
    p    the share of discharges that were missed, each of which joins two intervals
    S    the survival function of f₁. A false discharge cuts an interval into two pieces, each
         with the density S / m, so there are q / 2 false discharges for each true one

The intervals are counted in bins, and h is scaled to a total of one within the screen. Bins keep
the likelihood finite where k < 1, and make its cost independent of the length of the recording.
Each bin is a triangle, from the knot before its own to the knot after, so an interval is shared
between its two nearest knots. With square bins the likelihood would have a corner wherever t0
crosses an edge, and at k near 1 a search stops at those.

For a given k, `maximise` finds each unit's t0 and wait, and the shared p and q, by Fisher scoring.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.motor_units.trains import SAME_TIME_S, Screen

_BINS = 40
"""About 2.5 ms each where a usual unit's intervals begin, and wider in the tails."""
_PLACES = np.linspace(0, 1, _BINS)
_FARTHEST = 10
"""No model that fits has any mass at this many times the longest interval."""
_FLOOR = 1e-4
"""This share is spread over all bins, so that no single interval can rule out a fit."""
_COARSEST_TICK_S = 0.002
"""Discharge times are sampled at 500 Hz or more, so ties are never spread wider than this."""
LEVELS = np.array([0.05, 0.25, 0.5, 0.75])
"""Quantiles that a few missed or false discharges hardly move."""
_FIRST_ERRORS = np.array([0.01, 0.01])
MOST_ERRORS = np.array([0.5, 1.0])
"""The bounds of p and q. Beyond them most intervals would be wrong."""
_SMALLEST_GAIN = 1e-3
"""In log-likelihood for each unit. A step that promises less is not taken."""
_MOST_STEPS = 40
_NEGLIGIBLE_LOG = -20
_TINY = 1e-300


@dataclass(frozen=True)
class BinnedIntervals:
    """A row for each unit."""

    knots_s: FloatArray
    counts: FloatArray
    """At each knot but the first and the last, which lie just outside the screen."""
    quantiles_s: FloatArray
    """At `LEVELS`."""

    @classmethod
    def of(cls, intervals_s: Sequence[FloatArray], screen: Screen) -> Self:
        units = [_binned(unit, screen) for unit in intervals_s]
        return cls(*map(np.array, zip(*units, strict=True)))

    @property
    def totals(self) -> FloatArray:
        return np.asarray(self.counts.sum(axis=1))


def _binned(intervals_s: FloatArray, screen: Screen) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Knots, counts and quantiles. The knots are closest at the short end, which determines t0."""
    ordered_s, tick_s = _break_ties(np.sort(intervals_s))
    quantiles_s = np.interp(LEVELS * (ordered_s.size - 1), np.arange(ordered_s.size), ordered_s)
    centre_s = quantiles_s[0]
    scale_s = max(quantiles_s[3] - quantiles_s[1], (ordered_s[-1] - ordered_s[0]) / 100)
    low_s = max(min(screen.shortest_s - tick_s / 2, ordered_s[0]), 0)
    high_s = min(max(screen.longest_s + tick_s / 2, ordered_s[-1]), _FARTHEST * ordered_s[-1])
    reach_s = np.clip([ordered_s[0] - scale_s, ordered_s[-1] + scale_s], low_s, high_s)
    start, stop = np.arcsinh((reach_s - centre_s) / scale_s)
    knots_s = np.empty(_BINS + 2)
    knots_s[1:-1] = centre_s + scale_s * np.sinh(start + (stop - start) * _PLACES)
    knots_s[1], knots_s[-2] = low_s, high_s
    knots_s[0], knots_s[-1] = low_s - scale_s / 100, high_s + scale_s / 100
    place = np.interp(ordered_s, knots_s[1:-1], np.arange(_BINS))
    before = np.minimum(place.astype(np.int64), _BINS - 2)
    counts = np.bincount(before, before + 1 - place, _BINS).astype(np.float64)
    return knots_s, counts + np.bincount(before + 1, place - before, _BINS), quantiles_s


def _break_ties(ordered_s: FloatArray) -> tuple[FloatArray, float]:
    """Spread equal intervals evenly over one tick of the recording's clock, and give the tick.

    Otherwise a bin's count would depend on how many ticks happen to fall in it.
    """
    steps_s = np.diff(ordered_s, prepend=-np.inf)
    starts = np.flatnonzero(steps_s > SAME_TIME_S / 100)
    if starts.size == ordered_s.size:
        return ordered_s, 0.0
    tick_s = float(min(steps_s[starts].min(), ordered_s[0], _COARSEST_TICK_S))
    sizes = np.diff(starts, append=ordered_s.size)
    place = (np.arange(ordered_s.size) - np.repeat(starts, sizes) + 0.5) / np.repeat(sizes, sizes)
    return np.sort(ordered_s + tick_s * (place - 0.5)), tick_s


@dataclass(frozen=True)
class Parameters:
    k: float
    t0_s: FloatArray
    wait_s: FloatArray
    errors: FloatArray
    """p and q."""

    @classmethod
    def from_quantiles(cls, k: float, quantiles_s: FloatArray, errors: FloatArray) -> Self:
        """The t0 and wait that give each unit its 5% and 75% quantiles, or t0 = 0 and its 50%."""
        low, _, middle, high = scipy.special.gammaincinv(k, LEVELS) / k
        wait_s = np.maximum(quantiles_s[:, 3] - quantiles_s[:, 0], SAME_TIME_S) / (high - low)
        t0_s = quantiles_s[:, 0] - low * wait_s
        wait_s = np.where(t0_s < 0, quantiles_s[:, 2] / middle, wait_s)
        return cls(k, np.maximum(t0_s, 0), wait_s, errors)

    def moved_to(self, k: float) -> "Parameters":
        """A start for another k: nearly the same distributions, of another shape."""
        standard = scipy.special.gammaincinv(self.k, LEVELS) / self.k
        quantiles_s = self.t0_s[:, None] + self.wait_s[:, None] * standard
        return self.from_quantiles(k, quantiles_s, self.errors)

    @property
    def weights(self) -> FloatArray:
        p, q = self.errors
        return np.array([1, p, p * p, q])


def initial_guess(bins: BinnedIntervals, k: float) -> Parameters:
    return Parameters.from_quantiles(k, bins.quantiles_s, _FIRST_ERRORS)


def term_masses(knots_s: FloatArray, at: Parameters) -> FloatArray:
    """The mass of each term of h in each bin, and its derivatives by t0 and by the wait.

    The axes are the four terms, those three quantities, the units and the bins. A triangular bin's
    mass is the second divided difference of the term's second integral.
    """
    slopes = np.diff(second_integrals(knots_s, at)) / np.diff(knots_s)
    return np.diff(slopes)


def second_integrals(times_s: FloatArray, at: Parameters) -> FloatArray:
    """∫∫ of each term of h up to each time T, with the axes of `term_masses`.

    With θ = wait / k, and F and f the gamma distribution and density at z = (T - j t0) / θ,

        ∫∫ fⱼ = (T - j m) F + θ z f
        ∫∫ S / m = (T² / 2 - A) / m,    2 A = ((T - m)² + k θ²) F + (T - m - θ) θ z f, for j = 1
    """
    t0_s, wait_s = at.t0_s[:, None], at.wait_s[:, None]
    mean_s, scale_s = t0_s + wait_s, wait_s / at.k
    terms = np.zeros((4, 3, *times_s.shape))
    for j in (3, 2, 1) if at.errors[0] else (2, 1):
        share, z_density = _gamma(j * at.k, (times_s - j * t0_s) / scale_s)
        terms[j - 1, 0] = (times_s - j * mean_s) * share + scale_s * z_density
        terms[j - 1, 1] = -j * share
        terms[j - 1, 2] = z_density / at.k - j * share
    first, late_s = terms[0, 0], times_s - mean_s
    a = ((late_s**2 + scale_s * wait_s) * share + (late_s - scale_s) * scale_s * z_density) / 2
    cut = (times_s**2 / 2 - a) / mean_s
    by_wait = ((times_s - t0_s) * first - 2 * a) / wait_s
    terms[3] = cut, (first - cut) / mean_s, (by_wait - cut) / mean_s
    return terms


def _gamma(shape: float, z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """F(z) and z f(z). Far out in either tail F is 0 or 1, which spares the slowest call."""
    log_z_density = shape * np.log(np.maximum(z, _TINY)) - z - scipy.special.gammaln(shape)
    near = (log_z_density > _NEGLIGIBLE_LOG) & (z > 0)
    share, z_density = (z > shape).astype(np.float64), np.zeros_like(z)
    share[near] = scipy.special.gammainc(shape, z[near])
    z_density[near] = np.exp(log_z_density[near])
    return share, z_density


def mixed(masses: FloatArray, at: Parameters) -> FloatArray:
    """The sum of the four terms, over the first axis."""
    return (at.weights @ masses.reshape(4, -1)).reshape(masses.shape[1:])


def probabilities(masses: FloatArray, at: Parameters) -> FloatArray:
    """Each bin's share of its unit's intervals."""
    mass = np.maximum(mixed(masses[:, 0], at), 0)
    total = np.maximum(mass.sum(axis=1, keepdims=True), _TINY)
    return np.asarray(mass * ((1 - _FLOOR) / total) + _FLOOR / _BINS)


def log_likelihood(bins: BinnedIntervals, shares: FloatArray) -> FloatArray:
    """Each unit's Σ n log P."""
    return np.asarray((bins.counts * np.log(shares)).sum(axis=1))


@dataclass(frozen=True)
class Optimum:
    parameters: Parameters
    scores: FloatArray
    """Each unit's log-likelihood."""
    shares: FloatArray
    """The probability of each bin."""
    error_information: FloatArray
    """The Fisher information of p and q, with every t0 and wait free."""


def maximise(bins: BinnedIntervals, start: Parameters) -> Optimum:
    """Fisher scoring at one k. A unit whose step fails stays put, and tries a shorter one."""
    here, masses = start, term_masses(bins.knots_s, start)
    shares = probabilities(masses, here)
    scores = log_likelihood(bins, shares)
    own_length, shared_length = np.ones(scores.size), 1.0
    for _ in range(_MOST_STEPS):
        slope, information = _slope_and_information(bins, masses, shares, here)
        trial, gain, error_information = _step(here, slope, information, own_length, shared_length)
        if gain < _SMALLEST_GAIN * scores.size:
            break
        trial_masses = term_masses(bins.knots_s, trial)
        moved, stayed = (
            log_likelihood(bins, probabilities(one, trial)) for one in (trial_masses, masses)
        )
        better, best = moved >= stayed, np.maximum(moved, stayed)
        if best.sum() <= scores.sum():
            own_length, shared_length = own_length / np.where(better, 1, 4), shared_length / 4
            continue
        own_length = np.where(better, np.minimum(2 * own_length, 1), own_length / 4)
        shared_length = min(2 * shared_length, 1)
        trial_masses[:, :, ~better] = masses[:, :, ~better]
        here = replace(
            trial,
            t0_s=np.where(better, trial.t0_s, here.t0_s),
            wait_s=np.where(better, trial.wait_s, here.wait_s),
        )
        masses, shares, scores = trial_masses, probabilities(trial_masses, here), best
    return Optimum(here, scores, shares, error_information)


def _slope_and_information(
    bins: BinnedIntervals, masses: FloatArray, shares: FloatArray, at: Parameters
) -> tuple[FloatArray, FloatArray]:
    """For each unit, by t0, the wait, p and q. The information is n Σ P' P'ᵀ / P."""
    mass, by_t0, by_wait = mixed(masses, at)
    by_p = masses[1, 0] + 2 * at.errors[0] * masses[2, 0]
    change = np.stack([by_t0, by_wait, by_p, masses[3, 0]], axis=1)
    total = np.maximum(mass.sum(axis=1), 1e-30)[:, None, None]
    change = (change - mass[:, None] * (change.sum(axis=2, keepdims=True) / total)) / total
    pull = bins.counts / shares
    information = (change * (bins.totals[:, None] / shares)[:, None]) @ change.mT
    return (change @ pull[:, :, None])[:, :, 0], information


def _step(
    here: Parameters,
    slope: FloatArray,
    information: FloatArray,
    own_length: FloatArray,
    shared_length: float,
) -> tuple[Parameters, float, FloatArray]:
    """The next trial, the gain that it promises, and the information of p and q.

    Each unit's two unknowns are eliminated first, which leaves two equations for p and q.
    """
    own, cross = information[:, :2, :2], information[:, :2, 2:]
    own = own * (1 + 1e-9 * np.eye(2)) + 1e-9 * np.eye(2)
    sides = np.concatenate([slope[:, :2, None], cross], axis=2)
    solved = np.linalg.solve(own, sides)
    # Where t0 would pass zero it stops there, and the wait alone is free.
    bound = here.t0_s + solved[:, 0, 0] < 0
    solved[bound, 0] = np.outer(-here.t0_s[bound], [1, 0, 0])
    rest = sides[bound, 1] - own[bound, 1, :1] * solved[bound, 0]
    solved[bound, 1] = rest / own[bound, 1, 1:]
    solved[:, :, 0] *= own_length[:, None]

    explained = (cross.mT @ solved).sum(axis=0)
    error_slope = slope[:, 2:].sum(axis=0) - explained[:, 0]
    error_information = information[:, 2:, 2:].sum(axis=0) - explained[:, 1:]
    change = shared_length * _error_step(here.errors, error_slope, error_information)
    step = solved[:, :, 0] - solved[:, :, 1:] @ change
    step /= np.maximum(2 * np.abs(step[:, 1:]) / here.wait_s[:, None], 1)
    gain = float(np.abs((slope[:, :2] * solved[:, :, 0]).sum(axis=1)).sum() + error_slope @ change)
    trial = Parameters(
        here.k,
        np.maximum(here.t0_s + step[:, 0], 0),
        here.wait_s + step[:, 1],
        here.errors + change,
    )
    return trial, gain / 2, error_information


def _error_step(errors: FloatArray, slope: FloatArray, information: FloatArray) -> FloatArray:
    """The best change in p and q within their bounds, by turns. Unseen errors do not move."""
    change = np.zeros(2)
    for _ in range(4):
        for one, other in ((0, 1), (1, 0)):
            free = (slope[one] - information[one, other] * change[other]) / (
                abs(information[one, one]) + 1
            )
            change[one] = min(max(free, -errors[one]), MOST_ERRORS[one] - errors[one])
    return change
