"""The request and result of `emg/fatigue`."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import Measured, Output, SignalInput
from api_schemas.emg.predict import FatigueInequality
from api_schemas.emg.spectrum import EmgSpectrumRequest, PlanckConstants, Velocity


class EmgFatigueRequest(EmgSpectrumRequest):
    """A request to follow the spectrum of an EMG through a contraction, window by window."""

    signal: SignalInput
    """An EMG. With no channel named, one called EMG is preferred, then one in volts."""
    window_s: Annotated[float, Field(ge=0.25, le=3600)] = 2.0
    """The length of the windows, which do not overlap. It also caps `segment_s`."""
    conduction_velocity_m_per_s: (
        Annotated[list[Velocity], Field(min_length=2, max_length=2)] | None
    ) = None
    """The velocities measured at the start and at the end, to test the fatigue inequality."""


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


class FatigueTrend(Output):
    """A straight line through one figure of the windows, in that figure's unit."""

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


class EmgFatigueResult(Output):
    """The result of `emg/fatigue`: the trends of the spectrum, and whether they show fatigue.

    A tiring muscle's spectrum moves to lower frequencies. Each trend is a least-squares line
    through the windows, whose interval allows for correlation between neighbouring windows.
    """

    verdict: Literal["fatigue", "no evidence"]
    """Fatigue if the whole interval of the median's slope is below zero."""
    median_slope_hz_per_s: Measured
    median_slope_low_hz_per_s: Measured
    """The lower end of its 95% interval."""
    median_slope_high_hz_per_s: Measured
    """The upper end of its 95% interval."""
    characteristic_frequency_slope_hz_per_s: Measured
    rms_slope_per_s: Measured
    """In `unit` per second."""
    trends: list[FatigueTrend]
    """In full, for the median, the mean, f0 and the RMS."""
    inequality: FatigueInequality | None
    """From the ends of the median's line and the measured velocities. Null without them."""
    channel: str | None
    unit: str | None
    band_hz: list[float]
    detected_mains_hz: int | None
    constants: PlanckConstants
    n_windows_used: int
    windows: list[FatigueWindow]
