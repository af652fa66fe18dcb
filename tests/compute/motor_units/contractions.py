"""Simulated contractions whose stage index and holds are known."""

from dataclasses import replace

import numpy as np

from compute.motor_units import MotorUnitSource, Train, Wait, simulate_units
from compute.signal import Signal

TRAPEZOID = ((0, 0), (2, 0), (7, 1), (25, 1), (30, 0), (32, 0))


def steady(k, n_units=30, n_intervals=300, seed=0, group="all"):
    """t0 from 20 to 60 ms, and a mean wait from 40 to 80 ms."""
    units = simulate_units(
        Wait.erlang(k, 1 / 0.06),
        0.04,
        n_units,
        n_intervals,
        t0_spread=1 / 2,
        wait_spread=1 / 3,
        seed=seed,
    )
    return MotorUnitSource(tuple(unit.train for unit in units), group)


def following(corners=TRAPEZOID, k=8, n_units=10, seed=0):
    """Units that are recruited by the drive through `corners`, and fire faster as it rises."""
    random = np.random.default_rng(seed)
    times_s = np.arange(0, corners[-1][0], 0.005)
    drive = np.interp(times_s, *zip(*corners, strict=True))
    trains = []
    for train in steady(k, n_units, 20 * corners[-1][0], seed).trains:
        threshold = random.uniform(0.05, 0.6)
        pace = np.where(drive > threshold, 0.5 + 0.5 * drive, 1e-9)
        own_clock_s = 0.005 * pace.cumsum()
        reached_s = train.times_s[train.times_s < own_clock_s[-1]]
        trains.append(Train(train.id, np.interp(reached_s, own_clock_s, times_s)))
    return tuple(trains)


def force(corners=TRAPEZOID, noise=0.01, seed=0, rate_hz=200):
    """The same shape, wavering at about 1 Hz by `noise` of its level."""
    times_s = np.arange(0, corners[-1][0], 1 / rate_hz)
    white = np.random.default_rng(seed).normal(size=times_s.size)
    waver = np.convolve(white, np.hanning(rate_hz), "same")
    level = np.interp(times_s, *zip(*corners, strict=True))
    return Signal(level * (1 + noise * waver / waver.std()) + 0.002 * white, rate_hz)


def with_errors(source, missed=0.0, false=0.0, seed=0):
    """As a decomposition would give it: some discharges lost, and others added at random times."""
    random = np.random.default_rng(seed)

    def decomposed(times_s):
        added_s = random.uniform(times_s[0], times_s[-1], random.binomial(times_s.size, false))
        return np.sort(np.append(times_s[random.random(times_s.size) >= missed], added_s))

    trains = tuple(Train(one.id, decomposed(one.times_s)) for one in source.trains)
    return replace(source, trains=trains)


def pool(k, random, n_units=10, duration_s=20, k_spread=0.0, common_drive=0.0, **labels):
    """Units whose ln k has the SD `k_spread`, and whose rates all waver by `common_drive`.

    The drive is smooth over about a second. `labels` are the source's group and subject.
    """
    times_s = np.arange(0, duration_s, 0.05)
    waver = np.convolve(random.normal(size=times_s.size + 39), np.hanning(40), "valid")
    pace = np.exp(common_drive * waver / np.linalg.norm(np.hanning(40)))
    own_clock_s = 0.05 * pace.cumsum()
    trains = []
    for number in range(n_units):
        shape = k * np.exp(random.normal(0, k_spread))
        waits_s = random.gamma(shape, random.uniform(0.04, 0.08) / shape, int(25 * duration_s))
        reached_s = (random.uniform(0.02, 0.06) + waits_s).cumsum()
        reached_s = reached_s[(reached_s > own_clock_s[0]) & (reached_s < own_clock_s[-1])]
        trains.append(Train(str(number + 1), np.interp(reached_s, own_clock_s, times_s)))
    return MotorUnitSource(tuple(trains), epoch_s=(0, duration_s), **labels)
