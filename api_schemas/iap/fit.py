"""The request and result of `iap/fit`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.common import (
    Many,
    Measured,
    Output,
    Samples,
    SignalInput,
)
from api_schemas.iap.spikes import IapComponent, IapComponentInput, Shape, SpikeRequest

Three = Field(min_length=3, max_length=3)
IapOptimiser = Literal["modified_newton", "steepest_descent", "conjugate_gradient"]
IapMethod = Literal["search", IapOptimiser, "gamma"]


class IapFitRequest(SpikeRequest):
    """A request to fit three Erlang terms to each spike of an intracellular recording."""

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


class IapTerm(Output):
    """A component by its peak. The standard errors take whole shapes as known.

    The 95% intervals, `low` to `high`, include the choice of shapes unless the request holds them.
    """

    height_mv: float
    time_to_peak_ms: Measured
    """From the onset. Null for a term that is not in use."""
    height_standard_error_mv: Measured
    time_to_peak_standard_error_ms: Measured
    shape_standard_error: Measured
    rate_standard_error_per_ms: Measured
    gain_relative_standard_error: Measured
    """The standard error of ln γ."""
    height_low_mv: Measured = None
    height_high_mv: Measured = None
    time_to_peak_low_ms: Measured = None
    time_to_peak_high_ms: Measured = None


class IapCurves(Output):
    """The fitted window, thinned if long. Clipped samples and artefacts are absent."""

    time_ms: Samples
    measured_mv: Samples
    model_mv: Samples
    residual_mv: Samples
    terms_mv: list[Samples]
    """Each component alone, above rest."""


class IapModelFit(Output):
    """A resting potential and three terms fitted to a spike, with the goodness of the fit."""

    components: list[IapComponent]
    """By time to peak. The paper suggests sodium, potassium and leak activity, without proof."""
    terms: list[IapTerm]
    """More about each component, in the same order."""
    resting_mv: float
    resting_standard_error_mv: Measured
    onset_ms: float
    onset_standard_error_ms: Measured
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
    """The fit of another triple of shapes, which the search ranked below the best."""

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
    n_spikes_averaged: int | None = None
    """Spikes whose window is much shorter than the others' are left out of the mean."""


class IapOptimiserRun(Output):
    """What one of the paper's optimisers reached, and how quickly."""

    method: IapOptimiser
    components: list[IapComponent]
    rmse_mv: float
    history: Samples
    """The sum of squared residuals in mV², at the start and after each iteration."""
    converged: bool


class IapFitResult(Output):
    """The result of `iap/fit`: a model of each spike, and a general model of them all.

    The model is a resting potential plus three terms γ s^α exp(-β s), where s is the time in ms
    since the onset (Kim, Ferdjallah and McKenzie 2013).
    """

    method: IapMethod
    channel: str | None
    n_spikes_found: int
    n_passed_over: int | None = None
    """Deflections above the noise that were not taken for spikes."""
    fits: list[IapSpikeFit]
    general_model: IapGeneralModel | None
    """Null for a single spike."""
    optimisers: list[IapOptimiserRun]
    """The paper's comparison, on the first spike."""
