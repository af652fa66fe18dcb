"""The interval model of Murphy (2025): a refractory time, then a run of exponential stages.

T = t0 + G. `t0_s` is the refractory time t0. G is the wait, `wait_s` its mean 1/λ, and `k` its
number of stages.
"""

from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray


@dataclass(frozen=True)
class IntervalMoments:
    mean_s: float
    variance_s2: float
    cv: float
    cv_first_order: float
    x: float


def interval_moments(k: float, t0_s: float, wait_s: float) -> IntervalMoments:
    """Equations 2 to 4, with x = λ t0. For unequal stages, `k` is their `effective_stages`.

    E[T] = t0 + 1/λ,  Var(T) = 1 / (k λ²),  CV = 1 / (√k (1 + x)) ≈ (1 - x) / √k.
    """
    x = t0_s / wait_s
    return IntervalMoments(
        mean_s=t0_s + wait_s,
        variance_s2=wait_s**2 / k,
        cv=1 / (k**0.5 * (1 + x)),
        cv_first_order=(1 - x) / k**0.5,
        x=x,
    )


def first_order_error(x: float) -> float:
    """Table 1: the share by which 1 - x falls short of 1 / (1 + x), which comes to x²."""
    return x**2


def effective_stages(stage_rates_hz: FloatArray) -> float:
    """k_eff = (Σ 1/μ)² / Σ 1/μ², for stage rates μ. At most their number, and that if all equal."""
    return float(np.sum(1 / stage_rates_hz) ** 2 / np.sum(1 / stage_rates_hz**2))
