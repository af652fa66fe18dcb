"""The action potential of a muscle fibre as a sum of Erlang terms (Kim et al. 2013).

    V(t) = V_rest + Σ γ_i s^α_i exp(-β_i s),    s = max(t - t_onset, 0)

with t in ms and V in mV. α is `shape`, β is `rate_per_ms` and γ is `gain`. Because γ spans many
decades, the fits work in each term's time to peak τ = α/β and height h = γ (τ/e)^α, in which

    term(s) = h exp(α (1 + ln(s/τ) - s/τ))
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from compute.arrays import FloatArray

LOWEST_SHAPE = 1
HIGHEST_SHAPE = 10
"""The fits keep α from 1, below which a term starts vertically, to beyond the paper's 8."""


@dataclass(frozen=True)
class Component:
    """One term of an action potential (Kim et al. 2013), in mV, at a time s in ms after the onset.

        term(s) = γ s^α exp(-β s)

    It peaks at τ = α/β (`time_to_peak_ms`), with a height of γ (τ/e)^α (`height_mv`).

    Attributes
    ----------
    shape : float
        α, without unit. A whole α makes an Erlang term, any other a gamma term.
    rate_per_ms : float
        β, in 1/ms.
    gain : float
        γ, in mV/ms^α.
    """

    shape: float
    rate_per_ms: float
    gain: float

    @classmethod
    def from_peak(cls, shape: float, time_to_peak_ms: float, height_mv: float) -> Self:
        """The term of shape α that peaks `time_to_peak_ms` after the onset, at `height_mv`."""
        gain = height_mv * (math.e / time_to_peak_ms) ** shape
        return cls(float(shape), float(shape / time_to_peak_ms), float(gain))

    @property
    def time_to_peak_ms(self) -> float:
        return self.shape / self.rate_per_ms

    @property
    def height_mv(self) -> float:
        return self.gain * math.pow(self.time_to_peak_ms / math.e, self.shape)

    def potential_mv(self, since_onset_ms: FloatArray) -> FloatArray:
        """The term at these times after the onset. It is 0 before the onset."""
        elapsed = np.maximum(since_onset_ms, 0.0)
        return self.gain * elapsed**self.shape * np.exp(-self.rate_per_ms * elapsed)


@dataclass(frozen=True)
class ErlangModel:
    """An intracellular action potential as a sum of Erlang terms (Kim et al. 2013).

        V(t) = V_rest + Σ γ_i s^α_i exp(-β_i s),    s = max(t - t_onset, 0)

    Attributes
    ----------
    components : tuple of Component
        The terms. The paper and the fits use three.
    resting_mv : float
        V_rest, in mV.
    onset_ms : float
        t_onset, in ms.

    Examples
    --------
    >>> ErlangModel(PUBLISHED_FIT).potential_mv(np.array([0.5, 1.0, 2.0, 5.0])).round(3)
    array([11.075, 67.157, 77.301, 10.651])
    """

    components: tuple[Component, ...]
    resting_mv: float = 0.0
    onset_ms: float = 0.0

    @classmethod
    def from_peaks(
        cls,
        shapes: FloatArray,
        times_to_peak_ms: FloatArray,
        heights_mv: FloatArray,
        resting_mv: float,
        onset_ms: float,
    ) -> Self:
        """The model whose terms have these shapes, times to peak and heights."""
        components = map(Component.from_peak, shapes, times_to_peak_ms, heights_mv)
        return cls(tuple(components), float(resting_mv), float(onset_ms))

    @property
    def shapes(self) -> FloatArray:
        return np.array([term.shape for term in self.components], dtype=np.float64)

    @property
    def times_to_peak_ms(self) -> FloatArray:
        return np.array([term.time_to_peak_ms for term in self.components])

    @property
    def heights_mv(self) -> FloatArray:
        return np.array([term.height_mv for term in self.components])

    def potential_mv(self, time_ms: FloatArray) -> FloatArray:
        """V at these times, which are on the same clock as `onset_ms`."""
        terms = [term.potential_mv(time_ms - self.onset_ms) for term in self.components]
        return np.asarray(self.resting_mv + np.sum(terms, axis=0))

    def in_order(self) -> "ErlangModel":
        """The same potential, with the earliest-peaking term first."""
        ordered = sorted(self.components, key=lambda term: term.time_to_peak_ms)
        return ErlangModel(tuple(ordered), self.resting_mv, self.onset_ms)

    def jacobian(self, time_ms: FloatArray) -> FloatArray:
        """Columns ∂V/∂V_rest and ∂V/∂t_onset, then every ∂V/∂ln τ, ∂V/∂ln h and ∂V/∂α."""
        elapsed = np.maximum(time_ms - self.onset_ms, 1e-100)[:, None]
        ratio = elapsed / self.times_to_peak_ms
        exponent = 1 + np.log(ratio) - ratio
        terms = self.heights_mv * np.exp(self.shapes * exponent) * (elapsed > 1e-100)
        by_time_to_peak = terms * self.shapes * (ratio - 1)
        by_onset = (by_time_to_peak / elapsed).sum(axis=1)
        return np.column_stack(
            [np.ones(time_ms.size), by_onset, by_time_to_peak, terms, terms * exponent]
        )


PUBLISHED_FIT = (Component(1, 0.3, 8.7), Component(5, 2.9, 599.7), Component(8, 6.6, 20373))
"""The paper's fit to a rat muscle fibre."""

PUBLISHED_START = (Component(1, 0.35, 8), Component(5, 3, 580), Component(8, 6, 14000))
"""Where the paper starts its optimisers."""


def rosenfalck(velocity_m_per_s: float) -> ErlangModel:
    """Rosenfalck's action potential, the classic model for a muscle fibre (cited second-hand).

        V(z) = 96 z³ exp(-z) - 90

    with V in mV and z, the distance behind the wave's front, in mm. With z = v t it is one Erlang
    term, of α = 3, β = v and γ = 96 v³.

    Parameters
    ----------
    velocity_m_per_s : float
        v, the conduction velocity, in m/s, which is also mm/ms.

    Returns
    -------
    ErlangModel
        The same potential as a function of time, from a rest of -90 mV.
    """
    return ErlangModel((Component(3, velocity_m_per_s, 96 * velocity_m_per_s**3),), -90.0)
