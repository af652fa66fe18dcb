"""groups/compare: one measure of a study's table, between conditions or groups."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from api_schemas.common import AnalysisRequest, Id, Many, Measured, Notice, Output, Text


def _unboxed(cell: object) -> object:
    """R writes one value as a list of one, which would otherwise pass for a list of warnings."""
    if isinstance(cell, list) and len(cell) == 1 and not isinstance(cell[0], dict | Notice):
        return cell[0]
    return cell


Cell = Annotated[
    StrictBool
    | Annotated[float, Field(allow_inf_nan=True)]
    | Annotated[str, Field(max_length=10_000)]
    | list[Notice | str]
    | Notice
    | None,
    BeforeValidator(_unboxed),
]


class GroupsCompareRequest(AnalysisRequest):
    """A request to compare a measure between groups, channel by channel."""

    study_id: Id | None = None
    """A study that has ended."""
    rows: Annotated[Many[dict[str, Cell]], Field(min_length=1, max_length=100_000)] | None = None
    """Records like a study's rows. Only the measure, group and subject are needed."""
    measure: Text
    """The column to compare, such as median_slope_hz_per_s."""
    by: Text
    """The label whose values are the groups, such as condition."""
    subject: Text = "subject"
    """The label that says whose each row is."""
    reference: Text | None = None
    """The group that the others are compared with. Left out, one named like a baseline (pre,
    before, control), or else the first."""
    where: dict[Text, Text] = Field(default={}, max_length=32)
    """Use only the rows with these values, such as {"side": "left"}."""
    include_serious: bool = False
    """Also use the rows that have a serious warning."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({self.measure, self.by, self.subject}) < 3:
            raise ValueError("measure, by and subject must name three different columns.")
        return self.require_one_of("study_id", "rows")


class GroupComparison(Output):
    """One group against the reference, in one channel."""

    channel: str | None
    group: str
    reference: str
    n_subjects: int
    """The pairs or, if not paired, the subjects of both groups together."""
    paired: bool
    difference: Measured
    """The group's mean less the reference's."""
    difference_low: Measured
    """The 95% interval, of this comparison on its own."""
    difference_high: Measured
    p_value: Measured
    p_adjusted: Measured
    """By Holm's method, over every comparison of the job."""
    verdict: Literal["higher", "lower", "no_clear_difference", "undetermined"]
    """Higher or lower only if the adjusted p is below 0.05."""
    group_mean: Measured
    reference_mean: Measured
    n_group: int
    n_reference: int
    degrees_of_freedom: Measured


class SubjectValue(Output):
    """The mean of one subject's rows in one group and channel."""

    channel: str | None
    group: str
    subject: str
    value: float
    n_rows: int


class GroupsCompareResult(Output):
    """Each group's difference from the reference, and the values that it rests on."""

    measure: str
    by: str
    reference: str
    comparisons: list[GroupComparison]
    subjects: list[SubjectValue]
    n_rows_used: int
    n_rows_left_out: int
    """For a serious warning, a failure or a missing value. The warnings count each."""
