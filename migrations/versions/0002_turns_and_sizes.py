"""Ids compare byte by byte, projects take turns in the queue, and stored bytes are counted."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ID_COLUMNS = {
    "jobs": ["id"],
    "job_chunks": ["owner_id"],
    "job_labels": ["job_id"],
    "job_recordings": ["job_id", "recording_id"],
    "recordings": ["id"],
    "recording_chunks": ["owner_id"],
    "api_keys": ["id"],
    "audit_events": ["id", "target"],
}


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":  # SQLite compares bytes already.
        for table, columns in _ID_COLUMNS.items():
            for column in columns:
                op.alter_column(table, column, type_=sa.String(collation="C"))
    op.add_column("jobs", _count("turn"))
    op.create_index("jobs_by_turn", "jobs", ["status", "lane", "turn", "id"])
    for table, chunks in (("jobs", "job_chunks"), ("recordings", "recording_chunks")):
        op.add_column(table, _count("stored_bytes"))
        size = f"SELECT coalesce(sum(length(data)), 0) FROM {chunks} WHERE owner_id = {table}.id"
        op.execute(f"UPDATE {table} SET stored_bytes = ({size})")
        op.create_index(f"{table}_by_size", table, ["project", "stored_bytes"])


def _count(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger, nullable=False, server_default="0")
