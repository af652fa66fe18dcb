"""Jobs, the catalog, problems and the audit trail, as the API shows them."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import Field

from api_schemas.common import Finding, Id, Input, Notice, Output

Result = TypeVar("Result")
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
AuditAction = Literal["create", "read", "list", "export", "cancel", "erase", "revoke", "update"]


class FieldError(Output):
    """What is wrong with one part of a request."""

    pointer: str
    """A JSON pointer into the request; empty for the whole of it."""
    detail: str


class Problem(Output):
    """An RFC 9457 problem."""

    type: str
    """Stable, for programs."""
    title: str
    status: int
    detail: str
    errors: list[FieldError]
    job_id: str | None = None
    """The job that failed, where one was stored."""
    request_id: str | None = None
    """Finds the call in the server's log."""


class RecordingHash(Output):
    """A recording that a job used, with the hash of its file."""

    id: str
    sha256: str


class Provenance(Output):
    """What is needed to get the same result again."""

    versions: dict[str, str]
    input_sha256: str
    """Of the uploaded file; of the files' hashes for several; of the request for none."""
    recordings: list[RecordingHash]
    seed: int | None
    resolved: dict[str, Any]
    """The request with every default and automatic choice filled in, and long arrays counted."""


class JobSummary(Output):
    """A job without its request and result."""

    id: str
    analysis: str
    status: Status
    progress: float
    """From 0 to 1."""
    remaining_s: float | None
    """The time left at the pace so far, while the job runs."""
    attempts: int
    """How often a worker has taken the job up."""
    labels: dict[str, str]
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    warnings: list[Notice]
    error: Problem | None
    callback_status: Literal["pending", "delivered", "failed"] | None
    callback_error: str | None = None
    """Why the last attempt at the callback failed."""
    links: dict[str, str]
    """Paths of the job and, once it has succeeded, of its views; a table's is `table_NAME`."""


class Job(JobSummary, Generic[Result]):
    """One run of an analysis: its request, its state and, once it has succeeded, its result."""

    request: dict[str, Any]
    result: Result | None
    findings: list[Finding]
    """The result's headline figures, in one shape for every analysis."""
    provenance: Provenance


class AnyJob(Job[dict[str, Any]]):
    """A job of any analysis. The analysis's own route describes its result."""


class JobPage(Output):
    """One page of jobs, newest first."""

    items: list[JobSummary]
    next_cursor: str | None
    """Pass as `cursor` for the next page; null on the last."""


class PageQuery(Input):
    """Which page of a list to give, and the times that it covers."""

    limit: int = Field(default=50, ge=1, le=500)
    cursor: Id | None = None
    """The `next_cursor` of the page before."""
    created_after: datetime | None = None
    """At or after this time, in UTC unless it has an offset."""
    created_before: datetime | None = None


class JobQuery(PageQuery):
    """Which jobs to list. A job must pass every filter that is given."""

    analysis: Annotated[str, Field(pattern=r"^[a-z-]{1,32}/[a-z-]{1,32}$")] | None = None
    status: Status | None = None
    recording: Id | None = None
    """The id of a recording that the job used."""
    study: Id | None = None
    """The id of the study that made the job."""
    label: list[
        Annotated[str, Field(max_length=264, pattern=r"^[A-Za-z0-9_.-]+(=[^\x00-\x1f]+)?$")]
    ] = Field(default=[], max_length=8)
    """`name=value`, or a name alone. Repeat it to require several."""


class UploadTarget(Output):
    """Where the recordings of a multipart submission go in the request."""

    content: Literal["channels", "motor_units", "spectra"]
    fields: list[str]
    list_field: str | None


class AnalysisInfo(Output):
    """What an analysis does, how to call it, and an example request."""

    name: str
    path: str
    title: str
    method: str
    citation: str
    lane: Literal["fit", "long"]
    uploads: UploadTarget | None
    tables: list[str]
    example: dict[str, Any]
    request_schema: dict[str, Any]
    """The request's JSON Schema."""


class Catalog(Output):
    """Every analysis that the service offers."""

    items: list[AnalysisInfo]


class AuditEvent(Output):
    """One entry of the audit trail: who did what, to what, and when."""

    id: str
    created_at: datetime
    actor: str
    """A key's id, or `local` (no keys exist), `operator` (the command line), `retention` or
    `callback`."""
    action: AuditAction
    target: str
    """The id of a job, recording, study or key; for a list, what was listed."""
    detail: str | None
    request_id: str | None


class AuditQuery(PageQuery):
    """Which entries of the audit trail to list."""

    actor: Id | None = None
    action: AuditAction | None = None
    target: Id | None = None


class AuditPage(Output):
    """One page of the audit trail."""

    items: list[AuditEvent]
    next_cursor: str | None


class Health(Output):
    """The answer of a service that is up."""

    status: Literal["ok"]
    version: str
