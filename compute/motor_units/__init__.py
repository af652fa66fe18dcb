"""The regularity of motor-unit firing, as the Erlang stage index of Murphy (2025)."""

from compute.motor_units.epochs import Source
from compute.motor_units.likelihood import fit_likelihood
from compute.motor_units.model import effective_stages, first_order_error, interval_moments
from compute.motor_units.screening import Screen
from compute.motor_units.simulation import Wait, simulate_units
from compute.motor_units.stage_index import StageIndex, estimate_stage_index
from compute.motor_units.trains import Train

__all__ = [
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
