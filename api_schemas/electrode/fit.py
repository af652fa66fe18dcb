"""The request and result of `electrode/fit`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    Id,
    Index,
    Input,
    Measured,
    Output,
    Samples,
    Span,
)
from api_schemas.electrode.circuit import CircuitName, CircuitParameters
from api_schemas.recordings import ImpedanceSpectrum

SweepColumn = Annotated[Samples, Field(min_length=1, max_length=10_000)]


class SpectrumInput(Input):
    """An uploaded sweep, or frequencies with real and imaginary parts or magnitude and phase."""

    recording_id: Id | None = None
    """An uploaded recording."""
    index: Index | None = None
    """Which of the recording's spectra, from 0. May be left out where it has only one."""
    frequency_hz: SweepColumn | None = None
    real_ohm: SweepColumn | None = None
    imaginary_ohm: SweepColumn | None = None
    """Im Z itself, which is negative for an electrode."""
    magnitude_ohm: SweepColumn | None = None
    phase_deg: SweepColumn | None = None
    """Negative for an electrode."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.require_one_of("recording_id", "frequency_hz")
        cartesian, polar = ["real_ohm", "imaginary_ohm"], ["magnitude_ohm", "phase_deg"]
        given = [name for name in cartesian + polar if getattr(self, name) is not None]
        if self.frequency_hz is None:
            if given:
                raise ValueError(f"A recording holds its own values; leave out {given[0]}.")
            return self
        if self.index is not None:
            raise ValueError("index chooses within a recording; it needs recording_id.")
        if given not in (cartesian, polar):
            raise ValueError(
                "frequency_hz needs real_ohm and imaginary_ohm, or magnitude_ohm and phase_deg; "
                f"received {' and '.join(given) or 'none'}."
            )
        for name in given:
            if (count := len(getattr(self, name))) != len(self.frequency_hz):
                raise ValueError(
                    f"{name} has {count} values but frequency_hz has {len(self.frequency_hz)}."
                )
        if self.magnitude_ohm is not None and min(self.magnitude_ohm) <= 0:
            raise ValueError(f"magnitude_ohm must be above 0; received {min(self.magnitude_ohm)}.")
        return self


class ElectrodeFitRequest(AnalysisRequest):
    """A request to fit an electrode's equivalent circuits to an impedance sweep."""

    spectrum: SpectrumInput
    band_hz: Span | None = None
    """The lowest and highest frequency to fit. Left out, the whole sweep."""


class ParameterLimits(Output):
    """A 95% interval. An end is null when the data cannot determine it."""

    low: Measured
    high: Measured


class CircuitIntervals(Output):
    """The 95% interval of each parameter. One that the circuit lacks is null."""

    series_resistance_ohm: ParameterLimits
    capacitance_f: ParameterLimits | None = None
    q: ParameterLimits | None = None
    alpha: ParameterLimits | None = None
    faradaic_resistance_ohm: ParameterLimits | None = None


class CircuitFit(Output):
    """One circuit's fit.

    A parameter is null if the circuit lacks it, or if the data cannot determine it.
    """

    circuit: CircuitName
    cost: float
    """Σ |Z_fit - Z|² / |Z|²."""
    rms_residual_percent: float
    aicc: float
    delta_aicc: float
    """AICc above the best circuit's. Under about 2 is a tie; below 0, see `faradaic_not_shown`."""
    series_resistance_ohm: Measured
    capacitance_f: Measured = None
    q: Measured = None
    """In F s^(α-1)."""
    alpha: Measured = None
    faradaic_resistance_ohm: Measured = None
    intervals: CircuitIntervals
    optimum: CircuitParameters
    """The circuit of least cost, identifiable or not. Compute with it, but do not quote it."""


class KramersKronigResiduals(Output):
    """What is left when the most general linear, steady electrode is fitted."""

    consistent: bool | None
    """Whether the rms residual is under 2%. Null if the sweep is too sparse to say."""
    rms_residual_percent: float
    max_residual_percent: float
    n_elements: int
    real_residual_percent: list[float]
    """At each frequency of `spectrum`, as a share of |Z|."""
    imaginary_residual_percent: list[float]


class ElectrodeFitResult(Output):
    """The result of `electrode/fit`: the equivalent circuits, ranked by how well they fit.

    Each is fitted by least squares on the relative error of the impedance. The Kramers-Kronig test
    says whether any linear, steady electrode could have given the sweep.
    """

    best_circuit: CircuitName
    fits: list[CircuitFit]
    """The best first, and the others in order of AICc."""
    kramers_kronig: KramersKronigResiduals
    spectrum: ImpedanceSpectrum
    """The points that were fitted, by rising frequency."""
