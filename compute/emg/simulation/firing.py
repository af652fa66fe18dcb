"""Recruitment, firing and force of a pool of motor units (Fuglevand, Winter and Patla 1993).

For unit i of n, at a drive D from 0 to 1, with RR the recruitment range and RP the twitch range:

    threshold   θ = RR^(i/n),    excitation E = (RR + 17) D
    rate        min(8 + E - θ, 35 - 10 θ / RR) Hz, where E ≥ θ
    twitch      g P (t / T) exp(1 - t / T),    P = RP^(i/n),    T = 90 / 3^(i/n) ms
    gain        g = S(max(T / last interval, 0.4)) / S(0.4),    S(y) = (1 - exp(-2 y³)) / y

The intervals are Murphy's (2025): a refractory time and then k exponential stages.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from compute.arrays import FloatArray, runs
from compute.motor_units import Wait

LOWEST_RATE_HZ = 8.0
FIRST_PEAK_RATE_HZ = 35.0
PEAK_RATE_FALL_HZ = 10.0
"""From the first unit recruited to the last."""
LONGEST_TWITCH_S = 0.09
TWITCH_TIME_RANGE = 3.0
FUSION_ONSET = 0.4
"""The T / interval up to which twitches add linearly."""


@dataclass(frozen=True)
class Pool:
    """The motor units of a muscle, from the first recruited and smallest to the last.

    Attributes
    ----------
    n_units : int
        n.
    recruitment_range : float
        RR, the last unit's threshold over the first's.
    twitch_range : float
        RP, the same for the twitch force, and so for the number of fibres.
    k : float
        The stage index of the intervals. A higher one is more regular.
    t0_ms : float
        The refractory time, in ms.
    velocity_cv_percent : float
        The SD of the units' conduction velocities over their mean. Larger units are faster.
    """

    n_units: int = 120
    recruitment_range: float = 30.0
    twitch_range: float = 100.0
    k: float = 16.0
    t0_ms: float = 20.0
    velocity_cv_percent: float = 8.75

    @property
    def ranks(self) -> FloatArray:
        """i / n."""
        return np.linspace(0, 1, self.n_units + 1)[1:]

    @property
    def full_excitation(self) -> float:
        """The E at which the last unit reaches its peak rate."""
        return self.recruitment_range + FIRST_PEAK_RATE_HZ - PEAK_RATE_FALL_HZ - LOWEST_RATE_HZ

    @property
    def thresholds_percent(self) -> FloatArray:
        """The drive that recruits each unit."""
        return 100 * self.recruitment_range**self.ranks / self.full_excitation

    @property
    def twitch_forces(self) -> FloatArray:
        """P."""
        return self.twitch_range**self.ranks

    @property
    def twitch_times_s(self) -> FloatArray:
        """T."""
        return LONGEST_TWITCH_S / TWITCH_TIME_RANGE**self.ranks

    @property
    def relative_velocities(self) -> FloatArray:
        """Normal quantiles at (i - 0.5) / n, with a mean of 1."""
        quantiles = scipy.special.ndtri(self.ranks - 0.5 / self.n_units)
        return 1 + self.velocity_cv_percent / 100 * quantiles

    def rates_hz(self, drive_percent: FloatArray | float, thresholds: FloatArray) -> FloatArray:
        """The rates of recruited units, whose `thresholds` are in percent too."""
        per_percent = self.full_excitation / 100
        rising = LOWEST_RATE_HZ + per_percent * np.maximum(drive_percent - thresholds, 0)
        fall = PEAK_RATE_FALL_HZ * per_percent * thresholds / self.recruitment_range
        return np.minimum(rising, FIRST_PEAK_RATE_HZ - fall)

    @property
    def greatest_force(self) -> float:
        """The mean force of regular firing at full drive. A twitch's area is g P e T."""
        rates_hz, times_s = self.rates_hz(100, self.thresholds_percent), self.twitch_times_s
        areas = _gain(times_s * rates_hz) * self.twitch_forces * np.e * times_s
        return float(areas @ rates_hz)


@dataclass(frozen=True)
class Drive:
    """The excitation of a pool: straight between its points, and level before and after them.

    Attributes
    ----------
    times_s : tuple of float
        Rising times, in s.
    percents : tuple of float
        The drive at each, from 0 to 100.
    """

    times_s: tuple[float, ...]
    percents: tuple[float, ...]

    @classmethod
    def steady(cls, percent: float) -> Self:
        return cls((0.0,), (percent,))

    def at(self, times_s: FloatArray) -> FloatArray:
        return np.interp(times_s, self.times_s, self.percents)


def fire(
    pool: Pool, drive: Drive, clock_s: FloatArray, random: np.random.Generator
) -> list[FloatArray]:
    """Each unit's discharge times, within the span of the samples at `clock_s`.

    Whenever a unit is recruited it starts at a random phase. Each interval has the mean that the
    drive gave at its start.
    """
    percents, thresholds = drive.at(clock_s), pool.thresholds_percent
    periods = [runs(percents >= threshold) for threshold in thresholds]
    units = np.repeat(np.arange(pool.n_units), [len(one) for one in periods])
    first, stop = np.vstack(periods).T
    time_s, end_s = clock_s[first], clock_s[stop - 1]
    time_s += random.uniform(size=units.size) / pool.rates_hz(percents[first], thresholds[units])
    wait, t0_s = Wait.erlang(pool.k, rate_hz=1), pool.t0_ms / 1e3
    fired_units, fired_s = [units[:0]], [time_s[:0]]
    while (going := time_s <= end_s).any():  # Every period of every unit advances together.
        units, time_s, end_s = units[going], time_s[going], end_s[going]
        fired_units.append(units)
        fired_s.append(time_s)
        mean_s = 1 / pool.rates_hz(drive.at(time_s), thresholds[units])
        time_s = time_s + t0_s + (mean_s - t0_s) * wait.draw(random, units.size)
    units, time_s = np.concatenate(fired_units), np.concatenate(fired_s)
    counts = np.bincount(units, minlength=pool.n_units)
    return np.split(time_s[np.lexsort((time_s, units))], counts.cumsum()[:-1])


def force_percent(
    pool: Pool, trains_s: list[FloatArray], n_samples: int, rate_hz: float
) -> FloatArray:
    """The sum of all twitches at each sample, as a percentage of the pool's greatest force.

    A twitch is the response of a filter with a double pole. Two inputs, at the first samples after
    a discharge, make that response exact wherever the discharge falls between samples.
    """
    force = np.zeros(n_samples)
    for times_s, peak, rise_s in zip(
        trains_s, pool.twitch_forces, pool.twitch_times_s, strict=True
    ):
        if not times_s.size:
            continue
        first = np.ceil(times_s * rate_hz).astype(np.int64)
        late, step = (first / rate_hz - times_s) / rise_s, 1 / (rate_hz * rise_s)
        size = peak * _gain(rise_s / np.diff(times_s, prepend=-np.inf)) * np.exp(1 - late)
        pole = np.exp(-step)
        inputs = np.append(size * late, size * pole * (step - late))
        impulses = np.bincount(np.append(first, first + 1), inputs, n_samples)[:n_samples]
        force += scipy.signal.lfilter([1.0], [1.0, -2 * pole, pole**2], impulses)
    return 100 * force / pool.greatest_force


def _gain(fusion: FloatArray) -> FloatArray:
    """g, for T / interval."""
    y = np.append(FUSION_ONSET, np.maximum(fusion, FUSION_ONSET))
    sigmoid = -np.expm1(-2 * y**3) / y
    return np.asarray(sigmoid[1:] / sigmoid[0])
