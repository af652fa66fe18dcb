"""A study: one analysis over many recordings and channels, to one table."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from api_schemas.common import Finding, Id, Input, Labels, Many, Notice, Output, Text
from api_schemas.jobs import PageQuery, Status

AnalysisName = Annotated[str, Field(pattern=r"^[a-z-]{1,32}/[a-z-]{1,32}$")]
ChannelNames = Annotated[Many[Text], Field(min_length=1, max_length=1024)]


class StudyRecording(Input):
    """A stored recording to include in a study."""

    recording_id: Id
    labels: Labels = Field(default={})
    """Added to the recording's own, in this study's rows."""
    request: dict[str, Any] = Field(default={})
    """Settings for this recording alone, laid over the study's."""


class StudyRequest(Input):
    """A request to run one analysis on each channel of many recordings."""

    analysis: AnalysisName
    """Any analysis that takes a recording, such as emg/fatigue."""
    request: dict[str, Any] = Field(default={})
    """The analysis's request, less the recording's id."""
    name: Text | None = None
    channels: Literal["all"] | ChannelNames | None = None
    """Names of channels or spectra, or `all` that suit the analysis. Left out, one to a file."""
    pattern: Text | None = None
    """Takes labels from each file's name, as in `{subject}_{condition}.csv`."""
    recordings: Many[StudyRecording] = Field(default=[])
    """Stored recordings, in place of uploaded files or after them."""


class StudyCounts(Output):
    """How many of a study's rows have each status. A file that cannot be read has failed."""

    queued: int = 0
    running: int = 0
    succeeded: int = 0
    failed: int = 0
    cancelled: int = 0


class Study(Output):
    """A study as it stands, without its rows."""

    id: str
    name: str | None
    analysis: str
    status: Status
    """Once every row has ended, it has succeeded if any row has, unless it was cancelled."""
    counts: StudyCounts
    created_at: datetime
    links: dict[str, str]


class StudyPage(Output):
    """One page of studies, newest first."""

    items: list[Study]
    next_cursor: str | None
    """Pass as `cursor` for the next page; null on the last."""


class StudyQuery(PageQuery):
    """Which studies to list."""

    analysis: AnalysisName | None = None
    status: Status | None = None


class StudyRow(Output):
    """One recording and channel of a study, before its labels and findings become columns."""

    labels: dict[str, str]
    channel: str | None = None
    status: Status = "queued"
    findings: list[Finding] = Field(default=[])
    warnings: list[Notice] = Field(default=[])
    error: str | None = None
    file_number: int | None = None
    """The file's place in the upload, from 1, since its name is not kept."""
    recording_name: str | None = None
    job_id: str | None = None
    recording_id: str | None = None

    def completed(self, findings: Sequence[Any], resolved: Mapping[str, Any]) -> Self:
        """The row once its analysis has succeeded.

        Parameters
        ----------
        findings : Sequence
            The job's findings, as models or dictionaries.
        resolved : Mapping
            From the job's provenance. It names the channel, if the analysis chose that itself.

        Returns
        -------
        StudyRow
            A copy with the findings and the channel.
        """
        chosen = (resolved.get("signal") or {}).get("channel")
        channel = self.channel or (chosen if isinstance(chosen, str) else None)
        found = [Finding.model_validate(one) for one in findings]
        return self.model_copy(
            update={"status": "succeeded", "findings": found, "channel": channel}
        )


class StudyRows(Output):
    """A study's table as records, which all have the same fields."""

    items: list[dict[str, Any]]
    """Each label, channel, each finding with its _low and _high, warnings, error and ids."""
