"""Requests and results of the cardiac analyses, whose routes begin ``map/``."""

from api_schemas.cardiac.cell import MapCellRequest, MapCellResult
from api_schemas.cardiac.measure import MapMeasureRequest, MapMeasureResult
from api_schemas.cardiac.slab import MapSimulateRequest, MapSimulateResult

__all__ = [
    "MapCellRequest",
    "MapCellResult",
    "MapMeasureRequest",
    "MapMeasureResult",
    "MapSimulateRequest",
    "MapSimulateResult",
]
