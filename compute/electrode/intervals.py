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
_CORRELATIONS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99])
"""The correlations tried between neighbouring residuals. Real sweeps show about 0.8."""
_CORRELATION_STEPS = np.gradient(_CORRELATIONS)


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
    """t times the largest of three standard errors. It is huge where unknowns are collinear.

    The usual one, √(s² diag (JᵀJ)⁻¹), assumes the same relative noise in both parts at every
    frequency. The sandwich estimate lets each frequency have its own. Both take the residuals as
    independent, and so are widened by √((1 + r) / (1 - r)), where r is the correlation of each
    residual with the next. A fit absorbs slow errors, which hides part of r: hence the third.
    """
    freedom = residual.size - len(jacobian)
    norms = np.linalg.norm(jacobian, axis=1) + 1e-150
    basis, singular_values, directions = np.linalg.svd(jacobian.T / norms, full_matrices=False)
    to_unknowns = directions / np.maximum(singular_values, 1e-15)[:, None] / norms
    noise = math.sqrt(residual @ residual / freedom)
    usual = max(noise, FINEST_RESIDUAL) * np.linalg.norm(to_unknowns, axis=0)
    if noise <= FINEST_RESIDUAL:
        return np.asarray(t_quantile(freedom) * usual)
    sandwich = np.linalg.norm(_scores(basis, residual) @ to_unknowns, axis=0)
    r = float(np.clip(residual[2:] @ residual[:-2] / (residual @ residual), 0, _CORRELATIONS[-1]))
    widened = np.maximum(usual, sandwich) * math.sqrt((1 + r) / (1 - r))
    correlated = noise * _correlated_errors(basis, residual / noise, basis @ to_unknowns)
    error: FloatArray = np.maximum(widened, correlated)
    return t_quantile(freedom) * error


def _correlated_errors(basis: FloatArray, residual: FloatArray, gains: FloatArray) -> FloatArray:
    """The standard errors if each part of the noise is AR(1) along frequency, with ρ unknown.

        V(ρ) = s²(ρ) Aᵀ R A,    R[i, j] = ρ^|i - j|,    A = `gains` = J (JᵀJ)⁻¹

    s² is the residual variance of generalised least squares. V is averaged over ρ, weighted by the
    restricted likelihood. Rows alternate real and imaginary, so the next frequency is two rows on.
    """
    rho, (n_rows, count) = _CORRELATIONS, basis.shape
    n_points, freedom = n_rows // 2, n_rows - count
    # (1 - ρ²) R⁻¹ is tridiagonal. One Cholesky factor then has both the determinant and s².
    both = np.column_stack([basis, residual])
    lagged, inner, each = both[2:].T @ both[:-2], both[2:-2].T @ both[2:-2], rho[:, None, None]
    gram = (both.T @ both - each * (lagged + lagged.T) + each**2 * inner) / (1 - each**2)
    pivots = np.linalg.cholesky(gram + 1e-9 * np.eye(count + 1)).diagonal(axis1=1, axis2=2)
    log_weights = -(n_points - 1) * np.log(1 - rho**2) - np.log(pivots) @ [*[1] * count, freedom]
    weights = np.exp(log_weights - log_weights.max()) * _CORRELATION_STEPS
    variances = weights * pivots[:, -1] ** 2 / (freedom * weights.sum())
    by_lag = variances @ rho[:, None] ** np.arange(n_points)
    by_lag[1:] *= 2
    power = np.abs(np.fft.rfft(gains, 2 * n_rows, axis=0)) ** 2
    autocovariance = np.fft.irfft(power, axis=0)[:n_rows:2]
    return np.asarray(np.sqrt(np.maximum(by_lag @ autocovariance, 0)))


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
