"""Jobs, recordings, API keys and the audit trail."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_jobs()
    _create_recordings()
    _create_access()


def _owner(name: str, table: str) -> sa.Column[str]:
    key = sa.ForeignKey(f"{table}.id", ondelete="CASCADE")
    return sa.Column(name, sa.String, key, primary_key=True)


def _create_chunks(name: str, owner_table: str) -> None:
    op.create_table(
        name,
        _owner("owner_id", owner_table),
        sa.Column("name", sa.String, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":  # Doubles do not repay compression.
        op.execute(f"ALTER TABLE {name} ALTER COLUMN data SET STORAGE EXTERNAL")


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("project", sa.String, nullable=False),
        sa.Column("analysis", sa.String, nullable=False),
        sa.Column("lane", sa.String, nullable=False),
        sa.Column("status", sa.String, nullable=False),
        sa.Column("progress", sa.Float, nullable=False),
        sa.Column("remaining_s", sa.Float),
        sa.Column("labels", sa.JSON, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("error", sa.JSON),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("started_at", sa.DateTime),
        sa.Column("finished_at", sa.DateTime),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("claim", sa.String),
        sa.Column("due_at", sa.DateTime),
        sa.Column("idempotency_key", sa.String),
        sa.Column("fingerprint", sa.String),
        sa.Column("callback_url", sa.String),
        sa.Column("callback_status", sa.String),
        sa.Column("callback_attempts", sa.Integer, nullable=False),
        sa.Column("callback_due_at", sa.DateTime),
    )
    op.create_index("jobs_by_project", "jobs", ["project", "id"])
    op.create_index("jobs_by_analysis", "jobs", ["project", "analysis", "id"])
    op.create_index("jobs_by_status", "jobs", ["status", "project", "id"])
    op.create_index("jobs_by_idempotency_key", "jobs", ["project", "idempotency_key"], unique=True)
    op.create_index("jobs_by_callback", "jobs", ["callback_status"])
    _create_chunks("job_chunks", "jobs")
    for table, column, index in (
        ("job_labels", "label", "job_labels_by_label"),
        ("job_recordings", "recording_id", "job_recordings_by_recording"),
    ):
        op.create_table(
            table, _owner("job_id", "jobs"), sa.Column(column, sa.String, primary_key=True)
        )
        op.create_index(index, table, [column, "job_id"])


def _create_recordings() -> None:
    op.create_table(
        "recordings",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("project", sa.String, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("sha256", sa.String, nullable=False),
        sa.Column("description", sa.JSON, nullable=False),
    )
    op.create_index("recordings_by_project", "recordings", ["project", "id"])
    _create_chunks("recording_chunks", "recordings")


def _create_access() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("project", sa.String, nullable=False),
        sa.Column("sha256", sa.String, nullable=False),
        sa.Column("read_only", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("revoked_at", sa.DateTime),
    )
    op.create_index("api_keys_by_hash", "api_keys", ["sha256"], unique=True)
    op.create_table(
        "audit_events",
        sa.Column("id", sa.String, primary_key=True),
        sa.Column("project", sa.String, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("actor", sa.String, nullable=False),
        sa.Column("action", sa.String, nullable=False),
        sa.Column("target", sa.String, nullable=False),
        sa.Column("detail", sa.String),
        sa.Column("request_id", sa.String),
    )
    op.create_index("audit_events_by_project", "audit_events", ["project", "id"])
    op.create_index("audit_events_by_target", "audit_events", ["target", "id"])
