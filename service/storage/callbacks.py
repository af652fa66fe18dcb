"""The state of each job's callback, so that retries survive a restart."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, or_, select

from service.storage.ids import after, now
from service.storage.tables import jobs


def due(connection: Connection, limit: int) -> Sequence[RowMapping]:
    statement = select(jobs).where(
        jobs.c.callback_status == "pending",
        jobs.c.finished_at.is_not(None),
        or_(jobs.c.callback_due_at.is_(None), jobs.c.callback_due_at <= now()),
    )
    return connection.execute(statement.limit(limit)).mappings().all()


def begin_attempt(connection: Connection, job_id: str, attempt: int, held_s: float) -> bool:
    """Claim this attempt, which no other server then makes."""
    statement = jobs.update().filter_by(id=job_id, callback_attempts=attempt - 1)
    values = {"callback_attempts": attempt, "callback_due_at": after(held_s)}
    return connection.execute(statement.values(values)).rowcount == 1


def end_attempt(connection: Connection, job_id: str, status: str, retry_s: float) -> None:
    statement = jobs.update().filter_by(id=job_id, callback_status="pending")
    connection.execute(statement.values(callback_status=status, callback_due_at=after(retry_s)))
