"""The request and result of `emg/fatigue`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import Measured, Output, SignalInput, Trace
from api_schemas.emg.predict import FatigueInequality
from api_schemas.emg.screening import (
    ChannelRow,
    LeftOutPeriod,
    SignalContent,
    require_whole_recording,
)
from api_schemas.emg.spectrum import EmgSpectrumRequest, PlanckConstants, Velocity


class EmgFatigueRequest(EmgSpectrumRequest):
    """A request to follow the spectrum of an EMG through a contraction, window by window."""

    signal: SignalInput
    """An EMG. With no channel named, the one that holds raw EMG is taken."""
    window_s: Annotated[float, Field(ge=0.25, le=3600)] = 2.0
    """The length of the windows, which do not overlap. It also caps `segment_s`."""
    conduction_velocity_m_per_s: (
        Annotated[list[Velocity], Field(min_length=2, max_length=2)] | None
    ) = None
    """The velocities measured at the start and at the end, to test the fatigue inequality."""
    trends_over: Literal["auto", "windows", "bursts"] = "auto"
    """What the trends run through. Auto takes bursts if the contraction is repeated."""
    all_channels: bool = False
    """Analyse every EMG channel of the recording in `signal`, each in a row of `channels`."""

    @model_validator(mode="after")
    def _has_a_recording(self) -> Self:
        if self.all_channels:
            require_whole_recording(self.signal)
        return self


class FatigueWindow(Output):
    """One window. Its figures are those of a Planck fit, and null if it was not used."""

    time_s: float
    """The middle of the window, on the recording's clock."""
    start_s: float
    end_s: float
    used: bool
    """False for a window of rest, or one without power."""
    median_frequency_hz: Measured
    mean_frequency_hz: Measured
    peak_frequency_hz: Measured
    rms: Measured
    """Within the band, in the signal's unit."""
    characteristic_frequency_hz: Measured
    r_squared: Measured
    implied_temperature_c: Measured
    implied_conduction_velocity_m_per_s: Measured


class FatigueBurst(FatigueWindow):
    """One burst, from its onset at `start_s` to its offset at `end_s`."""

    used: bool
    """False for a burst cut short by an end of the signal, a gap or an artefact."""


class FatigueTrend(Output):
    """A straight line through one figure of the windows or bursts, in that figure's unit."""

    figure: str
    """The field of the windows that it follows."""
    slope_per_s: Measured
    slope_low_per_s: Measured
    """The lower end of the slope's 95% interval."""
    slope_high_per_s: Measured
    p_value: Measured
    """Two-sided, against no slope."""
    correlation: Measured
    start_value: Measured
    """The line at the first window used."""
    end_value: Measured
    """The line at the last window used."""
    change_percent: Measured
    """From `start_value` to `end_value`."""
    change_low_percent: Measured = None
    change_high_percent: Measured = None
    start_value_low: Measured = None
    start_value_high: Measured = None
    slope_percent_per_s: Measured = None
    """The slope as a percentage of `start_value`."""
    slope_low_percent_per_s: Measured = None
    slope_high_percent_per_s: Measured = None


class FatigueFigures(SignalContent):
    """The headline figures of one channel. Each `_low` and `_high` ends a 95% interval."""

    verdict: Literal["fatigue", "no evidence"] | None = None
    """Fatigue if the signal is raw EMG and the interval of the median's slope is all below zero."""
    median_slope_hz_per_s: Measured = None
    median_slope_low_hz_per_s: Measured = None
    median_slope_high_hz_per_s: Measured = None
    initial_median_frequency_hz: Measured = None
    """The median's line at the first window or burst used."""
    initial_median_frequency_low_hz: Measured = None
    initial_median_frequency_high_hz: Measured = None
    median_slope_percent_per_s: Measured = None
    """The slope as a percentage of the initial median, by which subjects can be compared."""
    median_slope_low_percent_per_s: Measured = None
    median_slope_high_percent_per_s: Measured = None
    median_change_percent: Measured = None
    """Along the line, from the first window or burst used to the last."""
    median_change_low_percent: Measured = None
    median_change_high_percent: Measured = None
    characteristic_frequency_slope_hz_per_s: Measured = None
    characteristic_frequency_slope_low_hz_per_s: Measured = None
    characteristic_frequency_slope_high_hz_per_s: Measured = None
    rms_slope_per_s: Measured = None
    """In `unit` per second."""
    rms_change_percent: Measured = None
    rms_change_low_percent: Measured = None
    rms_change_high_percent: Measured = None
    trends_over: Literal["windows", "bursts"] | None = None
    """What the trends run through."""
    unit: str | None = None
    detected_mains_hz: int | None = None
    n_windows_used: int = 0
    n_bursts: int | None = None
    """How many bursts were found. One unbroken contraction is one burst."""


class ChannelFatigue(FatigueFigures, ChannelRow):
    """The trends of one channel, when `all_channels` is set."""


class EmgFatigueResult(FatigueFigures):
    """The result of `emg/fatigue`: the trends of the spectrum, and whether they show fatigue.

    A tiring muscle's spectrum moves to lower frequencies. Each trend is a least-squares line
    through the windows or the bursts, whose interval allows for correlation between neighbours.
    With `all_channels`, each channel's figures are a row of `channels`, and those at the top level
    are null or empty.
    """

    trends: list[FatigueTrend] = Field(default=[])
    """In full, for the median, the mean, f0 and the RMS."""
    inequality: FatigueInequality | None = None
    """From the ends of the median's line and the measured velocities. Null without them."""
    channel: str | None = None
    band_hz: list[float]
    constants: PlanckConstants
    windows: list[FatigueWindow] = Field(default=[])
    bursts: list[FatigueBurst] = Field(default=[])
    left_out: list[LeftOutPeriod] = Field(default=[])
    """The rest, artefacts, gaps and heartbeats that the figures do not rest on."""
    trace: Trace | None = None
    """The signal, thinned for drawing."""
    channels: list[ChannelFatigue] = Field(default=[])
