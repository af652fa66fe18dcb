"""Requests and results of the electrode analyses, and the electrode that other families take."""

from api_schemas.electrode.circuit import ElectrodeInput, ElectrodeParameters
from api_schemas.electrode.dual_check import DualCheckRequest, DualCheckResult
from api_schemas.electrode.filtering import ElectrodeFilterRequest, ElectrodeFilterResult
from api_schemas.electrode.fit import ElectrodeFitRequest, ElectrodeFitResult
from api_schemas.electrode.response import ElectrodeResponseRequest, ElectrodeResponseResult

__all__ = [
    "DualCheckRequest",
    "DualCheckResult",
    "ElectrodeFilterRequest",
    "ElectrodeFilterResult",
    "ElectrodeFitRequest",
    "ElectrodeFitResult",
    "ElectrodeInput",
    "ElectrodeParameters",
    "ElectrodeResponseRequest",
    "ElectrodeResponseResult",
]
