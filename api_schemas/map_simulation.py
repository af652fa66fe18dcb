"""An alias of the simulations in `api_schemas.cardiac`, kept for code that imports it."""

from api_schemas.cardiac import MapCellRequest, MapCellResult, MapSimulateRequest, MapSimulateResult

__all__ = ["MapCellRequest", "MapCellResult", "MapSimulateRequest", "MapSimulateResult"]
