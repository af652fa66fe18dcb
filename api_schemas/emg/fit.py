"""The request and result of `emg/planck-fit`."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    Input,
    Many,
    Measured,
    Output,
    Samples,
    Seed,
    SignalInput,
    Text,
    Trace,
)
from api_schemas.emg.screening import LeftOutPeriod, SignalContent, require_whole_recording
from api_schemas.emg.spectrum import EmgSpectrumRequest, PlanckConstants, Temperature

SpectrumColumn = Annotated[Samples, Field(min_length=8, max_length=50_000)]


class PowerSpectrumInput(Input):
    """A one-sided power spectral density that was computed elsewhere."""

    frequency_hz: SpectrumColumn
    """Rising, from 0 or above."""
    power: SpectrumColumn
    """The density at each frequency, in `unit` squared per Hz. Not in decibels."""
    unit: Text | None = None
    """The unit of the signal that the spectrum is of, such as mV."""

    @model_validator(mode="after")
    def _is_a_spectrum(self) -> Self:
        counts = len(self.frequency_hz), len(self.power)
        if counts[0] != counts[1]:
            raise ValueError(f"frequency_hz and power must be equally long; they hold {counts}.")
        if self.frequency_hz[0] < 0 or any(b - a < 1e-6 for a, b in pairwise(self.frequency_hz)):
            raise ValueError("frequency_hz must start at 0 or above and rise at every point.")
        if min(self.power) < 0 or max(self.power) > 1e40:
            raise ValueError(
                f"power must lie between 0 and 1e40, and not be in decibels; it runs from "
                f"{min(self.power):g} to {max(self.power):g}."
            )
        return self


class PlanckFitRequest(EmgSpectrumRequest):
    """A request to fit Planck's law, A f³ / (exp(f / f0) - 1), to the power spectrum of an EMG.

    Give one of `signal`, `trials` and `spectrum`.
    """

    signal: SignalInput | None = None
    """An EMG. With no channel named, the one that holds raw EMG is taken."""
    trials: Annotated[Many[SignalInput], Field(min_length=1, max_length=100)] | None = None
    """Several EMGs of one muscle, whose spectra are averaged with equal weight."""
    spectrum: PowerSpectrumInput | None = None
    all_channels: bool = False
    """Fit every EMG channel of the recording in `signal`, each to a row of `channels`."""
    temperature_c: Temperature | None = None
    """The muscle's measured temperature. The fit then implies the constant a instead."""
    seed: Seed = 0

    @model_validator(mode="after")
    def _has_one_input(self) -> Self:
        self.require_one_of("signal", "trials", "spectrum")
        if self.all_channels:
            require_whole_recording(self.signal)
        return self


class PlanckFigures(SignalContent):
    """The figures of one fit. Those named implied follow from the model and are not measured."""

    unit: str | None = None
    """The unit of the signal."""
    characteristic_frequency_hz: Measured = None
    """f0, the one frequency that sets the shape of the Planck spectrum."""
    characteristic_frequency_low_hz: Measured = None
    """The lower end of its 95% interval."""
    characteristic_frequency_high_hz: Measured = None
    """The upper end of its 95% interval."""
    amplitude: Measured = None
    """π S h / c², in `unit` squared per Hz⁴."""
    r_squared: Measured = None
    aic: Measured = None
    """Akaike's criterion. Of two models of one spectrum, the lower is the better."""
    median_frequency_hz: Measured = None
    """Measured within the band, as are the mean, the peak and the RMS."""
    mean_frequency_hz: Measured = None
    peak_frequency_hz: Measured = None
    rms: Measured = None
    """The root of the power in the band, in `unit`."""
    model_median_frequency_hz: Measured = None
    """3.503 f0. The model's own figures are over all frequencies."""
    model_mean_frequency_hz: Measured = None
    """3.832 f0."""
    model_peak_frequency_hz: Measured = None
    """2.821 f0."""
    implied_temperature_c: Measured = None
    """f0 / a. Null if the temperature was measured."""
    implied_a_hz_per_c: Measured = None
    """f0 over the measured temperature. Null without one."""
    implied_conduction_velocity_m_per_s: Measured = None
    """2 l f0."""
    implied_emitting_area_m2: Measured = None
    """S. This and the irradiances need a signal in a unit of voltage."""
    implied_irradiance_v2_per_m2: Measured = None
    """The measured power in the band, over S."""
    model_irradiance_v2_per_m2: Measured = None
    """h π⁵ f0² / (60 l²)."""
    preferred_model: Literal["planck", "band_pass"] | None = None
    """The model with the lower AIC."""
    detected_mains_hz: int | None = None
    """The frequency of the hum, if there is any."""
    n_segments: int | None = None
    """How many segments were averaged. Null for a ready spectrum."""
    n_rest_segments: int | None = None
    """How many more were left out as rest."""


class PlanckChannelFit(PlanckFigures):
    """The fit of one channel, when `all_channels` is set."""

    index: int
    name: str
    sweep: int | None
    warning_codes: list[str]
    problem: str | None
    """Why the channel could not be fitted, if it could not."""


class BandPassFit(Output):
    """The classic spectrum K f² / ((f² + fl²) (f² + fh²)²), fitted to the same points."""

    gain: Measured
    """K, in the signal's unit squared times Hz³."""
    low_corner_hz: Measured
    """fl."""
    high_corner_hz: Measured
    """fh."""
    r_squared: Measured
    aic: Measured


class FittedSpectrum(Output):
    """The spectrum within the band and both fitted curves, in the signal's unit squared per Hz."""

    frequency_hz: Samples
    power: Samples
    planck_power: Samples
    band_pass_power: Samples
    excluded: list[bool]
    """True where the point was left out as hum."""


class PlanckFitResult(PlanckFigures):
    """The result of `emg/planck-fit`: the characteristic frequency f0, and what it implies.

    The model is that of Lugo, Doti and Faubert (2015). With `all_channels`, each channel's figures
    are a row of `channels`, and the figures at the top level are null.
    """

    channel: str | None = None
    band_hz: list[float] | None = None
    """The first and the last frequency of the spectrum."""
    n_trials: int | None = None
    measured_temperature_c: float | None = None
    constants: PlanckConstants
    band_pass: BandPassFit | None = None
    spectrum: FittedSpectrum | None = None
    channels: list[PlanckChannelFit] = Field(default=[])
    left_out: list[LeftOutPeriod] = Field(default=[])
    """The rest, artefacts, gaps and heartbeats that the figures do not rest on."""
    trace: Trace | None = None
    """The signal, thinned for drawing."""
