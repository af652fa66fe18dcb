"""How well a model fits a spike, and how closely the spike determines the model."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import BoolArray, FloatArray
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE, ErlangModel
from compute.iap.spike import Spike

_UNUSED_BELOW = 1e-6
"""A term lower than this share of the spike is not in use."""

_SINGULAR_BELOW = 1e-10
"""With a smaller ratio of singular values, standard errors would be mostly rounding error."""


@dataclass(frozen=True)
class Term:
    """A component by its peak, with standard errors. What the spike does not determine is NaN."""

    height_mv: float
    time_to_peak_ms: float
    height_standard_error_mv: float
    time_to_peak_standard_error_ms: float
    shape_standard_error: float
    rate_standard_error_per_ms: float
    gain_relative_standard_error: float


@dataclass(frozen=True)
class Assessment:
    """A model of a spike. `misfit` is the residual beyond white noise, over the spike's SD."""

    spike: Spike
    model: ErlangModel
    terms: tuple[Term, ...]
    resting_standard_error_mv: float
    onset_standard_error_ms: float
    rmse_mv: float
    r_squared: float
    misfit: float


def assess(spike: Spike, model: ErlangModel, real_shapes: bool = False) -> Assessment:
    model = model.in_order()
    residual = spike.residual_mv(model)
    mean_square = float(np.mean(residual**2))
    variance = max(float(spike.potential_mv.var()), 1e-300)
    white = float(np.mean(np.diff(residual) ** 2)) / 2
    used = model.heights_mv > _UNUSED_BELOW * np.ptp(spike.potential_mv)
    inside = (model.shapes > LOWEST_SHAPE) & (model.shapes < HIGHEST_SHAPE)
    free = np.hstack([True, True, used, used, used & inside & real_shapes])
    factor = _covariance_factor(model.jacobian(spike.time_ms), free, residual)
    return Assessment(
        spike=spike,
        model=model,
        terms=tuple(_term(model, index, factor, free) for index in range(used.size)),
        resting_standard_error_mv=float(np.linalg.norm(factor[0])),
        onset_standard_error_ms=float(np.linalg.norm(factor[1])),
        rmse_mv=mean_square**0.5,
        r_squared=1 - mean_square / variance,
        misfit=(max(mean_square - white, 0.0) / variance) ** 0.5,
    )


def _covariance_factor(jacobian: FloatArray, free: BoolArray, residual: FloatArray) -> FloatArray:
    """F, for which F Fᵀ = σ² (JᵀJ)⁻¹ (1 + ρ)/(1 - ρ); its rows for held parameters are zero.

    ρ is the correlation of neighbouring residuals, which filtering or a misfit raises: such
    residuals hold less information than their number suggests.
    """
    columns = jacobian[:, free]
    norms = np.maximum(np.linalg.norm(columns, axis=0), 1e-100)
    _, singular, rotation = np.linalg.svd(columns / norms, full_matrices=False)
    if singular[-1] <= _SINGULAR_BELOW * singular[0]:
        return np.full((free.size, 1), np.nan)
    total = max(float(residual @ residual), 1e-300)
    correlation = np.clip(residual[1:] @ residual[:-1] / total, 0, 1 - 2 / residual.size)
    variance = total / (residual.size - norms.size) * (1 + correlation) / (1 - correlation)
    factor = np.zeros((free.size, norms.size))
    factor[free] = variance**0.5 * rotation.T / singular / norms[:, None]
    return factor


def _term(model: ErlangModel, index: int, factor: FloatArray, free: BoolArray) -> Term:
    """Carry the errors of ln τ, ln h and α to β = α/τ and ln γ = ln h + α (1 - ln τ)."""
    component = model.components[index]
    if not free[2 + index]:
        return Term(component.height_mv, *[np.nan] * 6)
    log_time, log_height, shape = factor[2 + index :: 3]
    time = component.time_to_peak_ms
    log_gain = log_height - component.shape * log_time + (1 - np.log(time)) * shape
    return Term(
        height_mv=component.height_mv,
        time_to_peak_ms=time,
        height_standard_error_mv=component.height_mv * float(np.linalg.norm(log_height)),
        time_to_peak_standard_error_ms=time * float(np.linalg.norm(log_time)),
        shape_standard_error=float(np.linalg.norm(shape)) if free[8 + index] else np.nan,
        rate_standard_error_per_ms=float(np.linalg.norm(shape - component.shape * log_time)) / time,
        gain_relative_standard_error=float(np.linalg.norm(log_gain)),
    )
