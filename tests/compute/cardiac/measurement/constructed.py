"""MAPs built from a formula, so that every mark is known, and the defects that real ones have."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from compute.signal import Signal


@dataclass(frozen=True)
class Shape:
    """Heights are fractions of the plateau; times are from the steepest upstroke."""

    fall_at_ms: float = 240.0
    fall_ms: float = 16.0
    sag: float = 0.15
    rise_ms: float = 1.0
    spike: float = 0.0
    spike_ms: float = 4.0
    notch: float = 0.0
    notch_at_ms: float = 20.0
    dip: float = 0.0
    dip_ms: float = 4.0

    def sound(self, time_ms):
        """The beat without spike, notch or dip."""
        plateau = 1 - self.sag * np.clip(time_ms / self.fall_at_ms, 0, 1.5) ** 2
        fall = expit((self.fall_at_ms - time_ms) / self.fall_ms)
        return expit(time_ms / self.rise_ms) * plateau * fall

    def __call__(self, time_ms):
        late = np.maximum(time_ms - 3 * self.rise_ms, 0)
        spike = self.spike * expit(time_ms / self.rise_ms) * np.exp(-late / self.spike_ms)
        notch = self.notch * np.exp(-(((time_ms / self.notch_at_ms - 1) / 0.4) ** 2))
        dip = self.dip * np.exp(-((time_ms / self.dip_ms + 2.5) ** 2))
        return self.sound(time_ms) + spike - notch - dip

    def apd_ms(self, percent):
        time_ms = np.arange(0, 3 * self.fall_at_ms, 0.05)
        beat = self.sound(time_ms)
        return time_ms[beat >= beat.max() * (1 - percent / 100)][-1]


def train(shapes, starts_ms, duration_ms, rate_hz=1000.0, heights=None):
    """The times and values of a trace with a beat of each shape at each start."""
    time_ms = np.arange(0, duration_ms, 1e3 / rate_hz)
    values = np.zeros_like(time_ms)
    shapes = shapes if isinstance(shapes, list) else [shapes] * len(starts_ms)
    heights = np.ones(len(shapes)) if heights is None else heights
    for shape, start_ms, height in zip(shapes, starts_ms, heights, strict=True):
        near = slice(*np.searchsorted(time_ms, [start_ms - 100, start_ms + 3 * shape.fall_at_ms]))
        values[near] += height * shape(time_ms[near] - start_ms)
    return time_ms, values


def as_signal(values, rate_hz=1000.0, noise=0.005, plateau_mv=15.0, seed=0, **metadata):
    noisy = values + np.random.default_rng(seed).normal(0, noise, values.size)
    return Signal(plateau_mv * noisy, rate_hz, "mV", **metadata)


def random_shape(random):
    """A human ventricular MAP with any mixture of defects."""
    return Shape(
        fall_at_ms=random.uniform(170, 270),
        fall_ms=random.uniform(10, 20),
        sag=random.uniform(0.05, 0.35),
        rise_ms=random.uniform(0.5, 2),
        spike=random.choice([0, random.uniform(0.2, 1.2)]),
        spike_ms=random.uniform(2, 10),
        notch=random.choice([0, random.uniform(0.1, 0.6)]),
        notch_at_ms=random.uniform(15, 35),
        dip=random.choice([0, random.uniform(0.1, 0.6)]),
        dip_ms=random.uniform(2, 6),
    )
