"""What the cell models are written with. Every function takes numbers or arrays alike."""

from typing import Any, TypeAlias

import numpy as np

Value: TypeAlias = Any
"""One cell's number, or an array with one number per cell."""

Gate: TypeAlias = tuple[Value, Value]
"""A gate's steady state x∞ and its rate 1/τ, per ms."""

VOLTAGE_LIMIT_MV = 250.0
"""A membrane further than this from zero has left the range in which the models mean anything."""


def from_rates(opening: Value, closing: Value) -> Gate:
    """x∞ = α / (α + β) and 1/τ = α + β."""
    return opening / (opening + closing), opening + closing


def rush_larsen(value: Value, gate: Gate, dt_ms: float) -> Value:
    """Advance dx/dt = (x∞ - x) / τ exactly, with the voltage held."""
    steady, rate = gate
    return steady + (value - steady) * np.exp(-dt_ms * rate)


def logistic(x: Value) -> Value:
    """1 / (1 + exp(-x))."""
    return 1 / (1 + np.exp(-x))


def bernoulli(x: Value) -> Value:
    """x / (exp(x) - 1), which is 1 at x = 0."""
    x = x + (x == 0) * 1e-30
    return x / np.expm1(x)
