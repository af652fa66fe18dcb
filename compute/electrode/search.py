"""Finding the circuit of least cost, Σ |Z_fit - Z|² / |Z|², with no starting guess.

The search is free of scale: ω is in units of the sweep's central ω₀, and Z in units of its
central |Z₀|. The unknowns are then

    Rs / |Z₀|,    ln(Q ω₀^α |Z₀|),    α,    |Z₀| / Rf

in that order, so that each circuit frees one more than the last, and Rf = ∞ is a plain zero.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import ComplexArray, FloatArray
from compute.electrode.circuit import Circuit
from compute.electrode.sweep import ImpedanceSweep
from compute.least_squares import minimise

CircuitName = Literal["capacitor", "cpe", "faradaic"]
N_UNKNOWNS: dict[CircuitName, int] = {"capacitor": 2, "cpe": 3, "faradaic": 4}

# Bounds on the unknowns. Those on ln Q only prevent overflow, and α = 0 would be a resistor.
LOWER = np.array([0.0, -60.0, 1e-3, 0.0])
UPPER = np.array([1e30, 60.0, 1.0, 1e30])
_HELD = np.array([math.nan, math.nan, 1.0, 0.0])  # What a simpler circuit assumes: α = 1, no Rf.

# The grid only has to land in the right valley. `python -m benchmarks electrode_fit` checks that
# these settings reach the optimum of every real spectrum.
_GRID_ALPHAS = np.linspace(0.1, 1, 10)
_CORNERS_PER_DECADE = 2
_MOST_STARTS = 3
_START_COST_RATIO = 1.5  # A local minimum is a start if its cost is within this of the least.


@dataclass(frozen=True)
class ScaledSweep:
    """A sweep in the search's units: `log_s` is ln(jω/ω₀), and `impedance` is Z/|Z₀|."""

    log_s: ComplexArray
    impedance: ComplexArray
    weight: FloatArray
    central_angular_frequency: float
    central_ohm: float

    def residual_and_jacobian(self, unknowns: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(Z_fit - Z)/|Z| as real and imaginary parts in turn, and its Jacobian by unknown."""
        series, log_q, alpha, conductance = _completed(unknowns)
        element = np.exp(log_q + alpha * self.log_s)
        interface = 1 / (conductance + element)
        by_conductance = -self.weight * interface * interface
        by_log_q = by_conductance * element
        jacobian = np.array(
            [self.weight, by_log_q, by_log_q * self.log_s, by_conductance][: unknowns.size]
        )
        residual = (series + interface - self.impedance) * self.weight
        return residual.view(np.float64), jacobian.view(np.float64)

    def circuit(self, unknowns: FloatArray) -> Circuit:
        series, log_q, alpha, conductance = _completed(unknowns)
        q = math.exp(log_q) / (self.central_ohm * self.central_angular_frequency**alpha)
        faradaic_ohm = self.central_ohm / conductance if conductance > 0 else None
        return Circuit(series * self.central_ohm, q, alpha, faradaic_ohm)


def scaled(sweep: ImpedanceSweep) -> ScaledSweep:
    log_omega = np.log(2 * np.pi * sweep.frequency_hz)
    magnitude = np.abs(sweep.impedance_ohm)
    centre, central_ohm = float(log_omega.mean()), math.exp(np.log(magnitude).mean())
    return ScaledSweep(
        log_s=(log_omega - centre + 0.5j * np.pi).astype(np.complex128),
        impedance=sweep.impedance_ohm / central_ohm,
        weight=central_ohm / magnitude,
        central_angular_frequency=math.exp(centre),
        central_ohm=central_ohm,
    )


def best_unknowns(sweep: ScaledSweep, name: CircuitName) -> FloatArray:
    """Run Levenberg-Marquardt from the lowest local minima of a coarse grid, and keep the best."""
    count = N_UNKNOWNS[name]
    minima = [
        minimise(sweep.residual_and_jacobian, start[:count], LOWER[:count], UPPER[:count])
        for start in _grid_starts(sweep, name)
    ]
    return min(minima, key=lambda found: found[1])[0]


def _completed(unknowns: FloatArray) -> list[float]:
    return [*unknowns.tolist(), *_HELD[unknowns.size :].tolist()]


def _grid_starts(sweep: ScaledSweep, name: CircuitName) -> list[FloatArray]:
    """With α and the corner ω_c = (Rf Q)^(-1/α) fixed, Z = Rs + (1/Q) / (ω_c^α + (jω)^α) is linear.

    The grid has a row for each α and a column for each corner; the first, ω_c = 0, has no Rf.
    """
    alphas = _GRID_ALPHAS[-1:] if name == "capacitor" else _GRID_ALPHAS
    corners = _corners(sweep) if name == "faradaic" else np.zeros(1)
    offsets = corners ** alphas[:, None]
    elements = np.exp(sweep.log_s * alphas[:, None, None])
    shapes = np.reciprocal(elements + offsets[:, :, None], dtype=np.complex128)
    series, size, cost = _linear_fits(sweep, shapes)
    return [
        np.array([series[at], -math.log(size[at]), alphas[at[0]], offsets[at] / size[at]])
        for at in _local_minima(cost)
    ]


def _corners(sweep: ScaledSweep) -> FloatArray:
    """Zero, then from a decade below the sweep to a decade above it."""
    low, high = sweep.log_s.real[[0, -1]] / math.log(10) + (-1, 1)
    return np.append(0.0, 10 ** np.arange(low, high, 1 / _CORNERS_PER_DECADE))


def _linear_fits(
    sweep: ScaledSweep, shapes: ComplexArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each shape g, the Rs ≥ 0 and A > 0 that bring Rs + A g nearest to Z, and the cost."""
    weight = sweep.weight**2
    ones, ones_data = weight.sum(), weight @ sweep.impedance.real
    ones_shape = shapes.real @ weight
    shape_shape = (shapes.real**2 + shapes.imag**2) @ weight
    shape_data = (shapes @ (weight * sweep.impedance.conj())).real
    variance = np.maximum(shape_shape - ones_shape**2 / ones, 1e-12 * shape_shape)
    size = (shape_data - ones_shape * ones_data / ones) / variance
    size = np.where(size * ones_shape > ones_data, shape_data / shape_shape, size)
    size = np.maximum(size, 1e-9 / np.sqrt(shape_shape))
    series = np.maximum((ones_data - size * ones_shape) / ones, 0)
    cost = (
        weight.size
        + series * (series * ones - 2 * ones_data)
        + size * (size * shape_shape - 2 * shape_data + 2 * series * ones_shape)
    )
    return series, size, np.maximum(cost, 0)


def _local_minima(cost: FloatArray) -> list[tuple[int, int]]:
    """The corners whose best α beats both neighbours' and comes near the best of all."""
    rows, profile = cost.argmin(axis=0), cost.min(axis=0)
    padded = np.concatenate(([np.inf], profile, [np.inf]))
    is_minimum = (profile <= padded[:-2]) & (profile <= padded[2:])
    columns = np.flatnonzero(is_minimum & (profile <= _START_COST_RATIO * profile.min()))
    lowest = columns[np.argsort(profile[columns])][:_MOST_STARTS]
    return [(int(rows[column]), int(column)) for column in lowest]
