"""Jobs as runners see them. Each write is conditional on the claim, so a job ends only once."""

import secrets
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, or_, select

from service.core import identity
from service.core.problems import Kind, ProblemError
from service.storage import recordings
from service.storage.audit import Caller
from service.storage.chunks import JOB_CHUNKS, split
from service.storage.ids import after, now
from service.storage.jobs import ending
from service.storage.tables import jobs

_QUEUE = (
    select(jobs.c.id)
    .where(jobs.c.status == "queued", jobs.c.lane == bindparam("lane"))
    .where(or_(jobs.c.due_at.is_(None), jobs.c.due_at <= bindparam("now")))
    .order_by(jobs.c.turn, jobs.c.id)
)
_FIRST_IN_QUEUE = _QUEUE.limit(1)
_TAKE = (
    jobs.update()
    .where(jobs.c.id == bindparam("job"), jobs.c.status == "queued")
    .values(status="running", attempts=jobs.c.attempts + 1)
    .returning(jobs.c.project, jobs.c.analysis, jobs.c.attempts)
)
_HELD = (jobs.c.id == bindparam("job"), jobs.c.claim == bindparam("token"))
_IS_HELD = select(jobs.c.id).where(*_HELD)
_UPDATE_HELD = jobs.update().where(*_HELD)
_SUCCEED = _UPDATE_HELD.values(stored_bytes=jobs.c.stored_bytes + bindparam("added_bytes"))


@dataclass(frozen=True)
class Claim:
    job_id: str
    token: str
    project: str
    analysis: str
    attempt: int


@dataclass(frozen=True)
class Outcome:
    """How a job ended: with the packed document {result, findings, provenance}, or a problem."""

    document: bytes | ProblemError
    warnings: Sequence[dict[str, str]] = ()
    created: Sequence[recordings.Created] = ()

    @property
    def status(self) -> str:
        return "failed" if isinstance(self.document, ProblemError) else "succeeded"


def next_in_turn(
    connection: Connection, lane: str, only: Container[str] | None = None
) -> str | None:
    """The queued job that a free worker should take, of all in the lane or of `only` some."""
    statement = _FIRST_IN_QUEUE if only is None else _QUEUE
    with connection.execute(statement, {"lane": lane, "now": now()}) as queue:
        return next((job_id for job_id in queue.scalars() if only is None or job_id in only), None)


def take(connection: Connection, job_id: str, lease_s: float) -> Claim | None:
    """Claim a queued job, or return None if it is no longer queued."""
    token = f"{identity.this_process()}-{secrets.token_hex(6)}"
    values = {"job": job_id, "claim": token, "started_at": now(), "due_at": after(lease_s)}
    row = connection.execute(_TAKE, values).first()
    return None if row is None else Claim(job_id, token, *row)


def is_known(connection: Connection, job_id: str) -> bool:
    return connection.execute(select(jobs.c.id).filter_by(id=job_id)).first() is not None


def is_held(connection: Connection, claim: Claim) -> bool:
    return connection.execute(_IS_HELD, _names(claim)).first() is not None


def renew(
    connection: Connection, claim: Claim, lease_s: float, progress: float, remaining_s: float | None
) -> bool:
    values = {"due_at": after(lease_s), "progress": progress, "remaining_s": remaining_s}
    return _update(connection, claim, values)


def finish(connection: Connection, claim: Claim, outcome: Outcome) -> bool:
    """Record the outcome, if the claim is still held."""
    values = ending(outcome.status) | {"warnings": list(outcome.warnings)}
    if isinstance(outcome.document, ProblemError):
        error = outcome.document.document() | {"job_id": claim.job_id}
        return _update(connection, claim, values | {"error": error})
    values |= {"progress": 1.0, "added_bytes": len(outcome.document)}
    if held := connection.execute(_SUCCEED, _names(claim) | values).rowcount == 1:
        JOB_CHUNKS.write(connection, claim.job_id, "outcome", split(outcome.document))
        for recording in outcome.created:
            recordings.insert(connection, Caller(claim.project, claim.job_id), recording)
    return held


def release(connection: Connection, claim: Claim, *, counted: bool, delay_s: float = 0) -> bool:
    """Put the job back in its place in the queue, to be taken after `delay_s`."""
    values = {"status": "queued", "progress": 0.0, "due_at": after(delay_s)}
    values |= dict.fromkeys(["claim", "started_at", "remaining_s"])
    return _update(connection, claim, values | {"attempts": claim.attempt - (not counted)})


def lapsed(connection: Connection, *, by_lease: bool = True) -> list[Claim]:
    """The claims whose process is known to be gone or, `by_lease`, whose lease has run out."""
    columns = jobs.c.id, jobs.c.claim, jobs.c.project, jobs.c.analysis, jobs.c.attempts
    running = connection.execute(select(*columns, jobs.c.due_at).filter_by(status="running"))
    return [
        Claim(*row[:-1])
        for row in running
        if (by_lease and row.due_at < now()) or identity.is_gone(row.claim)
    ]


def give_up(connection: Connection, claim: Claim, max_attempts: int, delay_s: float = 0) -> bool:
    """End an attempt that was cut short: the job is queued again, or fails if it was the last."""
    if claim.attempt < max_attempts:
        return release(connection, claim, counted=True, delay_s=delay_s)
    detail = f"The job was interrupted {claim.attempt} times, and is not tried again."
    return finish(connection, claim, Outcome(ProblemError(Kind.WORKER_CRASHED, detail)))


def _names(claim: Claim) -> dict[str, Any]:
    return {"job": claim.job_id, "token": claim.token}


def _update(connection: Connection, claim: Claim, values: dict[str, Any]) -> bool:
    return connection.execute(_UPDATE_HELD, _names(claim) | values).rowcount == 1
