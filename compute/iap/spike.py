"""One spike, cut from its recording, and the limits that it sets on a fit."""

from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.iap.model import ErlangModel

FEWEST_SAMPLES = 20
"""Fewer cannot determine the eleven parameters of a fit."""


@dataclass(frozen=True)
class Spike:
    """The samples of one action potential. Time may have gaps, where samples were left out.

    Attributes
    ----------
    time_ms, potential_mv : ndarray
        The samples to fit, in ms and mV, without artefacts and clipped samples.
    step_ms : float
        The sampling interval, in ms.
    rise_ms : float
        When the upstroke passes half height, in ms.
    half_width_ms : float
        How long the spike stays above half height, in ms.
    peak_ms, peak_mv : float
        The highest sample, before any smoothing, in ms and mV.
    sweep : int
        The sweep that it came from.
    clipped : bool
        Whether its top is flat, as when an amplifier saturates.
    """

    time_ms: FloatArray
    potential_mv: FloatArray
    step_ms: float
    rise_ms: float
    half_width_ms: float
    peak_ms: float
    peak_mv: float
    sweep: int = 0
    clipped: bool = False

    @property
    def foot_ms(self) -> float:
        """When the upstroke has covered a fifth of the way from its lowest point to half height."""
        before = self.potential_mv[: max(int(np.searchsorted(self.time_ms, self.rise_ms)), 1)]
        lowest = np.quantile(before, 0.1)
        low = before <= lowest + 0.2 * max(before[-1] - lowest, 0)
        return float(self.time_ms[np.flatnonzero(low)[-1]])

    @property
    def onset_limits_ms(self) -> tuple[float, float]:
        """From just before the first sample, so that rest is not extrapolated, to the upstroke."""
        margin = max(self.step_ms, 0.1 * self.half_width_ms)
        return float(self.time_ms[0]) - margin, max(self.rise_ms, float(self.time_ms[0]))

    @property
    def time_to_peak_limits_ms(self) -> tuple[float, float]:
        """From what the sampling resolves to twice the length of the window."""
        shortest = max(self.step_ms, 0.01 * self.half_width_ms)
        return shortest, 2 * float(self.time_ms[-1] - self.time_ms[0])

    def residual_mv(self, model: ErlangModel) -> FloatArray:
        return self.potential_mv - model.potential_mv(self.time_ms)

    def squared_residual(self, model: ErlangModel) -> float:
        return float(np.square(self.residual_mv(model)).sum())

    def rmse_mv(self, model: ErlangModel) -> float:
        return float(np.sqrt(self.squared_residual(model) / self.time_ms.size))

    def breakpoints(self, count: int) -> IntArray:
        """Up to `count` sample indices from first to last, closest together on the upstroke."""
        if self.time_ms.size <= count:
            return np.arange(self.time_ms.size)
        since_rise = (self.time_ms - self.rise_ms) / self.half_width_ms
        stretched = np.arcsinh(2 * since_rise)
        stretched = np.where(since_rise < -1.5, 0.3 * stretched + 0.7 * np.arcsinh(-3), stretched)
        wanted = np.linspace(stretched[0], stretched[-1], count)
        return np.unique(np.searchsorted(stretched, wanted).clip(0, stretched.size - 1))
