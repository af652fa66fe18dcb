"""The request and result of `map/cell`, and the pacing limits that the slab shares with it."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import AnalysisRequest, Measured, Output, Samples

CellModelName = Literal["mahajan", "beeler_reuter"]
CycleLength = Annotated[float, Field(ge=1, le=10_000)]
Beats = Annotated[int, Field(ge=1, le=1000)]
OutputInterval = Annotated[float, Field(ge=1e-3, le=20)]
Amplitude = Annotated[float, Field(ge=0, le=1e5)]
PulseDuration = Annotated[float, Field(ge=1e-3, le=1000)]


class MapCellRequest(AnalysisRequest):
    """A request to pace one ventricular cell at a constant cycle length."""

    cell_model: CellModelName = "mahajan"
    beats: Beats = 5
    cycle_length_ms: CycleLength | None = None
    """Left out, 400 for Mahajan and 1000 for Beeler-Reuter."""
    stimulus_ua_per_cm2: Amplitude | None = None
    """Left out, 15 for Mahajan and 25 for Beeler-Reuter."""
    stimulus_duration_ms: PulseDuration | None = None
    """Left out, 3 for Mahajan and 2 for Beeler-Reuter."""
    stimulus_start_ms: float = Field(default=10, ge=0, le=10_000)
    """When in each cycle the stimulus starts."""
    dt_ms: float = Field(default=0.005, ge=1e-4, le=100)
    """The time step. 0.1 shows the cell as the published tissue runs it."""
    output_interval_ms: OutputInterval = 0.1


class PacedCellBeat(Output):
    """One beat of a paced cell.

    APDx runs from the steepest rise until x% of the height from rest to peak is lost.
    """

    index: int
    captured: bool
    resting_mv: float
    """As the stimulus starts."""
    peak_mv: float
    upstroke_mv_per_ms: Measured
    apd30_ms: Measured
    apd50_ms: Measured
    apd90_ms: Measured
    peak_calcium_umol_per_l: float


class MapCellResult(Output):
    """The result of `map/cell`: the last cycle's traces, and the figures of every beat."""

    cell_model: CellModelName
    resting_mv: float
    peak_mv: float
    apd50_ms: Measured
    apd90_ms: Measured
    beats: list[PacedCellBeat]
    time_ms: Samples
    """From the start of the last cycle."""
    transmembrane_mv: Samples
    calcium_umol_per_l: Samples
    """Free calcium in the cytosol."""
