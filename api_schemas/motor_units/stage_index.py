"""The request and result of `motor-units/stage-index`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from api_schemas.common import (
    AnalysisRequest,
    ChannelChoice,
    Id,
    Input,
    Many,
    Measured,
    Output,
    Samples,
    Seed,
    SignalInput,
    Span,
    Text,
    Trace,
)

MOST_UNITS = 5000


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[Text, BeforeValidator(_number_as_text, json_schema_input_type=Text | int)]
"""Text, for which a whole number may be given."""


def _require_within(name: str, values: list[float] | None, low: float, high: float) -> None:
    if values and not low <= min(values) <= max(values) <= high:
        received = f"{min(values):g} to {max(values):g}"
        raise ValueError(f"{name} must lie from {low:g} to {high:g}; received {received}.")


class DischargeTrain(Input):
    """One motor unit."""

    id: Name
    """Unique within its source. A paired test matches units by it."""
    times_s: Samples
    """The discharge times."""

    @model_validator(mode="after")
    def _has_plausible_times(self) -> Self:
        _require_within("times_s", self.times_s, -1e10, 1e10)
        return self


class DischargeSource(Input):
    """The motor units of one contraction: an uploaded recording, or trains given here."""

    recording_id: Id | None = None
    """An uploaded recording that holds discharges."""
    units: Annotated[Many[DischargeTrain], Field(min_length=1, max_length=MOST_UNITS)] | None = None
    """The trains themselves."""
    group: Name | None = None
    """Sources of one group are pooled. Left out: a table's condition, or a group of its own."""
    subject: Name | None = None
    """Whose contraction it is. With several subjects, the groups are compared over subjects."""
    epoch_s: Span | None = None
    """The start and end of steady firing. Left out, a hold is found from the force or the rate."""
    hold: Annotated[int, Field(ge=0, le=1000)] | None = None
    """Which of the holds found, from 0. Left out, the one with the most discharges."""
    force_channel: ChannelChoice | None = None
    """The index or name of the recording's force channel, where its name does not tell."""
    force: SignalInput | None = None
    """A force trace from elsewhere, on the same clock as the discharges."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _require_within("epoch_s", self.epoch_s, -1e10, 1e10)
        self.require_at_most_one("epoch_s", "hold")
        if self.force_channel is not None and (self.recording_id is None or self.force):
            raise ValueError("force_channel needs a recording_id, and cannot go with force.")
        return self.require_one_of("recording_id", "units")


class StageIndexRequest(AnalysisRequest):
    """A request to measure how regularly motor units fire, and to compare groups of them."""

    sources: Annotated[Many[DischargeSource], Field(min_length=1, max_length=200)]
    """The contractions. The group of the first is the reference."""
    paired: bool = False
    """Compare units of the same id, tracked from one group to the next."""
    interval_range_ms: Span = Field(default=[20.0, 250.0])
    """The intervals to keep. A missed discharge doubles an interval; a false one splits it."""
    min_intervals: Annotated[int, Field(ge=5, le=10**6)] = 20
    """A unit with fewer intervals kept is skipped."""
    a_bounds: Span | None = None
    """Limits on the reference group's a = 1/√k. The paper's example is [0.5, 1]."""
    b_bounds: Span | None = None
    """Limits on each shift b. The paper's example is [-0.25, 0.25]."""
    seed: Seed = 0
    """Fixes the resamples behind the interval of `k_likelihood`."""

    @model_validator(mode="after")
    def _has_plausible_limits(self) -> Self:
        _require_within("interval_range_ms", self.interval_range_ms, 0, 1e6)
        _require_within("a_bounds", self.a_bounds, 0, 1e3)
        _require_within("b_bounds", self.b_bounds, -1e3, 1e3)
        return self


class IntervalHistogram(Output):
    """A group's intervals between discharges, counted in bins, beside the fitted distribution."""

    edges_ms: list[float]
    counts: list[int]
    fitted_counts: list[float]
    """What the model predicts."""


class StageIndexGroup(Output):
    """One group's stage index k, by the published regression and by maximum likelihood."""

    name: str
    k: Measured
    """The published estimate, 1/a². It runs high where k is small."""
    k_low: Measured
    """The 95% interval, from the scatter of the units. It does not allow for the bias."""
    k_high: Measured
    k_likelihood: Measured
    """The pooled likelihood estimate: one k, allowing for missed and false discharges."""
    k_likelihood_low: Measured
    """The 95% interval, which allows the units to differ in k."""
    k_likelihood_high: Measured
    n_units: int
    n_intervals: int
    a: float
    """The amplitude of CV = a / (1 + x). After the reference group, this is the paper's a + b."""
    a_low: Measured
    a_high: Measured
    k_first_order: Measured
    """From CV = (1 - x) / √k, which holds only for small x."""
    first_order_error_percent: float
    """How far 1 - x falls short of 1 / (1 + x) at the group's mean x."""
    ks_distance: float
    """The likelihood's goodness of fit: the Kolmogorov-Smirnov distance over all intervals."""
    ks_p_value: float
    """Conservative, since the fit has seen the same intervals."""
    histogram: IntervalHistogram
    missed_percent: Measured = None
    """The share of discharges that were missed, by likelihood. Null if the screen hides them."""
    false_percent: Measured = None
    """False discharges for each 100 true ones, likewise."""
    mean_rate_hz: float | None = None
    """The mean over units of one over the mean interval kept."""
    mean_cv: float | None = None
    """The mean over units of the intervals' coefficient of variation."""
    n_subjects: int | None = None
    """Null if no source of the group has a subject."""


class StageIndexComparison(Output):
    """A test of whether a group fires more or less regularly than the reference group."""

    group: str
    reference: str
    b: float
    """The shift in amplitude. Below zero, the group fires more regularly than the reference."""
    b_low: Measured
    """The 95% interval: over subjects if the test is, and otherwise over units, as published."""
    b_high: Measured
    t_statistic: Measured
    """Of the test that decides the verdict, which is on `y_shift`."""
    degrees_of_freedom: int
    p_value: Measured
    """Of that test. Where `tested_over` is `units`, it is the test of b instead."""
    p_value_adjusted: Measured
    """By Holm's method, over all the comparisons."""
    n_pairs: int | None
    """Pairs of units. Null unless `paired` is set."""
    verdict: Literal["more regular", "less regular", "no clear difference", "not tested"]
    """The group against the reference, at an adjusted p of 0.05."""
    tested_over: Literal["subjects", "units and blocks", "units"] = "units"
    """Only a test over subjects speaks for a population. `units` is found in old jobs alone."""
    n_subjects: int | None = None
    """Those in the test. Null unless it is over subjects."""
    subjects_paired: bool = False
    y_shift: Measured = None
    """The shift in y = ln(CV (1 + x)), over short blocks and without outlying intervals."""
    y_shift_low: Measured = None
    y_shift_high: Measured = None
    p_value_units: Measured = None
    """The test of y over units. Without subjects, `p_value` is the larger of this and the next."""
    p_value_blocks: Measured = None
    """The test of y over blocks of time."""
    p_value_b: Measured = None
    """The test of b that goes with its interval. Missed discharges can mislead it."""


class StageIndexUnit(Output):
    """One motor unit's firing statistics within the epoch."""

    id: str
    source: int
    """Its index in the result's `sources`."""
    group: str
    n_discharges: int
    """Within the epoch."""
    n_intervals: int
    """Those that passed the screen."""
    n_too_short: int
    n_too_long: int
    rate_hz: float
    """λ: the mean of the smoothed rate."""
    t0_ms: float
    """The shortest interval kept."""
    x: float
    """λ t0."""
    mean_interval_ms: float
    cv: float
    k: float
    """1 / (CV (1 + x))²: the published estimate from this unit alone."""
    t0_likelihood_ms: float
    wait_likelihood_ms: float
    """The mean of the random part of the interval, by likelihood."""
    subject: str | None = None


class SkippedMotorUnit(Output):
    """A motor unit that was left out, and why."""

    id: str
    source: int
    group: str
    n_discharges: int
    """Within the epoch."""
    reason: str


class ContractionTrace(Trace):
    """The force, or without one the pooled rate, thinned for drawing."""

    quantity: Literal["force", "pooled_rate"]
    unit: str | None


class AnalysedSource(Output):
    """One contraction: the epoch that was analysed, and how it was chosen."""

    index: int
    group: str
    epoch_s: list[float]
    """The start and end of what was analysed."""
    epoch_from: Literal["given", "force", "pooled_rate", "whole"]
    holds_s: list[list[float]]
    """The start and end of every hold found."""
    n_units: int
    n_units_skipped: int
    n_intervals_dropped: int
    """By the screen, from the units analysed."""
    trace: ContractionTrace
    subject: str | None = None
    request_index: int | None = None
    """Which of the request's sources it came from. One table can hold many contractions."""


class StageIndexResult(Output):
    """The result of `motor-units/stage-index`: each group's stage index k, and their differences.

    An interval between discharges is a refractory time t0 plus k exponential stages, so a larger k
    means more regular firing. The estimate is 1/a² from a regression of CV = a / (1 + x) over the
    units, where CV is the intervals' coefficient of variation and x = λ t0 (Murphy 2025).
    """

    groups: list[StageIndexGroup]
    b: Measured
    """The second group's shift, as in the first of `comparisons`; null with one group."""
    b_low: Measured
    b_high: Measured
    p_value: Measured
    """Of the test behind the second group's verdict. That of b is `comparisons[0].p_value_b`."""
    comparisons: list[StageIndexComparison]
    """Each later group against the first."""
    units: list[StageIndexUnit]
    skipped_units: list[SkippedMotorUnit]
    sources: list[AnalysedSource]
