"""myoelectric/measure."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import (
    AnalysisRequest,
    Measured,
    Output,
    SignalInput,
    Trace,
)


class MyoelectricMeasureRequest(AnalysisRequest):
    signal: SignalInput
    """An EMG. With no channel named, one called EMG is preferred, then one in volts."""
    window_s: Annotated[float, Field(ge=0.01, le=100_000)] = 1.0
    """The length of the windows, which do not overlap."""
    smoothing_ms: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    """The length of a moving mean after the rectifier. The paper has none."""
    high_pass_hz: Annotated[float, Field(ge=0.1, le=1000)] | None = None
    """The corner of a zero-phase filter against drift. Without it only the mean is removed."""
    exclude_rest: bool = True
    """Whether the SNR is taken over contraction alone."""


class ProcessorFigures(Output):
    processor: Literal["square", "absolute", "rms"]
    snr: Measured
    """Over all of the contraction."""
    median_window_snr: Measured
    """The median of the windows used, which slow changes of force do not lower."""


class SnrWindow(Output):
    start_s: float
    end_s: float
    used: bool
    """False if rest is excluded and fills over three quarters of it. Its ratios are then null."""
    rms: float
    """Of the whole window, in the signal's unit."""
    snr_square: Measured
    snr_absolute: Measured
    snr_rms: Measured


class RestPeriod(Output):
    start_s: float
    end_s: float


class MyoelectricMeasureResult(Output):
    snr: Measured
    """E[y]² / Var[y] for the square processor. Unsmoothed Gaussian noise gives 0.5."""
    processors: list[ProcessorFigures]
    contraction_to_rest_db: Measured
    """The power of contraction over that of rest: the recording's quality, not the SNR above."""
    contraction_rms: float
    rest_rms: Measured
    channel: str | None
    unit: str | None
    smoothing_ms: float
    windows: list[SnrWindow]
    rest_periods: list[RestPeriod]
    trace: Trace
    """The signal without its offset."""
