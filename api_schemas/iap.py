"""Requests and results of the intracellular action potential analyses."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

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
)


def _odd(points: int) -> int:
    if points % 2 == 0:
        raise ValueError(f"A centred average needs an odd number of points; received {points}.")
    return points


Shape = Annotated[float, Field(ge=1, le=10)]
Duration = Annotated[float, Field(ge=0.01, le=10_000)]
Conductivity = Annotated[float, Field(ge=1e-4, le=100)]
Three = Field(min_length=3, max_length=3)
IapOptimiser = Literal["modified_newton", "steepest_descent", "conjugate_gradient"]
IapMethod = Literal["search", IapOptimiser, "gamma"]
IapOrigin = Literal["published", "components", "fit", "measured", "rosenfalck"]


class IapComponentInput(Input):
    """One term, γ s^α exp(-β s), with s in ms since the onset."""

    shape: Shape
    """α."""
    rate_per_ms: Annotated[float, Field(ge=1e-6, le=1e5)]
    """β."""
    gain: Annotated[float, Field(ge=0, le=1e50)]
    """γ, in mV/ms^α."""


class IapDetection(Input):
    """What counts as a spike, and how much of the trace around it is fitted."""

    min_height_mv: Annotated[float, Field(ge=0.01, le=1000)] | None = None
    """The least height above the troughs beside it. By default, 30% of the tallest spike's."""
    max_half_width_ms: Duration = 100.0
    """Anything wider is taken for a current step or a drift."""
    before_peak_ms: Duration | None = None
    """Where the window starts. By default, where the baseline stops being level."""
    after_peak_ms: Duration | None = None
    """Where the window ends. By default, at an undershoot or before the next spike."""
    max_spikes: Annotated[int, Field(ge=1, le=2000)] = 500
    """Of more spikes than this, an even spread is used."""


class _SpikeRequest(AnalysisRequest):
    detection: IapDetection = IapDetection()
    smoothing_points: Annotated[int, Field(ge=1, le=201), AfterValidator(_odd)] = 1
    """The span of a moving average applied to the signal. The paper uses 5; 1 is none."""


class IapFitRequest(_SpikeRequest):
    signal: SignalInput
    """The membrane potential. Every sweep is used, unless one is chosen."""
    method: IapMethod = "search"
    """`search` tries every triple of whole shapes. The next three are the paper's optimisers.
    `gamma` is its variant with real shapes: modified Newton, from the search's best."""
    shapes: Annotated[Many[Shape], Three] | None = None
    """Three shapes to hold, or to start from if they are real. The paper's are 1, 5 and 8."""
    start: Annotated[Many[IapComponentInput], Three] | None = None
    """Where an optimiser starts. By default, the paper's start stretched to the spike."""
    real_shapes: bool = False
    """Let one of the paper's optimisers fit real shapes too."""
    max_iterations: Annotated[int, Field(ge=1, le=5000)] = 300
    """For the paper's optimisers."""
    compare_optimisers: bool = True
    """Also run the paper's three optimisers on the first spike."""

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if self.method == "search" and (self.start or self.real_shapes):
            raise ValueError(
                "The search takes no start and fits whole shapes. For start or real_shapes, set "
                "method to modified_newton, steepest_descent, conjugate_gradient or gamma."
            )
        started = [term.shape for term in self.start or ()]
        if self.shapes and started and sorted(self.shapes) != sorted(started):
            raise ValueError(f"shapes are {self.shapes}, but those of start are {started}.")
        shapes = self.shapes or started
        if not (self.real_shapes or self.method == "gamma") and any(a % 1 for a in shapes):
            raise ValueError(f"Erlang shapes are whole; received {shapes}. Use the gamma method.")
        return self


class IapComponent(Output):
    """One term, γ s^α exp(-β s), as `iap/sfap` and `start` accept it."""

    shape: float
    rate_per_ms: float
    gain: float


class IapTerm(Output):
    """A component by its peak. Errors are standard errors, given the shapes if these are whole."""

    height_mv: float
    time_to_peak_ms: Measured
    """From the onset. Null for a term that is not in use."""
    height_error_mv: Measured
    time_to_peak_error_ms: Measured
    shape_error: Measured
    rate_error_per_ms: Measured
    gain_relative_error: Measured
    """The standard error of ln γ."""


class IapCurves(Output):
    """The fitted window, thinned if long. Clipped samples and artefacts are absent."""

    time_ms: Samples
    measured_mv: Samples
    model_mv: Samples
    residual_mv: Samples
    terms_mv: list[Samples]
    """Each component alone, above rest."""


class IapModelFit(Output):
    components: list[IapComponent]
    """By time to peak. The paper suggests sodium, potassium and leak activity, without proof."""
    terms: list[IapTerm]
    """More about each component, in the same order."""
    resting_mv: float
    resting_error_mv: Measured
    onset_ms: float
    onset_error_ms: Measured
    rmse_mv: float
    r_squared: float
    """Over every sample of the window, after any smoothing."""
    peak_ms: float
    peak_mv: float
    """As measured."""
    half_width_ms: float
    """As measured, half-way from the higher trough beside the spike to its peak."""
    window_start_ms: float
    window_end_ms: float
    n_samples: int
    curves: IapCurves


class IapRunnerUp(Output):
    components: list[IapComponent]
    resting_mv: float
    onset_ms: float
    rmse_mv: float
    fits_as_well: bool
    """Whether the spike fails to tell these shapes from the best."""


class IapSpikeFit(IapModelFit):
    """One spike. Times count from the start of its sweep."""

    sweep: int
    clipped: bool
    runners_up: list[IapRunnerUp]
    """The search's next best triples."""
    history: Samples
    """The sum of squared residuals in mV², by iteration, or by stage of the search."""
    converged: bool


class IapGeneralModel(IapModelFit):
    """Common shapes, mean rates, and gains fitted to the mean spike. Time 0 is at half height."""

    rate_sd_per_ms: list[Measured]
    """How each rate varies between the spikes."""


class IapOptimiserRun(Output):
    method: IapOptimiser
    components: list[IapComponent]
    rmse_mv: float
    history: Samples
    """The sum of squared residuals in mV², at the start and after each iteration."""
    converged: bool


class IapFitResult(Output):
    method: IapMethod
    n_spikes_found: int
    fits: list[IapSpikeFit]
    general_model: IapGeneralModel | None
    """Null for a single spike."""
    optimisers: list[IapOptimiserRun]
    """The paper's comparison, on the first spike."""


class SfapRequest(_SpikeRequest):
    """With no source named, the paper's published fit is used."""

    components: Annotated[Many[IapComponentInput], Field(min_length=1, max_length=10)] | None = None
    job_id: Id | None = None
    """An `iap/fit` job: its general model, or its only fit."""
    fit_index: Index | None = None
    """One of that job's fits instead, from 0."""
    model: Literal["published", "rosenfalck"] | None = None
    """The paper's fit, or Rosenfalck's 96 z³ exp(-z) - 90."""
    signal: SignalInput | None = None
    """A measured trace, whose mean spike is the source; or is compared with the one named."""
    compare_with: Many[Literal["published", "rosenfalck"]] = Field(default=[], max_length=2)
    """Further models to compute alongside."""
    radial_distance_mm: Many[Annotated[float, Field(ge=0, le=100)]] = Field(
        default=[0.05, 0.1, 0.2, 0.3], min_length=1, max_length=64
    )
    """r, from the fibre's axis."""
    radius_um: Annotated[float, Field(ge=1, le=1000)] = 25.0
    """a."""
    intracellular_conductivity_s_per_m: Conductivity = 1.01
    """σi."""
    radial_conductivity_s_per_m: Conductivity = 0.063
    """σr."""
    anisotropy_ratio: Annotated[float, Field(ge=0.1, le=100)] = 5.24
    """K, the medium's axial over its radial conductivity."""
    velocity_m_per_s: Annotated[float, Field(ge=0.05, le=150)] = 4.0
    """v."""
    electrode_position_mm: Annotated[float, Field(ge=-1000, le=1000)] = 20.0
    """z0, along the fibre from the end-plate."""
    half_length_mm: Annotated[float, Field(ge=0.1, le=1000)] = 50.0
    """L, from the end-plate to either end."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.fit_index is not None and self.job_id is None:
            raise ValueError("fit_index chooses among the fits of a job: give job_id too.")
        if self.components or self.job_id or self.model:
            self.require_one_of("components", "job_id", "model")
        return self


class SfapPotential(Output):
    """Times count from the start of the action potential at the end-plate."""

    radial_distance_mm: float
    peak_to_peak_ratio: Measured
    """PPR: `positive_peak_mv` over the size of `negative_peak_mv`."""
    positive_peak_mv: float
    """The largest value before the negative peak."""
    negative_peak_mv: float
    peak_to_peak_mv: float
    positive_peak_ms: float
    negative_peak_ms: float
    time_ms: Samples
    potential_mv: Samples


class SfapIap(Output):
    """The intracellular action potential. A model without a stated rest starts from 0 mV."""

    components: list[IapComponent]
    """Empty for a measured trace."""
    time_ms: Samples
    potential_mv: Samples


class SfapSensitivity(Output):
    """Regression slopes of PPR on radial distance."""

    overall_per_mm: Measured
    """From 0.047 to 0.3 mm."""
    near_per_mm: Measured
    """From 0.047 to 0.2 mm."""
    far_per_mm: Measured
    """From 0.2 to 0.3 mm."""


class SfapRatioCurve(Output):
    """The points from which the slopes are regressed."""

    radial_distance_mm: Samples
    peak_to_peak_ratio: list[Measured]


class SfapSet(Output):
    source: IapOrigin
    potentials: list[SfapPotential]
    iap: SfapIap
    sensitivity: SfapSensitivity
    ratio_curve: SfapRatioCurve


class SfapComparison(SfapSet):
    largest_ratio_difference: Measured
    """The most by which its PPR differs from the main source's, from 0.047 to 0.3 mm."""


class SfapResult(SfapSet):
    comparisons: list[SfapComparison]
    """A fit's measured trace, a measured trace's fit, and those of `compare_with`."""
    published_sensitivity: SfapSensitivity
    """The paper's slopes. It gives neither their unit nor its geometry."""
    sensitivity_minus_published: SfapSensitivity
