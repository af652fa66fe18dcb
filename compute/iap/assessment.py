"""How well a model fits a spike, and how closely the spike determines the model."""

from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import BoolArray, FloatArray
from compute.iap.intervals import term_intervals
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE, ErlangModel
from compute.iap.spike import Spike

_UNUSED_BELOW = 1e-6
"""A term lower than this share of the spike is not in use."""

_SINGULAR_BELOW = 1e-10
"""With a smaller ratio of singular values, standard errors would be mostly rounding error."""


@dataclass(frozen=True)
class Term:
    """A component by its peak, with its errors. What the spike does not determine is NaN.

    The standard errors take whole shapes as known. The 95% intervals, `low` to `high`, include the
    choice of shapes.
    """

    height_mv: float
    time_to_peak_ms: float
    height_standard_error_mv: float
    time_to_peak_standard_error_ms: float
    shape_standard_error: float
    rate_standard_error_per_ms: float
    gain_relative_standard_error: float
    height_low_mv: float = np.nan
    height_high_mv: float = np.nan
    time_to_peak_low_ms: float = np.nan
    time_to_peak_high_ms: float = np.nan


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


def assess(
    spike: Spike, model: ErlangModel, real_shapes: bool = False, shapes_known: bool = False
) -> Assessment:
    """Judge a model whose shapes were fitted as real numbers, given beforehand, or neither."""
    model = model.in_order()
    residual = spike.residual_mv(model)
    mean_square = float(np.mean(residual**2))
    variance = max(float(spike.potential_mv.var()), 1e-300)
    white = float(np.mean(np.diff(residual) ** 2)) / 2
    used = model.heights_mv > _UNUSED_BELOW * np.ptp(spike.potential_mv)
    inside = (model.shapes > LOWEST_SHAPE) & (model.shapes < HIGHEST_SHAPE)
    free = np.hstack([True, True, used, used, used & inside & real_shapes])
    noise_mv2 = _effective_variance(residual, int(free.sum()))
    factor = noise_mv2**0.5 * _covariance_factor(model.jacobian(spike.time_ms), free)
    heights, times = (
        ends.tolist() for ends in term_intervals(spike, model, noise_mv2, shapes_known)
    )
    terms = tuple(
        replace(
            _term(model, index, factor, free),
            height_low_mv=heights[index][0],
            height_high_mv=heights[index][1],
            time_to_peak_low_ms=times[index][0],
            time_to_peak_high_ms=times[index][1],
        )
        for index in range(used.size)
    )
    return Assessment(
        spike=spike,
        model=model,
        terms=terms,
        resting_standard_error_mv=float(np.linalg.norm(factor[0])),
        onset_standard_error_ms=float(np.linalg.norm(factor[1])),
        rmse_mv=mean_square**0.5,
        r_squared=1 - mean_square / variance,
        misfit=(max(mean_square - white, 0.0) / variance) ** 0.5,
    )


def _effective_variance(residual: FloatArray, n_parameters: int) -> float:
    """s² = σ² (1 + ρ)/(1 - ρ), in mV².

    ρ is the correlation of neighbouring residuals, which filtering or a misfit raises: such
    residuals hold less information than their number suggests.
    """
    total = max(float(residual @ residual), 1e-300)
    correlation = np.clip(residual[1:] @ residual[:-1] / total, 0, 1 - 2 / residual.size)
    return float(total / (residual.size - n_parameters) * (1 + correlation) / (1 - correlation))


def _covariance_factor(jacobian: FloatArray, free: BoolArray) -> FloatArray:
    """F, for which F Fᵀ = (JᵀJ)⁻¹. Its rows for held parameters are zero."""
    columns = jacobian[:, free]
    norms = np.maximum(np.linalg.norm(columns, axis=0), 1e-100)
    _, singular, rotation = np.linalg.svd(columns / norms, full_matrices=False)
    if singular[-1] <= _SINGULAR_BELOW * singular[0]:
        return np.full((free.size, 1), np.nan)
    factor = np.zeros((free.size, norms.size))
    factor[free] = rotation.T / singular / norms[:, None]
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
