"""An alias of `api_schemas.cardiac.measure`, kept for code that imports it."""

from api_schemas.cardiac.measure import (
    MapAlternans,
    MapBeat,
    MapForm,
    MapMeasureRequest,
    MapMeasureResult,
    MapRestitution,
    MapSummary,
    MapTrace,
)

__all__ = [
    "MapAlternans",
    "MapBeat",
    "MapForm",
    "MapMeasureRequest",
    "MapMeasureResult",
    "MapRestitution",
    "MapSummary",
    "MapTrace",
]
