"""What the report, the FHIR bundle and the HL7 message all say of a finished job."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from api_schemas.common import Finding, Notice
from api_schemas.jobs import Provenance
from api_schemas.recordings import RecordingInfo
from compute.notices import ADVICE
from service.analyses.declaration import AnyAnalysis

JobDocument = dict[str, Any]
"""A job with the fields of `api_schemas.jobs.Job` but `links`. Its times are `datetime`s.

It may also have `recordings`: the `RecordingInfo` of those it used that have a name or labels.
"""

DISCLAIMER = "For research use. myoserve is not a medical device."
UNDETERMINED = "The data do not determine this figure."


@dataclass(frozen=True)
class ResultSummary:
    """A job's findings and warnings, with whom they concern and where they came from."""

    analysis: AnyAnalysis
    job_id: str
    submitted_at: datetime
    finished_at: datetime
    labels: dict[str, str]
    subject: str | None
    encounter: str | None
    findings: list[Finding]
    warnings: list[Notice]
    provenance: Provenance
    failure: str | None
    """Why there is no result, if the job failed or was cancelled. Only callbacks send those."""
    recordings: list[RecordingInfo]

    @property
    def version(self) -> str:
        """Of the myoserve that did the work, so that an upgrade leaves old exports as they were."""
        return self.provenance.versions["myoserve"]

    @property
    def warning_notes(self) -> list[str]:
        """A line for each warning, then one for each severity, naming the warnings that have it.

        A receiver may match a warning's line, so the severity is kept out of it.
        """
        notes = [f"Warning ({one.code}): {one.message}" for one in self.warnings]
        for severity, advice in ADVICE.items():
            codes = dict.fromkeys(one.code for one in self.warnings if one.severity == severity)
            if codes:
                notes.append(f"Severity {severity} ({advice}): {', '.join(codes)}")
        return notes


def summarise(analysis: AnyAnalysis, job: JobDocument) -> ResultSummary:
    return ResultSummary(
        analysis=analysis,
        job_id=job["id"],
        submitted_at=job["created_at"].astimezone(UTC),
        finished_at=job["finished_at"].astimezone(UTC),
        labels=job["labels"],
        subject=unless_blank(job["request"].get("subject_reference")),
        encounter=unless_blank(job["request"].get("encounter_reference")),
        findings=[Finding.model_validate(finding) for finding in job["findings"]],
        warnings=[Notice.model_validate(warning) for warning in job["warnings"]],
        provenance=Provenance.model_validate(job["provenance"]),
        failure=_failure(job),
        recordings=job.get("recordings", []),
    )


def caption(recording: RecordingInfo) -> str:
    """A recording's name and labels, as in "Trial 2 (subject S01, side left)"."""
    labels = ", ".join(f"{name} {value}" for name, value in recording.labels.items())
    return f"{recording.name} ({labels})" if recording.name and labels else recording.name or labels


def _failure(job: JobDocument) -> str | None:
    if job.get("status") == "cancelled":
        return "No result: the job was cancelled."
    return f"No result: the job failed. {job['error']['detail']}" if job.get("error") else None


def unless_blank(text: str | None) -> str | None:
    """Neither FHIR nor HL7 can hold text that is only white space."""
    return text if text and text.strip() else None


def interval_ends(finding: Finding) -> list[tuple[str, str, float | None]]:
    """The name, label and value of each end of the interval, if the finding has one."""
    if finding.low is None and finding.high is None:
        return []
    return [
        ("low", "Lower end of the 95% interval", finding.low),
        ("high", "Upper end of the 95% interval", finding.high),
    ]
