"""Requests and results of the motor-unit analyses, a module for each."""

from api_schemas.motor_units.simulate import DischargeSimulationRequest, DischargeSimulationResult
from api_schemas.motor_units.stage_index import StageIndexRequest, StageIndexResult

__all__ = [
    "DischargeSimulationRequest",
    "DischargeSimulationResult",
    "StageIndexRequest",
    "StageIndexResult",
]
