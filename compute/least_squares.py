"""The Levenberg-Marquardt method within bounds, for one problem with a handful of unknowns.

With r the residuals and J = ∂r/∂x their Jacobian, each step solves

    (JᵀJ + μ D) δ = Jᵀr,    x ← x - δ

for the unknowns that are not held at a bound. The damping μ falls after a step that lowers the
cost Σ r². After one that does not, μ rises and the step is tried again.

`scipy.optimize.least_squares` finds the same minima, and the tests compare the two. On problems
this small it spends most of its time on overhead (`python -m benchmarks electrode_fit`), and it
only approaches a bound, whereas a fit must be able to say that a conductance is exactly zero.
`compute.iap.batch` is the tuned version, for hundreds of spike models at once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from compute.arrays import BoolArray, FloatArray

Residuals = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""From the unknowns x to r and Jᵀ, which has a row for each unknown."""

Iterates = Iterator[tuple[FloatArray, float]]
"""The unknowns and their cost: at the start, and after each step that lowered the cost."""

_MOST_RETRIES = 40  # By then μ has grown by over 10¹⁹, and the step is lost in rounding.
_MOST_STEPS = 400  # Ends a fit that creeps along a valley which the data leave flat.
_TOLERANCE = 1e-9  # Of the cost: far below the change of one standard error in any unknown.


@dataclass(frozen=True)
class Damping:
    """How μ starts and changes, and what it multiplies.

    D is the diagonal of JᵀJ if `per_unknown` (Marquardt's scaling), so that the unknowns' units do
    not matter. Otherwise it is the identity times the mean of that diagonal (Levenberg's).
    """

    initial: float = 1e-4
    divisor_after_gain: float = 5.0
    factor_after_loss: float = 10.0
    least: float = 1e-12
    per_unknown: bool = True


def minimise(
    residuals: Residuals, start: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, float]:
    """The unknowns at the local minimum of Σ r² that `start` leads to, and that sum."""
    iterates = levenberg_marquardt(residuals, start, lower, upper, Damping(), _TOLERANCE)
    return list(islice(iterates, 1 + _MOST_STEPS))[-1]


def levenberg_marquardt(
    residuals: Residuals,
    start: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    damping: Damping,
    tolerance: float = 0.0,
) -> Iterates:
    """Step until no step gains, or the predicted gain δ·Jᵀr is under `tolerance` times the cost."""
    unknowns = start.clip(lower, upper)
    residual, jacobian = residuals(unknowns)
    cost, mu = float(residual @ residual), damping.initial
    while True:
        yield unknowns, cost
        gradient = jacobian @ residual
        free = np.where(gradient > 0, unknowns > lower, unknowns < upper)
        curvature = jacobian @ jacobian.T
        for _ in range(_MOST_RETRIES):
            step = _step(curvature, gradient, free, mu, damping.per_unknown)
            if step @ gradient <= tolerance * cost:
                return
            trial = (unknowns - step).clip(lower, upper)
            residual, jacobian = residuals(trial)
            if (trial_cost := float(residual @ residual)) < cost:
                break
            mu *= damping.factor_after_loss
        else:
            return
        unknowns, cost = trial, trial_cost
        mu = max(mu / damping.divisor_after_gain, damping.least)


def _step(
    curvature: FloatArray, gradient: FloatArray, free: BoolArray, mu: float, per_unknown: bool
) -> FloatArray:
    """δ, solved in units in which D is the identity. It is zero for an unknown that is not free."""
    diagonal = curvature.diagonal()
    scale = free / np.sqrt((diagonal if per_unknown else diagonal @ free / free.size) + 1e-300)
    system = curvature * (scale * scale[:, None])
    system.flat[:: scale.size + 1] += mu
    step: FloatArray = scale * np.linalg.solve(system, scale * gradient)
    return step
