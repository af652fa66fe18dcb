"""Simulating monophasic action potentials in a slab of tissue, and pacing one cell."""

from api_schemas.map_simulation.cell import MapCellRequest, MapCellResult
from api_schemas.map_simulation.slab import MapSimulateRequest, MapSimulateResult

__all__ = ["MapCellRequest", "MapCellResult", "MapSimulateRequest", "MapSimulateResult"]
