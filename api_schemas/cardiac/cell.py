"""The request and result of `map/cell`, and the pacing limits that the slab shares with it."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import AnalysisRequest, Many, Measured, Output, Samples

CellModelName = Literal["mahajan", "beeler_reuter", "ten_tusscher"]
CycleLength = Annotated[float, Field(ge=1, le=10_000)]
Intervals = Annotated[Many[CycleLength], Field(max_length=999)]
Beats = Annotated[int, Field(ge=1, le=1000)]
OutputInterval = Annotated[float, Field(ge=1e-3, le=20)]
Amplitude = Annotated[float, Field(ge=0, le=1e5)]
PulseDuration = Annotated[float, Field(ge=1e-3, le=1000)]


class MapCellRequest(AnalysisRequest):
    """A request to pace one ventricular cell, at a constant cycle length or by a protocol."""

    cell_model: CellModelName = "mahajan"
    """Rabbit (Mahajan), mammalian (Beeler-Reuter) or human epicardial (ten Tusscher)."""
    beats: Beats = 5
    cycle_length_ms: CycleLength | None = None
    """Left out, 400 for Mahajan and 1000 for the others."""
    intervals_ms: Intervals = Field(default=[])
    """The times from each stimulus to the next, for an S1-S2 or a dynamic protocol. They replace
    `beats`: n intervals give n + 1 beats, and the last has `cycle_length_ms`."""
    stimulus_ua_per_cm2: Amplitude | None = None
    """Left out, 15 for Mahajan, 25 for Beeler-Reuter and 52 for ten Tusscher."""
    stimulus_duration_ms: PulseDuration | None = None
    """Left out, 3 for Mahajan, 2 for Beeler-Reuter and 1 for ten Tusscher."""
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
    stimulus_ms: Measured = None
    activation_ms: Measured = None
    """Both from the start of the run. A beat activates at its steepest rise."""
    interval_ms: Measured = None
    """Since the stimulus before."""
    diastolic_interval_ms: Measured = None
    """From the end of the last action potential's APD90 to this one's activation."""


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
    last_cycle_ms: Measured = None
    """When the last cycle starts, from the start of the run."""
