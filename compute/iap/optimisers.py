"""The three optimisers that Kim et al. compare, each descending from one start.

They minimise the sum of squared residuals r over x = (V_rest, t_onset, ln τ, ln h) and, for the
gamma variant, α. J is ∂V/∂x. Rest is counted in spike heights and onset in half-widths, so that
the two gradient methods are not handicapped by the choice of units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.iap.condensing import CondensedSpike
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE, PUBLISHED_START, ErlangModel
from compute.iap.spike import Spike
from compute.least_squares import Damping, Iterates, levenberg_marquardt

Optimiser = Literal["modified_newton", "steepest_descent", "conjugate_gradient"]

_PAPER_DAMPING = Damping(
    initial=1e-2, divisor_after_gain=np.pi, factor_after_loss=np.pi, least=1e-14, per_unknown=False
)
_SMALLEST_GAIN = 1e-10  # A step that lowers the cost by less than this share of it ends the fit.
_MOST_HALVINGS = 40  # By then the step is 10⁻¹² of its first length.


@dataclass(frozen=True)
class Descent:
    """Where an optimiser ended. `history` is the squared residual at the start and each step."""

    model: ErlangModel
    history: tuple[float, ...]
    converged: bool


class Problem:
    """The residual and its Jacobian as functions of x."""

    def __init__(self, target: CondensedSpike, start: ErlangModel, real_shapes: bool) -> None:
        spike = target.spike
        height = float(np.ptp(spike.potential_mv))
        size = 11 if real_shapes else 8
        limits = [
            (-np.inf, np.inf),
            spike.onset_limits_ms,
            *[np.log(spike.time_to_peak_limits_ms)] * 3,
            *[np.log([1e-9 * height, 1e3 * height])] * 3,
            *[(LOWEST_SHAPE, HIGHEST_SHAPE)] * 3,
        ]
        peaks = np.log([start.times_to_peak_ms, np.maximum(start.heights_mv, 1e-3 * height)])
        values = np.hstack([start.resting_mv, start.onset_ms, *peaks, start.shapes])
        self._target, self._shapes, self.floor = target, start.shapes, target.floor
        self._units = np.array([height, spike.half_width_ms, *[1.0] * 9])[:size]
        self.lower, self.upper = np.array(limits)[:size].T / self._units
        self.start = self.within_limits(values[:size] / self._units)

    def within_limits(self, x: FloatArray) -> FloatArray:
        return np.asarray(x.clip(self.lower, self.upper))

    def model(self, x: FloatArray) -> ErlangModel:
        x = x * self._units
        shapes = x[8:] if x.size > 8 else self._shapes
        return ErlangModel.from_peaks(shapes, np.exp(x[2:5]), np.exp(x[5:8]), x[0], x[1])

    def cost(self, x: FloatArray) -> float:
        return self.floor + float(np.square(self._residual(self.model(x))).sum())

    def residual_and_jacobian(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The model less the spike, -r, and Jᵀ."""
        model = self.model(x)
        jacobian = model.jacobian(self._target.time_ms)[:, : x.size]
        jacobian *= np.outer(self._target.weights, self._units)
        return -self._residual(model), jacobian.T

    def linearise(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """J and the downhill direction Jᵀr, without the parameters that press against a limit."""
        excess, transposed = self.residual_and_jacobian(x)
        downhill = -excess @ transposed.T
        free = np.where(downhill > 0, x < self.upper, x > self.lower)
        return transposed.T * free, downhill * free

    def _residual(self, model: ErlangModel) -> FloatArray:
        return self._target.values - self._target.weights * model.potential_mv(self._target.time_ms)


def modified_newton(problem: Problem) -> Iterates:
    """x ← x + (JᵀJ + μ I)⁻¹ Jᵀr, with μ divided by π after a gain and multiplied by π otherwise."""
    for x, cost in levenberg_marquardt(
        problem.residual_and_jacobian, problem.start, problem.lower, problem.upper, _PAPER_DAMPING
    ):
        yield x, problem.floor + cost


def gradient_descent(problem: Problem, conjugate: bool) -> Iterates:
    """x ← x + κ d, where d = g = Jᵀr or, if `conjugate`, g + d g·(g - g_old)/|g_old|².

    The second is Polak and Ribière's rule; it starts afresh from g whenever it fails. The step
    κ = g·d/|J d|² is the minimum of the linearised residual along d, halved until it gains.
    """
    x, cost = problem.start, problem.cost(problem.start)
    direction = previous = np.zeros(x.size)
    while True:
        yield x, cost
        jacobian, downhill = problem.linearise(x)
        options = [downhill]
        if conjugate and previous.any():
            carried = max(float(downhill @ (downhill - previous) / (previous @ previous)), 0.0)
            options.insert(0, downhill + carried * direction)
        for direction in options:
            length = downhill @ direction / (np.square(jacobian @ direction).sum() + 1e-300)
            if length > 0 and (found := _backtrack(problem, x, cost, length * direction)):
                break
        else:
            return
        (x, cost), previous = found, downhill


def _backtrack(
    problem: Problem, x: FloatArray, cost: float, step: FloatArray
) -> tuple[FloatArray, float] | None:
    for halvings in range(_MOST_HALVINGS):
        trial = problem.within_limits(x + step / 2**halvings)
        if (trial_cost := problem.cost(trial)) < cost:
            return trial, trial_cost
    return None


OPTIMISERS: dict[Optimiser, Callable[[Problem], Iterates]] = {
    "modified_newton": modified_newton,
    "steepest_descent": partial(gradient_descent, conjugate=False),
    "conjugate_gradient": partial(gradient_descent, conjugate=True),
}


def optimise(
    target: CondensedSpike,
    start: ErlangModel,
    optimiser: Optimiser,
    real_shapes: bool,
    most_steps: int,
) -> Descent:
    """Step until the squared residual stops falling, or for `most_steps`."""
    problem = Problem(target, start, real_shapes)
    iterates = OPTIMISERS[optimiser](problem)
    x, cost = next(iterates)
    history = [cost]
    for reached, cost in islice(iterates, most_steps):
        x = reached
        history.append(cost)
        if cost > (1 - _SMALLEST_GAIN) * history[-2]:
            return Descent(problem.model(x), tuple(history), True)
    return Descent(problem.model(x), tuple(history), len(history) <= most_steps)


def published_start(spike: Spike, shapes: FloatArray | None = None) -> ErlangModel:
    """The paper's start, stretched to the spike's height and width, and given `shapes` if any."""
    paper = ErlangModel(PUBLISHED_START)
    height, _, width = _profile(paper)
    stretched = ErlangModel.from_peaks(
        paper.shapes if shapes is None else np.sort(shapes),
        paper.times_to_peak_ms * spike.half_width_ms / width,
        paper.heights_mv * np.ptp(spike.potential_mv) / height,
        resting_mv=0.0,
        onset_ms=0.0,
    )
    return placed_on(spike, stretched)


def placed_on(spike: Spike, model: ErlangModel) -> ErlangModel:
    """Move a model to the spike's baseline and upstroke."""
    baseline = np.median(spike.potential_mv[spike.time_ms <= spike.foot_ms])
    return ErlangModel(model.components, float(baseline), spike.rise_ms - _profile(model)[1])


def _profile(model: ErlangModel) -> tuple[float, float, float]:
    """Height, time from onset to half height, and half-width."""
    times = model.times_to_peak_ms
    elapsed = np.geomspace(0.01 * times.min(), 5 * times.max(), 1000)
    potential = ErlangModel(model.components).potential_mv(elapsed)
    high = elapsed[potential >= potential.max() / 2]
    return float(potential.max()), float(high[0]), float(high[-1] - high[0])
