"""The request and result of `myoelectric/measure`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    Measured,
    Output,
    SignalInput,
    Trace,
)
from api_schemas.emg.screening import (
    ChannelRow,
    LeftOutPeriod,
    SignalContent,
    require_whole_recording,
)


class MyoelectricMeasureRequest(AnalysisRequest):
    """A request for the signal-to-noise ratio (SNR) of a recorded EMG's amplitude estimate."""

    signal: SignalInput
    """An EMG. With no channel named, the one that holds raw EMG is taken."""
    window_s: Annotated[float, Field(ge=0.01, le=100_000)] = 1.0
    """The length of the windows, which do not overlap."""
    smoothing_ms: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    """The length of a moving mean after the rectifier. The paper has none."""
    high_pass_hz: Annotated[float, Field(ge=0.1, le=1000)] | None = None
    """The corner of a zero-phase filter against drift. Without it only the mean is removed."""
    exclude_rest: bool = True
    """Whether the SNR is taken over contraction alone, without rest and loud artefacts."""
    exclude_ecg: bool = True
    """Whether to gate out heartbeats, if any are found."""
    all_channels: bool = False
    """Analyse every EMG channel of the recording in `signal`, each in a row of `channels`."""

    @model_validator(mode="after")
    def _has_a_recording(self) -> Self:
        if self.all_channels:
            require_whole_recording(self.signal)
        return self


class ProcessorFigures(Output):
    """The SNR of one way of estimating the amplitude: square, absolute value or RMS."""

    processor: Literal["square", "absolute", "rms"]
    snr: Measured
    """Over all of the contraction."""
    median_window_snr: Measured
    """The median of the windows used, which slow changes of force do not lower."""


class SnrWindow(Output):
    """The SNR of each processor within one window."""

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
    """A time during which the muscle rests."""

    start_s: float
    end_s: float


class ChannelSnr(SignalContent, ChannelRow):
    """The SNR of one channel by each processor, when `all_channels` is set."""

    snr_square: Measured = None
    snr_absolute: Measured = None
    snr_rms: Measured = None
    contraction_to_rest_db: Measured = None
    contraction_rms: Measured = None
    rest_rms: Measured = None
    unit: str | None = None


class MyoelectricMeasureResult(SignalContent):
    """The result of `myoelectric/measure`: how steady an estimate of the EMG's amplitude is.

    The SNR is the estimate's squared mean over its variance, as a plain ratio (Ma and Zhang 2007).
    It does not compare the EMG with the amplifier's noise; `contraction_to_rest_db` does.
    With `all_channels`, each channel's figures are a row of `channels`, and those at the top level
    are null or empty.
    """

    snr: Measured
    """E[y]² / Var[y] for the square processor. Unsmoothed Gaussian noise gives 0.5."""
    processors: list[ProcessorFigures]
    contraction_to_rest_db: Measured
    """The power of contraction over that of rest: the recording's quality, not the SNR above."""
    contraction_rms: Measured
    rest_rms: Measured
    channel: str | None
    unit: str | None
    smoothing_ms: float
    windows: list[SnrWindow]
    rest_periods: list[RestPeriod]
    trace: Trace
    """The signal without its offset."""
    left_out: list[LeftOutPeriod] = Field(default=[])
    """The rest, artefacts, gaps and heartbeats that the figures do not rest on."""
    channels: list[ChannelSnr] = Field(default=[])
