"""Requests and results of the myoelectric analyses. Every SNR is a plain ratio, not decibels."""

from api_schemas.myoelectric.measure import MyoelectricMeasureRequest, MyoelectricMeasureResult
from api_schemas.myoelectric.simulate import MyoelectricSimulateRequest, MyoelectricSimulateResult
from api_schemas.myoelectric.snr import MyoelectricSnrRequest, MyoelectricSnrResult

__all__ = [
    "MyoelectricMeasureRequest",
    "MyoelectricMeasureResult",
    "MyoelectricSimulateRequest",
    "MyoelectricSimulateResult",
    "MyoelectricSnrRequest",
    "MyoelectricSnrResult",
]
