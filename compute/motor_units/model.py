"""The interval model of Murphy (2025): a refractory time, then a run of exponential stages.

T = t0 + G. `t0_s` is the refractory time t0. G is the wait, `wait_s` its mean 1/λ, and `k` its
number of stages.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from compute.arrays import FloatArray
from compute.motor_units.trains import Train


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


@dataclass(frozen=True)
class Wait:
    """The random part G of an interval. Build it with `erlang` or `of_stages`."""

    k_eff: float
    mean_s: float
    stage_rates_hz: FloatArray | None = None

    @classmethod
    def erlang(cls, k: float, rate_hz: float) -> Self:
        """Equation 1: k equal stages, with mean 1/λ together. A fractional k gives a gamma."""
        return cls(k, 1 / rate_hz)

    @classmethod
    def of_stages(cls, stage_rates_hz: FloatArray) -> Self:
        """Equation 14: one exponential stage for each rate μ."""
        mean_s = float(np.sum(1 / stage_rates_hz))
        return cls(effective_stages(stage_rates_hz), mean_s, stage_rates_hz)

    def draw(self, random: np.random.Generator, count: int) -> FloatArray:
        if self.stage_rates_hz is None:
            return random.gamma(self.k_eff, self.mean_s / self.k_eff, count)
        waits_s = np.zeros(count)
        for rate_hz in self.stage_rates_hz:
            waits_s += random.exponential(1 / rate_hz, count)
        return waits_s


@dataclass(frozen=True)
class SimulatedUnit:
    """A train, with the true values behind it."""

    train: Train
    t0_s: float
    wait_s: float
    moments: IntervalMoments


def simulate_units(
    wait: Wait,
    t0_s: float,
    n_units: int,
    n_intervals: int,
    *,
    t0_spread: float = 0.0,
    wait_spread: float = 0.0,
    seed: int = 0,
) -> list[SimulatedUnit]:
    """Independent units, named from "1". Each first fires at a random part of its mean interval.

    A unit's own t0 and mean wait are uniform within ± their spread, a fraction of the given value.
    """
    random = np.random.default_rng(seed)
    units = []
    for index in range(n_units):
        own_t0_s = t0_s * random.uniform(1 - t0_spread, 1 + t0_spread)
        stretch = random.uniform(1 - wait_spread, 1 + wait_spread)
        moments = interval_moments(wait.k_eff, own_t0_s, stretch * wait.mean_s)
        intervals_s = own_t0_s + stretch * wait.draw(random, n_intervals)
        times_s = np.cumsum(np.append(random.uniform(0, moments.mean_s), intervals_s))
        train = Train(str(index + 1), times_s)
        units.append(SimulatedUnit(train, own_t0_s, stretch * wait.mean_s, moments))
    return units
