"""The tables. Only the migrations create them, and a test holds the two alike."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Float,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    TypeDecorator,
)


class UtcTime(TypeDecorator[datetime]):
    """Stored as UTC without a zone, which both databases compare correctly."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


# Ids are ordered by their bytes. A language's order is another: Danish sorts "aa" after "z".
Id = String().with_variant(String(collation="C"), "postgresql")

ERASED = ""
"""The project of a job or recording that has been erased, until `erasure` has removed its data."""
STAGED = "*"
"""The project of a recording whose study is still being accepted. No key opens it either."""

metadata = MetaData()


def _count(name: str) -> Column[int]:
    return Column(name, BigInteger, nullable=False, server_default="0")


def _owner(name: str, table: str) -> Column[str]:
    return Column(name, Id, ForeignKey(f"{table}.id", ondelete="CASCADE"), primary_key=True)


def _chunks(name: str, owner_table: str) -> Table:
    return Table(
        name,
        metadata,
        _owner("owner_id", owner_table),
        Column("name", String, primary_key=True),
        Column("position", Integer, primary_key=True),
        Column("data", LargeBinary, nullable=False),
    )


jobs = Table(
    "jobs",
    metadata,
    Column("id", Id, primary_key=True),
    Column("project", String, nullable=False),
    Column("analysis", String, nullable=False),
    Column("lane", String, nullable=False),
    Column("status", String, nullable=False),
    Column("progress", Float, nullable=False),
    Column("remaining_s", Float),
    Column("labels", JSON, nullable=False),
    Column("warnings", JSON, nullable=False),
    Column("error", JSON(none_as_null=True)),
    Column("created_at", UtcTime, nullable=False),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime),
    Column("attempts", Integer, nullable=False),
    Column("claim", String),
    # When a running job's claim lapses, or a queued job that was put off may be taken again.
    Column("due_at", UtcTime),
    Column("idempotency_key", String),
    Column("fingerprint", String),
    Column("callback_url", String),
    Column("callback_status", String),
    Column("callback_attempts", Integer, nullable=False),
    Column("callback_due_at", UtcTime),
    Column("callback_error", String),
    _count("turn"),  # Its place in its lane's queue: see `jobs.next_turn`.
    _count("stored_bytes"),
    Column("study_id", Id),
    Index("jobs_by_study", "study_id", "status", "project", "lane", "id"),
    Index("jobs_by_turn", "status", "lane", "turn", "id"),
    Index("jobs_by_size", "project", "stored_bytes"),
    Index("jobs_by_project", "project", "id"),
    Index("jobs_by_analysis", "project", "analysis", "id"),
    Index("jobs_by_status", "status", "project", "id"),
    Index("jobs_by_idempotency_key", "project", "idempotency_key", unique=True),
    Index("jobs_by_callback", "callback_status"),
)
job_chunks = _chunks("job_chunks", "jobs")
job_labels = Table(
    "job_labels",
    metadata,
    _owner("job_id", "jobs"),
    # Each label stands twice, as "name" and as "name=value", so one index serves both filters.
    Column("label", String, primary_key=True),
    Index("job_labels_by_label", "label", "job_id"),
)
job_recordings = Table(
    "job_recordings",
    metadata,
    _owner("job_id", "jobs"),
    Column("recording_id", Id, primary_key=True),  # No foreign key: a job outlives it.
    Index("job_recordings_by_recording", "recording_id", "job_id"),
)

recordings = Table(
    "recordings",
    metadata,
    Column("id", Id, primary_key=True),
    Column("project", String, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("sha256", String, nullable=False),
    Column("description", JSON, nullable=False),
    _count("stored_bytes"),
    Index("recordings_by_size", "project", "stored_bytes"),
    Index("recordings_by_project", "project", "id"),
)
recording_chunks = _chunks("recording_chunks", "recordings")

studies = Table(
    "studies",
    metadata,
    Column("id", Id, primary_key=True),
    Column("project", String, nullable=False),
    Column("name", String),
    Column("analysis", String, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("cancelled", Boolean, nullable=False),
    Column("n_rows", Integer, nullable=False),
    Column("n_jobs", Integer, nullable=False),
    Column("idempotency_key", String),
    Column("fingerprint", String),
    Index("studies_by_project", "project", "id"),
    Index("studies_by_idempotency_key", "project", "idempotency_key", unique=True),
)
study_rows = Table(
    "study_rows",
    metadata,
    _owner("study_id", "studies"),
    Column("position", Integer, primary_key=True),
    Column("labels", JSON, nullable=False),
    Column("channel", String),
    Column("file_number", Integer),
    Column("recording_id", Id),  # No foreign keys: a row outlives its recording and its job.
    Column("job_id", Id),
    Column("error", String),  # Why the row has no job.
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Id, primary_key=True),
    Column("project", String, nullable=False),
    Column("sha256", String, nullable=False),
    Column("read_only", Boolean, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("revoked_at", UtcTime),
    Index("api_keys_by_hash", "sha256", unique=True),
)

audit_events = Table(
    "audit_events",
    metadata,
    Column("id", Id, primary_key=True),
    Column("project", String, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("actor", String, nullable=False),
    Column("action", String, nullable=False),
    Column("target", Id, nullable=False),
    Column("detail", String),
    Column("request_id", String),
    Index("audit_events_by_project", "project", "id"),
    Index("audit_events_by_target", "target", "id"),
)
