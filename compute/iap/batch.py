"""Tuned kernel: Levenberg-Marquardt on hundreds of candidate models at once.

A candidate is a row of three times to peak, the onset and three shapes. Rest and the heights enter
the model linearly, so they are solved exactly at every step (variable projection, with Kaufman's
Jacobian). The modified Newton method of `compute.iap.optimisers` is the plain version.

It stands beside `compute.least_squares` because fitting the candidates one at a time misses the
speed target (`python -m benchmarks iap`).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from compute.arrays import FloatArray
from compute.iap.condensing import CondensedSpike
from compute.iap.model import ErlangModel

TIMES, ONSET, SHAPES = slice(0, 3), 3, slice(4, 7)

# The damping changes faster than is usual, since most candidates get only two to six steps.
_INITIAL_DAMPING, _FACTOR_AFTER_GAIN, _FACTOR_AFTER_LOSS = 1e-3, 0.15, 12.0
_MOST_DAMPING = 1e4  # A candidate that gains nothing even from so short a step is at a minimum.
_RELATIVE_STEP_LIMITS = (-0.5, 1.0)  # One step at most halves or doubles a τ or an α.
_RIDGE = 1e-13  # Keeps the Gram matrix invertible when two terms coincide.
_PARTIAL_SETS = np.array([used for used in product((0.0, 1.0), repeat=3) if sum(used) < 3])
_EYE = np.eye(3)


@dataclass(frozen=True)
class Candidates:
    """Rows of parameters, the best first."""

    rows: FloatArray
    squared_residual: FloatArray

    @classmethod
    def ranked(cls, rows: FloatArray, squared_residual: FloatArray) -> "Candidates":
        order = np.argsort(squared_residual, kind="stable")
        return cls(rows[order], squared_residual[order])

    def __or__(self, other: "Candidates") -> "Candidates":
        return self.ranked(
            np.vstack([self.rows, other.rows]),
            np.hstack([self.squared_residual, other.squared_residual]),
        )


def fit_candidates(
    target: CondensedSpike,
    rows: FloatArray,
    steps: int,
    tolerance: float = 1e-3,
    real_shapes: bool = False,
) -> Candidates:
    """Improve every candidate for up to `steps`, or until it gains less than `tolerance`."""
    n_free = 7 if real_shapes else 4
    rows = rows.clip(*target.limits)
    cost, curvature, slope = _linearise(target, rows, n_free)
    damping = np.full(len(rows), _INITIAL_DAMPING)
    active = np.arange(len(rows))
    for _ in range(steps):
        trial = _step(target, rows[active], curvature[active], slope[active], damping[active])
        new_cost, new_curvature, new_slope = _linearise(target, trial, n_free)
        gain = cost[active] - new_cost
        better = gain > 0
        moved = active[better]
        rows[moved], cost[moved] = trial[better], new_cost[better]
        curvature[moved], slope[moved] = new_curvature[better], new_slope[better]
        damping[active] *= np.where(better, _FACTOR_AFTER_GAIN, _FACTOR_AFTER_LOSS)
        active = active[(np.abs(gain) > tolerance * new_cost) & (damping[active] < _MOST_DAMPING)]
        if not active.size:
            break
    return Candidates.ranked(rows, cost)


def row_of(model: ErlangModel) -> FloatArray:
    return np.hstack([model.times_to_peak_ms, model.onset_ms, model.shapes])


def model_of(target: CondensedSpike, row: FloatArray) -> ErlangModel:
    """The model of one candidate, with its best rest and heights."""
    terms = _terms(target, row[None])[0]
    centred = terms - (terms @ target.level)[..., None] * target.level
    heights = _heights(centred @ centred.mT, centred @ target.centred)[0][0]
    rest = (target.values - heights @ terms[0]) @ target.weights / (target.weights @ target.weights)
    return ErlangModel.from_peaks(row[SHAPES], row[TIMES], heights, rest, row[ONSET])


def standard_errors(
    target: CondensedSpike, rows: FloatArray, real_shapes: bool = False
) -> tuple[FloatArray, ...]:
    """Each candidate's heights; and per mV of noise, the errors of the heights and of ln τ.

    They are from (JᵀJ)⁻¹. What the spike does not determine gets a vast error.
    """
    uncentred, exponent, excess, elapsed = _terms(target, rows)
    terms = uncentred - (uncentred @ target.level)[..., None] * target.level
    heights = _heights(terms @ terms.mT, terms @ target.centred)[0]
    by_time = uncentred * excess * (heights * rows[:, SHAPES])[..., None]
    by_onset = (by_time.sum(axis=1) / elapsed)[:, None]
    by_shape = [uncentred * exponent * heights[..., None]] if real_shapes else []
    jacobian = np.hstack([terms, by_time, by_onset, *by_shape])
    jacobian -= (jacobian @ target.level)[..., None] * target.level
    gram = jacobian @ jacobian.mT
    covariance = np.linalg.inv(gram + (1e-11 * gram + 1e-18) * np.eye(gram.shape[1]))
    errors = np.abs(np.diagonal(covariance, axis1=1, axis2=2)) ** 0.5
    return heights, errors[:, :3], errors[:, 3:6]


def _terms(target: CondensedSpike, rows: FloatArray) -> tuple[FloatArray, ...]:
    """By candidate, term and node: weighted terms of unit height, their logarithms, s/τ - 1, s."""
    elapsed = target.time_ms - rows[:, ONSET, None]
    weights = target.weights * (elapsed > 0)
    elapsed = np.maximum(elapsed, 1e-12)
    excess = elapsed[:, None] * (1 / rows[:, TIMES, None])
    excess -= 1
    exponent = np.log(elapsed)[:, None] - np.log(rows[:, TIMES, None])
    exponent -= excess
    exponent *= rows[:, SHAPES, None]
    terms = np.exp(np.maximum(exponent, -100, out=exponent))  # Underflow is slow.
    terms *= weights[:, None]
    return terms, exponent, excess, elapsed


def _linearise(target: CondensedSpike, rows: FloatArray, n_free: int) -> tuple[FloatArray, ...]:
    """The squared residual, JᵀJ and Jᵀr; J is in ln τ, onset and ln α, less its linear part."""
    terms, exponent, excess, elapsed = _terms(target, rows)
    means = terms @ target.level
    gram = terms @ terms.mT - means[:, :, None] * means[:, None]
    heights, inverse = _heights(gram, terms @ target.centred)
    residual = target.centred - (heights[:, None] @ terms)[:, 0]
    residual += np.vecdot(heights, means)[:, None] * target.level

    jacobian = np.empty((len(rows), n_free, target.time_ms.size))
    excess *= (heights * rows[:, SHAPES])[..., None]
    np.multiply(excess, terms, out=jacobian[:, TIMES])
    jacobian[:, ONSET] = (jacobian[:, 0] + jacobian[:, 1] + jacobian[:, 2]) / elapsed
    if n_free > SHAPES.start:
        jacobian[:, SHAPES] = terms * exponent * heights[..., None]
    shifts = (jacobian @ target.level)[..., None]
    overlap = jacobian @ terms.mT - shifts * means[:, None]
    curvature = jacobian @ jacobian.mT - shifts * shifts.mT - overlap @ inverse @ overlap.mT
    slope = (jacobian @ residual[..., None])[..., 0]
    return target.floor + np.vecdot(residual, residual), curvature, slope


def _heights(gram: FloatArray, moments: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Non-negative least squares of three terms, and the inverse Gram matrix of those in use.

    Where the free solution has a negative height, every smaller set of terms is tried.
    """
    gram = gram + (_RIDGE * gram + 1e-9) * _EYE
    inverse = np.linalg.inv(gram)
    heights = np.vecdot(inverse, moments[:, None])
    negative = np.flatnonzero((heights < 0).any(axis=1))
    if negative.size:
        pairs = _PARTIAL_SETS[:, :, None] * _PARTIAL_SETS[:, None]
        inverses = np.linalg.inv(gram[negative, None] * pairs + _EYE * (1 - pairs)) * pairs
        options = np.vecdot(inverses, moments[negative, None, None])
        explained = np.vecdot(options, moments[negative, None])
        best = np.where((options < 0).any(axis=2), -1, explained).argmax(axis=1)
        rows = np.arange(negative.size)
        heights[negative], inverse[negative] = options[rows, best], inverses[rows, best]
    return heights, inverse.astype(np.float64, copy=False)


def _step(
    target: CondensedSpike,
    rows: FloatArray,
    curvature: FloatArray,
    slope: FloatArray,
    damping: FloatArray,
) -> FloatArray:
    """One damped Gauss-Newton step. A parameter that presses against its limit is held there."""
    n_free = slope.shape[1]
    current = rows[:, :n_free]
    lowest, highest = target.limits[:, :n_free]
    free = np.where(slope > 0, current < highest, current > lowest)
    diagonal = np.abs(np.diagonal(curvature, axis1=1, axis2=2))
    added = (damping[:, None] + 1e-10) * diagonal + 1e-9
    system = curvature * (free[:, :, None] & free[:, None]) + added[..., None] * np.eye(n_free)
    change = np.linalg.solve(system, (slope * free)[..., None])[..., 0]
    moved = current * (1 + change.clip(*_RELATIVE_STEP_LIMITS))
    moved[:, ONSET] = current[:, ONSET] + change[:, ONSET]
    rows[:, :n_free] = moved.clip(lowest, highest)
    return rows
