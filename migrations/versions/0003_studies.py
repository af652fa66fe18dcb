"""Studies, their rows, and the study that a job belongs to."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_ID = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "studies",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("project", sa.String, nullable=False),
        sa.Column("name", sa.String),
        sa.Column("analysis", sa.String, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("cancelled", sa.Boolean, nullable=False),
        sa.Column("n_rows", sa.Integer, nullable=False),
        sa.Column("n_jobs", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.String),
        sa.Column("fingerprint", sa.String),
    )
    op.create_index("studies_by_project", "studies", ["project", "id"])
    op.create_index(
        "studies_by_idempotency_key", "studies", ["project", "idempotency_key"], unique=True
    )
    op.create_table(
        "study_rows",
        sa.Column(
            "study_id", _ID, sa.ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("labels", sa.JSON, nullable=False),
        sa.Column("channel", sa.String),
        sa.Column("file_number", sa.Integer),
        sa.Column("recording_id", _ID),
        sa.Column("job_id", _ID),
        sa.Column("error", sa.String),
    )
    op.add_column("jobs", sa.Column("study_id", _ID))
    op.create_index("jobs_by_study", "jobs", ["study_id", "status", "project", "lane", "id"])
