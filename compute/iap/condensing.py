"""Summarising the many samples of a spike by a few weighted nodes, so that fitting is quick.

Each short stretch of samples becomes the nodes of its Gaussian quadrature. Unlike thinning, this
keeps what every sample says about a smooth curve, so noise averages out as in the full sum.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from compute.arrays import FloatArray
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE
from compute.iap.spike import Spike

_NODES_PER_STRETCH = 3  # Enough to represent a parabola exactly.


@dataclass(frozen=True)
class CondensedSpike:
    """A spike as weighted nodes: the squared residual is floor + Σ (values - weights V(time))²."""

    spike: Spike
    time_ms: FloatArray
    weights: FloatArray
    values: FloatArray
    floor: float

    @cached_property
    def level(self) -> FloatArray:
        """The unit vector along which a change of rest moves the model."""
        return np.asarray(self.weights / np.linalg.norm(self.weights))

    @cached_property
    def centred(self) -> FloatArray:
        return np.asarray(self.values - self.level * (self.level @ self.values))

    @cached_property
    def limits(self) -> FloatArray:
        """The lowest and the highest candidate: times to peak, onset, shapes."""
        times, shapes = self.spike.time_to_peak_limits_ms, (LOWEST_SHAPE, HIGHEST_SHAPE)
        return np.array([*[times] * 3, self.spike.onset_limits_ms, *[shapes] * 3]).T


def condense(spike: Spike, most_nodes: int) -> CondensedSpike:
    """Divide the spike into stretches, then keep halving the one least like a parabola."""
    time, potential = spike.time_ms, spike.potential_mv
    if time.size <= most_nodes:
        return CondensedSpike(spike, time, np.ones(time.size), potential, 0.0)
    count = most_nodes // _NODES_PER_STRETCH
    edges = [*map(int, spike.breakpoints(count // 2)[:-1]), time.size]
    misfits = {(a, b): _misfit(potential[a:b]) for a, b in pairwise(edges)}
    while len(misfits) < count:
        a, b = max(misfits, key=misfits.__getitem__)
        del misfits[a, b]
        middle = (a + b) // 2
        misfits |= {(c, d): _misfit(potential[c:d]) for c, d in ((a, middle), (middle, b))}
    parts = [_quadrature(time[a:b], potential[a:b]) for a, b in sorted(misfits)]
    nodes, weights, values, floors = np.hstack(parts)
    return CondensedSpike(spike, nodes, weights, values, float(floors.sum()))


def _misfit(potential: FloatArray) -> float:
    """How much of a stretch lies in the polynomials of the next three degrees."""
    if potential.size <= _NODES_PER_STRETCH:
        return -1.0
    stride = 1 + potential.size // 256
    thinned = potential[::stride]
    return stride * float(np.square(thinned @ _higher_polynomials(thinned.size)).sum())


@lru_cache(maxsize=256)
def _higher_polynomials(size: int) -> FloatArray:
    powers = np.vander(np.linspace(-1, 1, size), 2 * _NODES_PER_STRETCH, increasing=True)
    return np.asarray(np.linalg.qr(powers).Q[:, _NODES_PER_STRETCH:], dtype=np.float64)


def _quadrature(time: FloatArray, potential: FloatArray) -> FloatArray:
    """Rows of nodes, weights, values and shares of the floor, by Golub and Welsch's method."""
    if time.size <= _NODES_PER_STRETCH:
        return np.array([time, np.ones(time.size), potential, np.zeros(time.size)])
    elapsed = time - time[0]
    polynomials = np.linalg.qr(np.vander(elapsed, _NODES_PER_STRETCH, increasing=True)).Q
    nodes, rotation = np.linalg.eigh(polynomials.T * elapsed @ polynomials)
    basis = polynomials @ rotation
    values = potential @ basis
    share = np.square(potential - basis @ values).sum() / nodes.size
    return np.array([time[0] + nodes, basis.sum(axis=0), values, np.full(nodes.size, share)])
