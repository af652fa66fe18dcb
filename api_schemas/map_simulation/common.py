"""What the slab and the single cell share."""

from typing import Annotated, Literal

from pydantic import Field

CellModelName = Literal["mahajan", "beeler_reuter"]
CycleLength = Annotated[float, Field(ge=1, le=10_000)]
Beats = Annotated[int, Field(ge=1, le=1000)]
OutputInterval = Annotated[float, Field(ge=1e-3, le=20)]
Amplitude = Annotated[float, Field(ge=0, le=1e5)]
PulseDuration = Annotated[float, Field(ge=1e-3, le=1000)]
