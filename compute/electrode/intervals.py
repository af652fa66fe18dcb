"""95% intervals of a fitted circuit's parameters, and which of them are not identifiable."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.electrode.search import LOWER, ScaledSweep
from compute.statistics import t_quantile

FINEST_RESIDUAL = 1e-8
"""No sweep is taken to be more exact than this, so that rounding error determines nothing."""

_WIDEST_Q_FACTOR = 100.0  # An interval of over four decades does not give even the size of Q.


@dataclass(frozen=True)
class CircuitEstimate:
    """A parameter and its 95% limits. Each is None where the data do not determine it."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


def estimates(sweep: ScaledSweep, unknowns: FloatArray) -> dict[str, CircuitEstimate]:
    """The circuit's parameters by name, with Student's t intervals on 2N - p degrees of freedom.

    They are symmetric in Rs, ln Q, α and 1/Rf, in which the model is close to linear.
    """
    residual, jacobian = sweep.residual_and_jacobian(unknowns)
    count, circuit = unknowns.size, sweep.circuit(unknowns)
    if count > 2:  # ln Q = unknowns[1] - α ln ω₀ - ln |Z₀|: take the slope in α at a constant Q.
        jacobian[2] += math.log(sweep.central_angular_frequency) * jacobian[1]
    margins = _margins(residual, jacobian).tolist()
    found = {
        "series_resistance_ohm": _series(
            circuit.series_resistance_ohm, margins[0] * sweep.central_ohm
        ),
        "q" if count > 2 else "capacitance_f": _q(circuit.q, margins[1]),
    }
    if count > 2:
        found["alpha"] = _alpha(circuit.alpha, margins[2])
    if count > 3:
        conductance, margin = float(unknowns[3]) / sweep.central_ohm, margins[3] / sweep.central_ohm
        found["faradaic_resistance_ohm"] = _faradaic(conductance, margin)
    return found


def _margins(residual: FloatArray, jacobian: FloatArray) -> FloatArray:
    """t times the larger of two standard errors. It is huge where unknowns are collinear.

    The usual one, √(s² diag (JᵀJ)⁻¹), assumes the same relative noise in both parts at every
    frequency. The sandwich estimate lets each frequency have its own.
    """
    freedom = residual.size - len(jacobian)
    norms = np.linalg.norm(jacobian, axis=1) + 1e-150
    basis, singular_values, directions = np.linalg.svd(jacobian.T / norms, full_matrices=False)
    to_unknowns = directions / np.maximum(singular_values, 1e-15)[:, None] / norms
    noise = max(math.sqrt(residual @ residual / freedom), FINEST_RESIDUAL)
    usual = noise * np.linalg.norm(to_unknowns, axis=0)
    sandwich = np.linalg.norm(_scores(basis, residual) @ to_unknowns, axis=0)
    error: FloatArray = np.maximum(usual, sandwich)
    return t_quantile(freedom) * error


def _scores(basis: FloatArray, residual: FloatArray) -> FloatArray:
    """Each frequency's score: Uᵀ (I - U Uᵀ)^(-1/2) r, over its two rows of U and r.

    The middle factor restores the share of the noise that the fit has absorbed.
    """
    rows = basis.reshape(-1, 2, basis.shape[1])
    shares, axes = np.linalg.eigh(np.eye(2) - rows @ rows.mT)
    restored = (axes / np.sqrt(shares.clip(1e-6))[:, None]) @ axes.mT @ residual.reshape(-1, 2, 1)
    scores: FloatArray = (rows * restored).sum(axis=1)
    return scores


def _series(value: float, margin: float) -> CircuitEstimate:
    if margin >= value:
        return CircuitEstimate(None, 0.0, value + margin)
    return CircuitEstimate(value, value - margin, value + margin)


def _q(value: float, log_margin: float) -> CircuitEstimate:
    if log_margin > math.log(_WIDEST_Q_FACTOR):
        return CircuitEstimate()
    return CircuitEstimate(value, value * math.exp(-log_margin), value * math.exp(log_margin))


def _alpha(value: float, margin: float) -> CircuitEstimate:
    if margin >= value or value <= LOWER[2]:
        return CircuitEstimate(None, 0.0, min(value + margin, 1.0))
    return CircuitEstimate(value, value - margin, min(value + margin, 1.0))


def _faradaic(conductance: float, margin: float) -> CircuitEstimate:
    if margin >= conductance:
        return CircuitEstimate(None, 1 / (conductance + margin), None)
    return CircuitEstimate(1 / conductance, 1 / (conductance + margin), 1 / (conductance - margin))
