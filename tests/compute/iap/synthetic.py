"""Traces of known truth, written from the model's equation without the code under test."""

from dataclasses import dataclass

import numpy as np

from compute.iap import find_spikes
from compute.signal import Signal

RATE_RANGES = np.array([(0.23, 0.49), (2.90, 3.25), (6.47, 13.07)])


@dataclass(frozen=True)
class Truth:
    shapes: tuple = (1, 5, 8)
    rates: tuple = (0.3, 2.9, 6.6)
    gains: tuple = (8.7, 599.7, 20373)
    resting_mv: float = -80.0
    onset_ms: float = 2.013

    @property
    def heights_mv(self):
        shapes = np.array(self.shapes)
        return self.gains * (shapes / np.e / self.rates) ** shapes

    @property
    def peaks(self):
        """Each term's time to peak and height, the earliest first."""
        return sorted(zip(np.divide(self.shapes, self.rates), self.heights_mv, strict=True))

    def potential_mv(self, time_ms):
        s = np.maximum(time_ms - self.onset_ms, 0)
        terms = zip(self.shapes, self.rates, self.gains, strict=True)
        return self.resting_mv + sum(g * s**a * np.exp(-b * s) for a, b, g in terms)

    def signal(self, noise_mv=0.0, seed=0, rate_hz=20_000.0, duration_ms=25.0):
        time_ms = np.arange(round(duration_ms * rate_hz / 1e3)) * 1e3 / rate_hz
        noise = np.random.default_rng(seed).normal(0, noise_mv, time_ms.size)
        return Signal(self.potential_mv(time_ms) + noise, rate_hz, "mV")


def random_truth(seed):
    """Shapes within one of (1, 5, 8), the paper's ranges of rates, and heights of 5 to 70 mV."""
    rng = np.random.default_rng([seed, 1])
    shapes = np.array([rng.integers(1, 3), rng.integers(4, 7), rng.integers(7, 10)])
    rates = rng.uniform(*RATE_RANGES.T)
    heights = rng.uniform(5, 70, 3)
    heights *= max(1, 20 / heights.max())  # Anything lower is a subthreshold wave.
    gains = heights * (np.e * rates / shapes) ** shapes
    return Truth(
        tuple(shapes.tolist()), tuple(rates), tuple(gains), rng.uniform(-95, -60), rng.uniform(1, 4)
    )


def train(onsets_ms, duration_ms, noise_mv=0.0, seed=0, rate_hz=20_000.0):
    """The published spike, at each of the onsets."""
    time_ms = np.arange(round(duration_ms * rate_hz / 1e3)) * 1e3 / rate_hz
    spikes = sum(Truth(resting_mv=0, onset_ms=onset).potential_mv(time_ms) for onset in onsets_ms)
    noise = np.random.default_rng(seed).normal(0, noise_mv, time_ms.size)
    return Signal(spikes - 80 + noise, rate_hz, "mV")


def spike_of(signal):
    (spike,) = find_spikes([signal]).spikes
    return spike
