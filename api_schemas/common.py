"""What the requests and results of every family are built from."""

import math
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

Item = TypeVar("Item")


def _as_list(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


def _null_if_not_finite(value: Any) -> Any:
    return None if value is None or not math.isfinite(value) else value


def _nulls_as_nan(values: Any) -> Any:
    """MATLAB and R write NaN as null: have it refused as non-finite, not as a wrong type."""
    values = _as_list(values)
    return [math.nan if value is None else value for value in values] if None in values else values


def _ordered(pair: list[float]) -> list[float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"The first value must be below the second; received {pair}.")
    return pair


Many = Annotated[list[Item], BeforeValidator(_as_list)]
"""A list, for which a single item (MATLAB drops the brackets) or an array may be given."""

Samples = Annotated[list[float], Field(fail_fast=True), BeforeValidator(_nulls_as_nan)]
"""A long list of finite numbers, in a request or a result."""

Measured = Annotated[float | None, BeforeValidator(_null_if_not_finite)]
"""A value that is null when the data cannot determine it. NaN and infinity become null."""

Span = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ordered)]
"""A lower and an upper limit."""

Text = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
"""A short line of the user's own text."""

Labels = Annotated[
    dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{1,63}$")], Text], Field(max_length=32)
]
"""Names and values of the user's own, such as subject and condition."""

Id = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[A-Za-z0-9_-]+$")]
"""An id, which a request holds in `recording_id`, `study_id`, `job_id` or `job_ids`."""

Seed = Annotated[int, Field(ge=0, le=2**32 - 1, description="Seeds everything random.")]
Rate = Annotated[float, Field(ge=1e-3, le=1e8)]
Index = Annotated[int, Field(ge=0, le=10**6)]

ChannelChoice = Annotated[int, Field(ge=0, le=10**6, strict=True)] | Text
"""A channel's index or name."""


_SHARED = ConfigDict(
    allow_inf_nan=False,
    frozen=True,
    use_attribute_docstrings=True,
    defer_build=True,  # A process pays only for the models that it uses.
)


class Input(BaseModel):
    """A part of a request. Unknown fields and non-finite numbers are refused."""

    model_config = _SHARED | ConfigDict(extra="forbid")

    def require_one_of(self, *names: str) -> Self:
        """Check, in a validator, that exactly one of the named fields is given.

        Parameters
        ----------
        *names : str
            The fields that are alternatives to one another.

        Returns
        -------
        Self
            The model, for the validator to return.

        Raises
        ------
        ValueError
            If all of the fields are None, or more than one is not.
        """
        given = [name for name in names if getattr(self, name) is not None]
        if len(given) != 1:
            received = " and ".join(given) or "none"
            raise ValueError(f"Give exactly one of {', '.join(names)}; received {received}.")
        return self

    def require_at_most_one(self, first: str, second: str) -> None:
        """Check, in a validator, that two fields are not given together.

        Parameters
        ----------
        first, second : str
            The names of the fields.

        Raises
        ------
        ValueError
            If neither field is None.
        """
        if getattr(self, first) is not None and getattr(self, second) is not None:
            raise ValueError(f"Give {first} or {second}, not both.")


class Output(BaseModel):
    """A part of a response. `model_validate` fills it from a `compute` dataclass by name."""

    model_config = _SHARED | ConfigDict(from_attributes=True)


_CALLBACK_URL = r"^https?://[!-~]+$|^mllp://[A-Za-z0-9._:\[\]-]+:[0-9]{1,5}/?$"


class AnalysisRequest(Input):
    """The fields that every analysis accepts beside its own."""

    labels: Labels = Field(default={})
    """Names and values of your own, to find the job by."""
    subject_reference: Text | None = None
    """An opaque reference to the subject, carried into FHIR and HL7. Never a name."""
    encounter_reference: Text | None = None
    """An opaque reference to the encounter, carried into FHIR and HL7."""
    callback_url: Annotated[str, Field(max_length=2000, pattern=_CALLBACK_URL)] | None = None
    """Where to announce the end of the job; `mllp://host:port` gets the HL7 message. The operator
    must have allowed the address."""
    callback_format: Literal["json", "fhir"] | None = None
    """What an HTTP callback posts: the job's id and status (`json`, the default), or its findings
    as a FHIR transaction."""


class SignalInput(Input):
    """Samples given in the request, or a channel of an uploaded recording."""

    values: Annotated[Samples, Field(min_length=1)] | None = None
    """The samples. Needs `sampling_rate_hz`."""
    recording_id: Id | None = None
    """An uploaded recording."""
    channel: ChannelChoice | None = None
    """A channel's index or name. May be left out where only one channel suits the analysis."""
    sweep: Index | None = None
    """Which sweep or block of the channel, from 0, where the file has several."""
    sampling_rate_hz: Rate | None = None
    """The sampling rate. For a recording, it replaces the file's."""
    unit: Text | None = None
    """The unit of the samples, such as mV. For a recording, it replaces the file's."""
    start_s: Annotated[float, Field(ge=0, le=1e9)] | None = None
    """Where to start, from the first sample."""
    end_s: Annotated[float, Field(gt=0, le=1e9)] | None = None
    """Where to stop, from the first sample."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.values is not None and self.sampling_rate_hz is None:
            raise ValueError("values need their sampling_rate_hz.")
        if self.values is not None and (self.channel, self.sweep) != (None, None):
            raise ValueError("channel and sweep choose within a recording; values have neither.")
        return self.require_one_of("values", "recording_id")


class Trace(Output):
    """A signal thinned for drawing, on its recording's clock. Its peaks are kept."""

    time_s: Samples
    values: Samples


class Notice(Output):
    """A warning: a reason to distrust a result, or something that was assumed to reach it."""

    code: str
    """Stable, for programs."""
    message: str
    severity: Literal["serious", "caution", "note"] = "caution"
    """serious: do not quote the headline figures. caution: look at the plot first. note: what was
    done or assumed."""


class Finding(Output):
    """One headline figure of a result, as reports, summaries, FHIR and HL7 show it."""

    name: str
    """Stable and unique within the job: a field name, ending in its unit."""
    label: str
    value: Measured = None
    unit: str | None = None
    low: Measured = None
    """The lower end of the 95% interval."""
    high: Measured = None
    """The upper end of the 95% interval."""
    text: str | None = None
    """The finding, where it is a word rather than a number."""
