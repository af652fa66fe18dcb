"""The regularity of motor-unit firing, as the Erlang stage index of Murphy (2025)."""

from compute.motor_units.epochs import MotorUnitSource
from compute.motor_units.likelihood import fit_likelihood
from compute.motor_units.model import (
    Wait,
    effective_stages,
    first_order_error,
    interval_moments,
    simulate_units,
)
from compute.motor_units.stage_index import StageIndex, estimate_stage_index
from compute.motor_units.trains import Screen, Train

Source = MotorUnitSource
"""Another name for `MotorUnitSource`."""

__all__ = [
    "MotorUnitSource",
    "Screen",
    "Source",
    "StageIndex",
    "Train",
    "Wait",
    "effective_stages",
    "estimate_stage_index",
    "first_order_error",
    "fit_likelihood",
    "interval_moments",
    "simulate_units",
]
