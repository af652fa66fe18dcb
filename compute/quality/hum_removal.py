"""Subtracting mains hum from a waveform.

A notch filter rings after each upstroke, and a spectrum cannot tell hum from the harmonics of a
paced rhythm. But hum also runs through the quiet stretches between upstrokes. So the trace is cut
into frames of two mains periods, and each is fitted by least squares with a parabola plus

    Σ Re(c_h exp(2πi h f t)),  h = 1, 2, …,  f = 50 or 60 Hz.

There is hum where neighbouring frames agree on an amplitude and phase c_h. What is subtracted is
the running mean of c_h, in which a frame that fits badly, as one with an upstroke does, has almost
no weight.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from compute.arrays import ComplexArray, FloatArray, IntArray, running_mean
from compute.notices import Notice
from compute.quality.hum import MAINS_DRIFT_HZ, MAINS_HZ
from compute.signal import Signal

LOWEST_RATE_HZ = 200.0
"""More slowly sampled, a frame has no more samples than the fit has terms."""
SHORTEST_S = 0.15
"""Six frames, of which an upstroke spoils two."""
HARMONICS = 7
HIGHEST_SHARE_OF_RATE = 0.4
"""Harmonics are fitted up to the seventh, if they lie this far below the sampling rate."""
SMALLEST_HUM = 0.003
"""An amplitude under this share of the trace's range moves no measurement. Nor is one hum
unless it exceeds the SD of the misfit, the more so the fewer frames are quiet: it may be a harmonic
of a rhythm too fast to leave rests."""
PROBE_FRAMES = 16
PROBE_EVERY_S = 2.0
FEWEST_PROBES = 12
"""Hum is looked for in probes of a third of a second, so that a clean trace is cheap to clear."""
AGREEMENT = 7.0
"""The mean of n frames must exceed their mean distance from it by this over √n, which noise
seldom does."""
HUMMING_SHARE = 0.02
"""More of the probes than this must agree, and at least two if there are over four."""
STEADY_S = 0.4
"""Amplitude and phase are averaged twice over this long: enough to span an upstroke."""
STEADY_FREQUENCY_S = 4.0
"""The frequency of the mains changes over many seconds."""
LEAST_ERRORS = 2.0
"""A harmonic under this many standard errors is left alone, since subtracting it adds noise."""

_TREND_TERMS = 3
_LONGEST_LAG = 7
"""Over this many frames, even the highest harmonic drifts by under half a turn."""


def without_hum(signal: Signal) -> tuple[Signal, list[Notice]]:
    """Subtract mains hum and its harmonics, following their amplitude and frequency.

    Parameters
    ----------
    signal : Signal
        A trace of at least 0.15 s, sampled at 200 Hz or more. Missing samples stay missing.

    Returns
    -------
    Signal
        The trace less its hum, or the very same object if there is none or it cannot be told.
    list[Notice]
        `mains_hum`, a note, if hum was subtracted.
    """
    rate_hz, values = signal.sampling_rate_hz, signal.values
    if rate_hz < LOWEST_RATE_HZ or values.size < round(SHORTEST_S * rate_hz):
        return signal, []
    models = [_frames(rate_hz, mains_hz) for mains_hz in MAINS_HZ]
    powers = [model.probe(values) for model in models]
    model, power = max(zip(models, powers, strict=True), key=lambda pair: pair[1].sum())
    if not power.any():
        return signal, []
    hum, amplitude = model.follow(values, strongest=int(power.argmax()))
    if not amplitude:
        return signal, []
    size = f"{amplitude:.2g} {signal.unit or 'units'}"
    message = f"{model.mains_hz} Hz mains hum with an amplitude of up to {size} was subtracted."
    return replace(signal, values=values - hum), [Notice("mains_hum", message, "note")]


class _Frames:
    """The fit of frames that overlap by half. Arrays of c_h have the harmonics on the last axis."""

    def __init__(self, rate_hz: float, mains_hz: int) -> None:
        self.mains_hz = mains_hz
        self.hop = round(rate_hz / mains_hz)
        self.hop_s = self.hop / rate_hz
        highest = min(HARMONICS, int(HIGHEST_SHARE_OF_RATE * rate_hz / mains_hz))
        self.orders = np.arange(1, highest + 1)
        time_s = np.arange(2 * self.hop) / rate_hz
        self.waves = np.exp(2j * np.pi * mains_hz * np.outer(self.orders, time_s))
        trend = np.vander(np.linspace(-1, 1, time_s.size), _TREND_TERMS)
        design = np.column_stack([self.waves.real.T, -self.waves.imag.T, trend])
        self.basis, triangle = np.linalg.qr(design)
        solve = np.linalg.inv(triangle)
        self.to_phasors = (solve[:highest] + 1j * solve[highest : 2 * highest]).T

    def count(self, values: FloatArray) -> int:
        return values.size // self.hop - 1

    def turn(self, frames: IntArray) -> ComplexArray:
        """How far each nominal harmonic has turned by the start of each of these frames."""
        cycles = self.mains_hz * self.hop_s * np.outer(frames, self.orders)
        return np.exp(2j * np.pi * cycles)

    def fit(self, values: FloatArray, frames: IntArray) -> tuple[ComplexArray, FloatArray, float]:
        """Each frame's c_h and mean square misfit, as shares of the range, and that range."""
        windows = np.lib.stride_tricks.sliding_window_view(values, 2 * self.hop)
        samples = windows[frames.ravel() * self.hop]
        spoilt = ~np.isfinite(samples.sum(axis=1))
        samples[spoilt] = samples[np.argmin(spoilt), 0] if not spoilt.all() else 0
        span = float(np.ptp(samples))
        samples -= samples[:, :1].copy()
        samples /= span or 1.0
        fitted = samples @ self.basis
        misfit = np.einsum("ij,ij->i", samples, samples) - np.einsum("ij,ij->i", fitted, fitted)
        misfit /= samples.shape[1] - fitted.shape[1]
        misfit = np.where(spoilt, 1e6, np.maximum(misfit, 1e-12)).reshape(frames.shape)
        return (fitted @ self.to_phasors).reshape(*frames.shape, -1), misfit, span

    def probe(self, values: FloatArray) -> FloatArray:
        """Each harmonic's power, summed over the probes that show it, or 0 if too few do."""
        total = self.count(values)
        length = min(PROBE_FRAMES, total)
        wanted = max(FEWEST_PROBES, round(total * self.hop_s / PROBE_EVERY_S))
        starts = np.linspace(0, total - length, min(wanted, total // length)).astype(np.int64)
        phasors, misfit, span = self.fit(values, starts[:, np.newaxis] + np.arange(length))
        phasors /= self.turn(np.arange(length))
        weights = _weights(misfit)[..., np.newaxis]
        weights /= weights.sum(axis=1, keepdims=True)
        means = np.sum(weights * phasors, axis=1, keepdims=True)
        scatter = np.sum(weights * np.abs(phasors - means), axis=1)
        counted = 1 / np.sum(weights**2, axis=1)  # How many frames the mean rests on, in effect.
        error = scatter / np.sqrt(counted)
        noise = np.sqrt(np.sum(weights * misfit[..., np.newaxis], axis=1)) * length / counted
        sizes = np.abs(means[:, 0])
        agreed = (sizes > AGREEMENT * error) & (sizes > np.maximum(noise, SMALLEST_HUM))
        agreed &= self.mains_hz * self.orders % math.lcm(*MAINS_HZ) > 0  # 300 Hz fits either mains.
        needed = max(1 + (starts.size > 4), HUMMING_SHARE * starts.size)
        agreed &= agreed.sum(axis=0) >= needed
        power: FloatArray = np.sum((span * sizes * agreed) ** 2, axis=0)
        return power

    def follow(self, values: FloatArray, strongest: int) -> tuple[FloatArray, float]:
        """The hum at every sample, and the amplitude of its strongest harmonic at its height."""
        frames = np.arange(self.count(values))
        phasors, misfit, span = self.fit(values, frames)
        weights = _weights(misfit)
        phasors /= self.turn(frames)
        drift = self.drift(phasors[:, strongest], weights, strongest + 1)
        # One more frame before and two after, so that every sample lies in two.
        frames = np.arange(-1, frames.size + 2)
        phase = np.cumsum(np.pad(drift, (1, 2), "edge"))
        drifted = np.exp(1j * np.outer(phase, self.orders))
        steady = span * self.steady(phasors / drifted[1:-2], weights)
        phasors = np.pad(steady, ((1, 2), (0, 0)), "edge") * drifted * self.turn(frames)
        waves = self.waves * np.sin(np.pi * np.arange(2 * self.hop) / (2 * self.hop)) ** 2
        pieces = phasors.real @ waves.real - phasors.imag @ waves.imag
        hum = (pieces[1:, : self.hop] + pieces[:-1, self.hop :]).ravel()[: values.size]
        return hum, float(np.quantile(np.abs(steady).max(axis=1), 0.99))

    def drift(self, phasors: ComplexArray, weights: FloatArray, order: int) -> FloatArray:
        """The phase that the mains gains on its nominal frequency in each hop, in radians."""
        # A long lag measures finely, if it pairs quiet frames: in a fast rhythm, few lags do.
        lags = range(1, min(_LONGEST_LAG, weights.size // 2) + 1)
        lag = max(lags, key=lambda lag: lag * (weights[lag:] @ weights[:-lag]))
        weighted = phasors * weights
        turns = np.pad(weighted[lag:] * weighted[:-lag].conj(), (lag, 0))
        width = STEADY_FREQUENCY_S / self.hop_s
        angle = np.arctan2(_smooth(turns.imag, width), _smooth(turns.real, width))
        most = 2 * np.pi * MAINS_DRIFT_HZ * self.hop_s
        return np.clip(angle / (lag * order), -most, most)

    def steady(self, phasors: ComplexArray, weights: FloatArray) -> ComplexArray:
        """The weighted running mean of each c_h, shrunk to zero where it is within its error."""
        width = STEADY_S / self.hop_s
        weights = np.maximum(weights, 1e-9)
        total = _smooth(weights, width)

        def mean(values: FloatArray) -> FloatArray:
            return _smooth(weights * values, width) / total

        steady = np.empty_like(phasors)
        for index, column in enumerate(phasors.T):
            centre = mean(column.real) + 1j * mean(column.imag)
            power = np.maximum(np.abs(centre) ** 2, 1e-30)
            variance = mean(np.abs(column - centre) ** 2) / min(width / 2, weights.size / 2)
            steady[:, index] = centre * np.clip(2 - 2 * LEAST_ERRORS**2 * variance / power, 0, 1)
        return steady


@lru_cache(maxsize=8)
def _frames(rate_hz: float, mains_hz: int) -> _Frames:
    return _Frames(rate_hz, mains_hz)


def _weights(misfit: FloatArray) -> FloatArray:
    """Much the same for the frames that fit best, and falling steeply for those that fit worse."""
    quiet = np.sort(misfit)[..., misfit.shape[-1] // 6, np.newaxis]
    return (quiet / (quiet + misfit)) ** 2


def _smooth(values: FloatArray, width: float) -> FloatArray:
    """A triangular running mean, taking zero beyond the ends."""
    margin = int(width) + 1
    return running_mean(running_mean(np.pad(values, margin), width), width)[margin:-margin]
