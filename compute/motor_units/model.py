"""The interval model of Murphy (2025): a refractory time, then a run of exponential stages.

T = t0 + G. `t0_s` is the refractory time t0. G is the wait, `wait_s` its mean 1/λ, and `k` its
number of stages. This module gives the moments of T, and draws trains from it.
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
    """The mean, variance and coefficient of variation (CV) of the interval T = t0 + G.

    Equations 2 to 4 of Murphy (2025), with x = λ t0:

        E[T] = t0 + 1/λ,    Var(T) = 1 / (k λ²),    CV = 1 / (√k (1 + x)) ≈ (1 - x) / √k

    Parameters
    ----------
    k : float
        The number of stages in the wait G. For unequal stages, give their `effective_stages`.
    t0_s : float
        The refractory time, in seconds.
    wait_s : float
        1/λ, the mean of G, in seconds.

    Returns
    -------
    IntervalMoments
        The mean in s, the variance in s², the exact and the first-order CV, and x.

    Examples
    --------
    >>> round(interval_moments(k=4, t0_s=0.02, wait_s=0.08).cv, 3)
    0.4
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
    """The relative error of the first-order CV, as in Table 1 of Murphy (2025).

    1 - x falls short of 1 / (1 + x) by the fraction x².

    Parameters
    ----------
    x : float
        λ t0, the refractory time over the mean wait. It has no unit.

    Returns
    -------
    float
        The error as a fraction: 0.25 at x = 0.5.
    """
    return x**2


def effective_stages(stage_rates_hz: FloatArray) -> float:
    """The number of equal stages that would be as regular as these unequal ones.

    k_eff = (Σ 1/μ)² / Σ 1/μ², from section 3.2 of Murphy (2025).

    Parameters
    ----------
    stage_rates_hz : FloatArray
        The rate μ of each exponential stage, in Hz, above zero.

    Returns
    -------
    float
        k_eff. It equals the number of stages if their rates are equal, and is lower otherwise.

    Examples
    --------
    >>> round(effective_stages(np.array([10.0, 30.0])), 2)
    1.6
    """
    return float(np.sum(1 / stage_rates_hz) ** 2 / np.sum(1 / stage_rates_hz**2))


@dataclass(frozen=True)
class Wait:
    """The random part G of an interval T = t0 + G. Build it with `erlang` or `of_stages`.

    Attributes
    ----------
    k_eff : float
        The effective number of stages, E[G]² / Var(G).
    mean_s : float
        E[G] = 1/λ, in seconds.
    stage_rates_hz : FloatArray | None
        The rate of each stage, in Hz, or None for equal stages.
    """

    k_eff: float
    mean_s: float
    stage_rates_hz: FloatArray | None = None

    @classmethod
    def erlang(cls, k: float, rate_hz: float) -> Self:
        """A wait of k equal stages: equation 1 of Murphy (2025).

        Parameters
        ----------
        k : float
            The number of stages. A fractional k gives a gamma distribution.
        rate_hz : float
            λ, one over the mean of the whole wait, in Hz. The unit fires more slowly than this, at
            1 / (t0 + 1/λ).
        """
        return cls(k, 1 / rate_hz)

    @classmethod
    def of_stages(cls, stage_rates_hz: FloatArray) -> Self:
        """A wait of exponential stages that may differ: equation 14 of Murphy (2025).

        Parameters
        ----------
        stage_rates_hz : FloatArray
            The rate μ of each stage, in Hz.
        """
        mean_s = float(np.sum(1 / stage_rates_hz))
        return cls(effective_stages(stage_rates_hz), mean_s, stage_rates_hz)

    def draw(self, random: np.random.Generator, count: int) -> FloatArray:
        """`count` independent waits, in seconds, from the generator `random`."""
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
    """Draw independent discharge trains whose intervals are T = t0 + G (Murphy 2025).

    The units are named from "1". Each first fires at a random part of its mean interval.

    Parameters
    ----------
    wait : Wait
        The distribution of G.
    t0_s : float
        The refractory time, in seconds.
    n_units : int
        The number of trains.
    n_intervals : int
        The number of intervals in each, which is one fewer than its discharges.
    t0_spread, wait_spread : float
        How far the units differ. A unit's own t0 and mean wait are uniform within ± this fraction
        of the given value.
    seed : int
        The same seed gives the same trains.

    Returns
    -------
    list[SimulatedUnit]
        Each train, with its true t0 and mean wait in seconds and its exact moments.

    Examples
    --------
    >>> [unit] = simulate_units(Wait.erlang(k=4, rate_hz=12.5), 0.02, n_units=1, n_intervals=100)
    >>> unit.train.times_s.size, round(unit.moments.mean_s, 3)
    (101, 0.1)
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
