"""Levenberg-Marquardt descent within bounds, for a handful of unknowns.

`scipy.optimize.least_squares` finds the same minima, and the tests compare the two. On problems
this small it spends most of its time on bookkeeping, and it only approaches a bound, whereas a fit
must be able to say that 1/Rf is exactly zero.
"""

from collections.abc import Callable

import numpy as np

from compute.arrays import BoolArray, FloatArray

Model = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""Unknowns to residuals, and to their slopes with a row for each unknown."""

_MOST_STEPS = 400
_SETTLED = 1e-9
_LEAST_DAMPING = 1e-12


def polish(
    model: Model, start: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, float]:
    """The nearest minimum of the sum of squared residuals, and that sum."""
    unknowns = start.clip(lower, upper)
    residual, slopes = model(unknowns)
    cost, damping = float(residual @ residual), 1e-4
    for _ in range(_MOST_STEPS):
        gradient = slopes @ residual
        pinned = np.where(gradient > 0, unknowns <= lower, unknowns >= upper)
        step = _step(slopes, gradient, pinned, damping)
        if step @ gradient <= _SETTLED * cost:  # Even the linear model promises nothing more.
            break
        trial = (unknowns - step).clip(lower, upper)
        trial_residual, trial_slopes = model(trial)
        trial_cost = float(trial_residual @ trial_residual)
        if trial_cost < cost:
            unknowns, residual, slopes, cost = trial, trial_residual, trial_slopes, trial_cost
            damping = max(damping / 5, _LEAST_DAMPING)
        else:
            damping *= 10
    return unknowns, cost


def _step(
    slopes: FloatArray, gradient: FloatArray, pinned: BoolArray, damping: float
) -> FloatArray:
    """Solve (JᵀJ + damping · diag JᵀJ) step = Jᵀr for the unknowns that no bound holds."""
    curvature = slopes @ slopes.T
    scale = ~pinned / np.sqrt(curvature.diagonal() + 1e-300)
    curvature *= scale * scale[:, None]
    curvature.flat[:: scale.size + 1] = 1 + damping
    step: FloatArray = scale * np.linalg.solve(curvature, scale * gradient)
    return step
