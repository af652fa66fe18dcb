"""95% intervals of a fitted circuit's parameters, and which of them the data do not fix."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.electrode.search import LOWER, ScaledSweep
from compute.statistics import t_quantile

FINEST_RESIDUAL = 1e-8
"""No sweep is taken to be more exact than this, so that rounding error fixes no parameter."""

_WIDEST_Q_FACTOR = 100.0


@dataclass(frozen=True)
class Estimate:
    """A parameter and its 95% limits. Each of the three is None where the data do not fix it."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


def estimates(sweep: ScaledSweep, unknowns: FloatArray) -> dict[str, Estimate]:
    """The circuit's parameters by name, with Student's t intervals on 2N - p degrees of freedom.

    They are symmetric in Rs, ln Q, α and 1/Rf, in which the model is close to linear.
    """
    residual, slopes = sweep.residual_and_jacobian(unknowns)
    count, circuit = unknowns.size, sweep.circuit(unknowns)
    if count > 2:  # ln Q = unknowns[1] - α ln ω₀ - ln |Z₀|: take the slope in α at a constant Q.
        slopes[2] += math.log(sweep.central_angular_frequency) * slopes[1]
    margins = _margins(residual, slopes).tolist()
    found = {
        "series_resistance_ohm": _series(
            circuit.series_resistance_ohm, margins[0] * sweep.central_ohm
        ),
        "q" if count > 2 else "capacitance_f": _q(circuit.q, margins[1]),
    }
    if count > 2:
        found["alpha"] = _alpha(circuit.alpha, margins[2])
    if count > 3:
        leak, margin = float(unknowns[3]) / sweep.central_ohm, margins[3] / sweep.central_ohm
        found["faradaic_resistance_ohm"] = _faradaic(leak, margin)
    return found


def _margins(residual: FloatArray, slopes: FloatArray) -> FloatArray:
    """t times the larger of two standard errors. It is huge where unknowns stand in for each other.

    The usual one, √(s² diag (JᵀJ)⁻¹), assumes the same relative noise in both parts at every
    frequency. The sandwich estimate lets each frequency have its own.
    """
    freedom = residual.size - len(slopes)
    norms = np.linalg.norm(slopes, axis=1) + 1e-150
    basis, strengths, directions = np.linalg.svd(slopes.T / norms, full_matrices=False)
    to_unknowns = directions / np.maximum(strengths, 1e-15)[:, None] / norms
    noise = max(math.sqrt(residual @ residual / freedom), FINEST_RESIDUAL)
    usual = noise * np.linalg.norm(to_unknowns, axis=0)
    sandwich = np.linalg.norm(_pulls(basis, residual) @ to_unknowns, axis=0)
    error: FloatArray = np.maximum(usual, sandwich)
    return t_quantile(freedom) * error


def _pulls(basis: FloatArray, residual: FloatArray) -> FloatArray:
    """Each frequency's pull on the fit: Uᵀ (I - U Uᵀ)^(-1/2) r, over its two rows of U and r.

    The middle factor restores the share of the noise that the fit has absorbed.
    """
    rows = basis.reshape(-1, 2, basis.shape[1])
    shares, axes = np.linalg.eigh(np.eye(2) - rows @ rows.mT)
    restored = (axes / np.sqrt(shares.clip(1e-6))[:, None]) @ axes.mT @ residual.reshape(-1, 2, 1)
    pulls: FloatArray = (rows * restored).sum(axis=1)
    return pulls


def _series(value: float, margin: float) -> Estimate:
    if margin >= value:
        return Estimate(None, 0.0, value + margin)
    return Estimate(value, value - margin, value + margin)


def _q(value: float, log_margin: float) -> Estimate:
    if log_margin > math.log(_WIDEST_Q_FACTOR):
        return Estimate()
    return Estimate(value, value * math.exp(-log_margin), value * math.exp(log_margin))


def _alpha(value: float, margin: float) -> Estimate:
    if margin >= value or value <= LOWER[2]:
        return Estimate(None, 0.0, min(value + margin, 1.0))
    return Estimate(value, value - margin, min(value + margin, 1.0))


def _faradaic(leak: float, margin: float) -> Estimate:
    if margin >= leak:
        return Estimate(None, 1 / (leak + margin), None)
    return Estimate(1 / leak, 1 / (leak + margin), 1 / (leak - margin))
