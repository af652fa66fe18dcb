"""Requests and results of the electrode analyses, and the electrode that other families take."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    Id,
    Index,
    Input,
    Many,
    Measured,
    Output,
    Samples,
    SignalInput,
    Span,
)
from api_schemas.recordings import ImpedanceSpectrum

CircuitName = Literal["capacitor", "cpe", "faradaic"]
PresetName = Literal["crd2_platinum", "agcl_in_bath", "agcl_on_tissue"]
SweepColumn = Annotated[Samples, Field(min_length=1, max_length=10_000)]


class CircuitInput(Input):
    """An electrode's circuit: a `preset`, the `job_id` of a fit, or the parameters themselves."""

    preset: PresetName | None = None
    """One of the electrodes that the paper measured."""
    job_id: Id | None = None
    """A finished `electrode/fit` job."""
    circuit: CircuitName | None = None
    """With `job_id`, which of the fitted circuits to use. Left out, the best."""
    series_resistance_ohm: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """Rs. Needs either `capacitance_f`, or `q` and `alpha`."""
    capacitance_f: Annotated[float, Field(ge=1e-18, le=1e6)] | None = None
    """C of an ideal capacitor, in farads."""
    q: Annotated[float, Field(ge=1e-18, le=1e6)] | None = None
    """Q of the constant phase element, in F s^(α-1)."""
    alpha: Annotated[float, Field(ge=1e-3, le=1)] | None = None
    """α of the constant phase element: 1 for an ideal capacitor."""
    faradaic_resistance_ohm: Annotated[float, Field(ge=1e-9, le=1e24)] | None = None
    """Rf. Left out, the electrode is polarising."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.require_one_of("preset", "job_id", "series_resistance_ohm")
        if self.circuit is not None and self.job_id is None:
            raise ValueError("circuit chooses among the fits of a job; it needs job_id.")
        others = (self.capacitance_f, self.q, self.alpha, self.faradaic_resistance_ohm)
        if self.series_resistance_ohm is None:
            if any(value is not None for value in others):
                raise ValueError("A preset or job_id sets every parameter; give none beside it.")
            return self
        if (self.q is None) != (self.alpha is None):
            raise ValueError("q and alpha go together; for an ideal capacitor give capacitance_f.")
        return self.require_one_of("capacitance_f", "q")


class ElectrodeInput(CircuitInput):
    """An electrode on tissue: a `preset`, the `job_id` of a fit or its parameters, with η."""

    coupling: float = Field(default=0.2, ge=1e-3, le=1)
    """η, the coupling capacitance over the surface capacitance. No impedance sweep measures it."""


class CircuitParameters(Output):
    """A circuit, in the form that `electrode` takes in a request."""

    series_resistance_ohm: float
    q: float
    """In F s^(α-1): farads where `alpha` is 1."""
    alpha: float
    faradaic_resistance_ohm: float | None
    """Null for a polarising electrode."""


class ElectrodeParameters(CircuitParameters):
    """The electrode that was used."""

    coupling: float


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
    spectrum: SpectrumInput
    band_hz: Span | None = None
    """The lowest and highest frequency to fit. Left out, the whole sweep."""


class ParameterLimits(Output):
    """A 95% interval. An end that the data do not fix is null."""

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
    """One circuit's fit. A parameter is null if the circuit lacks it or the data do not fix it."""

    circuit: CircuitName
    cost: float
    """Σ |Z_fit - Z|² / |Z|²."""
    rms_residual_percent: float
    aicc: float
    delta_aicc: float
    """AICc above the best circuit's. Under about 2, the data do not choose between the two."""
    series_resistance_ohm: Measured
    capacitance_f: Measured = None
    q: Measured = None
    """In F s^(α-1)."""
    alpha: Measured = None
    faradaic_resistance_ohm: Measured = None
    intervals: CircuitIntervals
    optimum: CircuitParameters
    """The circuit of least cost, fixed by the data or not: for computing with, not for quoting."""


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
    best_circuit: CircuitName
    fits: list[CircuitFit]
    """In order of AICc, the best first."""
    kramers_kronig: KramersKronigResiduals
    spectrum: ImpedanceSpectrum
    """The points that were fitted, by rising frequency."""


class ElectrodeResponseRequest(AnalysisRequest):
    electrode: ElectrodeInput = ElectrodeInput(preset="crd2_platinum")
    frequency_hz: (
        Annotated[
            Many[Annotated[float, Field(ge=0, le=1e12)]], Field(min_length=1, max_length=100_000)
        ]
        | None
    ) = None
    """Left out, 20 frequencies a decade from 0.1 Hz to 10 kHz."""
    ring: CircuitInput | None = None
    """A second electrode, in the bath, connected to the first."""
    bootstrap_gain: Annotated[float, Field(ge=0, le=1)] | None = None
    """β, the gain with which the output is fed back as the ground. The paper's is near 1."""


class TransferCurve(Output):
    """A complex ratio at each frequency."""

    gain: list[Measured]
    phase_deg: list[Measured]


class RingResponse(TransferCurve):
    """H', with the ring connected, as H times `ratio`."""

    parameters: CircuitParameters
    """The ring that was used."""
    ratio: TransferCurve
    """H'/H = Z_ring / (Z_tip + Z_ring), the paper's approximation."""
    exact_ratio: TransferCurve
    """H'/H without that approximation, which depends on `coupling`."""


class ImpedanceCurve(Output):
    """Z at each frequency. A polarising electrode's is null at 0 Hz."""

    real_ohm: list[Measured]
    imaginary_ohm: list[Measured]
    magnitude_ohm: list[Measured]
    phase_deg: list[Measured]


class ElectrodeResponseResult(Output):
    electrode: ElectrodeParameters
    frequency_hz: list[float]
    gain: list[float]
    """|H| of the electrode alone."""
    phase_deg: list[float]
    """The phase of H. Positive is a lead."""
    dc_gain: float
    impedance: ImpedanceCurve
    ring: RingResponse | None
    bootstrap: TransferCurve | None
    """G = H / (1 - β H)."""


class DualCheckRequest(AnalysisRequest):
    ring_off: SignalInput
    """The recording from the tip alone."""
    ring_on: SignalInput
    """The recording from the same site, with the ring connected to the tip."""
    electrode: ElectrodeInput | None = None
    """The tip. With `ring`, it gives the theory; without both, the ratio is only measured."""
    ring: CircuitInput | None = None
    band_hz: Span | None = None
    """Where to compare. Left out, 2 to 200 Hz, as far as the recordings' length and rate allow."""

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.electrode is None) != (self.ring is None):
            raise ValueError("The theory needs both electrode (the tip) and ring; give both.")
        return self


class PredictedRatio(Output):
    ratio: list[float]
    """|H'/H| in each band."""
    mean_deviation_db: float
    """Measured over predicted."""
    rms_deviation_db: float


class DualCheckResult(Output):
    band_hz: list[float]
    frequency_hz: list[float]
    """The middle of each band. There are eight to a decade, as far as the resolution allows."""
    measured_ratio: list[float]
    """√(`ring_on_power` / `ring_off_power`)."""
    approximate: PredictedRatio | None
    """The paper's prediction, Z_ring / (Z_tip + Z_ring)."""
    exact: PredictedRatio | None
    """The prediction without that approximation, which depends on `coupling`."""
    agrees: bool | None
    """Whether either prediction is within 3 dB rms of the measured ratio."""
    ring_off_power: list[float]
    """Power density, in the square of `unit` per hertz."""
    ring_on_power: list[float]
    unit: str | None
    electrode: ElectrodeParameters | None = None
    ring: CircuitParameters | None = None


class ElectrodeFilterRequest(AnalysisRequest):
    signal: SignalInput
    electrode: ElectrodeInput
    direction: Literal["apply", "correct"] = "apply"
    """`apply` gives what the electrode would record; `correct` gives what it must have been fed."""


class FilterInputOutline(Output):
    """The signal that was given, thinned for drawing."""

    time_s: list[float]
    values: list[float]


class ElectrodeFilterResult(Output):
    values: Samples
    """One for each sample of the signal."""
    sampling_rate_hz: float
    unit: str | None
    start_s: float
    """The time of the first value within its recording."""
    direction: Literal["apply", "correct"]
    electrode: ElectrodeParameters
    dc_gain: float
    """H at 0 Hz: `apply` multiplies slow waves by about this, and `correct` divides them."""
    peak_to_peak_ratio: Measured
    """The range of `values` over that of the signal. Null for a flat signal."""
    input_outline: FilterInputOutline
