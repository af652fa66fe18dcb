"""Jobs as their owners see them: storing, reading, listing, cancelling and erasing."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, bindparam, func, or_, select

from api_schemas.jobs import JobQuery, JobSummary
from service.core.problems import Kind, ProblemError
from service.storage import audit, documents
from service.storage.audit import Caller
from service.storage.chunks import CHUNK_BYTES, JOB_CHUNKS
from service.storage.documents import Document
from service.storage.ids import JOB, after, now
from service.storage.severities import with_severities
from service.storage.tables import ERASED, job_labels, job_recordings, jobs

UNFINISHED = ("queued", "running")

_SUMMARY = select(*(column for column in jobs.c if column.name in JobSummary.model_fields))
_OWNED = _SUMMARY.where(jobs.c.id == bindparam("id"), jobs.c.project == bindparam("project"))
_INSERT = jobs.insert()
_QUEUED = select(func.count()).where(
    jobs.c.status == "queued", jobs.c.project == bindparam("project"), jobs.c.study_id.is_(None)
)
_TURNS = select(jobs.c.turn).where(jobs.c.status == "queued").limit(1)
_IN_LANE = _TURNS.where(jobs.c.lane == bindparam("lane"))
_OWN_LAST = _IN_LANE.where(jobs.c.project == bindparam("project")).order_by(jobs.c.id.desc())
_FIRST_AND_OWN_LAST_TURN = {
    in_study: select(
        _IN_LANE.order_by(jobs.c.turn).scalar_subquery(), _OWN_LAST.where(alike).scalar_subquery()
    )
    for in_study, alike in (
        (False, jobs.c.study_id.is_(None)),
        (True, jobs.c.study_id.is_not(None)),
    )
}


@dataclass(frozen=True)
class NewJob:
    analysis: str
    lane: str
    submission: bytes
    """The packed document {request, provenance}."""
    labels: dict[str, str]
    recording_ids: Collection[str]
    callback_url: str | None
    idempotency_key: str | None
    fingerprint: str | None


def insert(connection: Connection, caller: Caller, job: NewJob) -> str:
    return insert_all(connection, caller, [job])[0]


def insert_all(
    connection: Connection, caller: Caller, new: Sequence[NewJob], study_id: str | None = None
) -> list[str]:
    """Store jobs of one analysis, to be taken in this order. Returns their ids."""
    if not new:
        return []
    first_turn = next_turn(connection, caller.project, new[0].lane, in_study=bool(study_id))
    common = {"project": caller.project, "study_id": study_id}
    rows = [_row(job) | common | {"turn": turn} for turn, job in enumerate(new, first_turn)]
    connection.execute(_INSERT, rows)
    by_id = {str(row["id"]): job for row, job in zip(rows, new, strict=True)}
    submissions = {job_id: job.submission for job_id, job in by_id.items()}
    JOB_CHUNKS.write_all(connection, "submission", submissions)
    labels = [
        {"job_id": job_id, "label": label}
        for job_id, job in by_id.items()
        for name, value in job.labels.items()
        for label in (name, f"{name}={value}")
    ]
    used = [
        {"job_id": job_id, "recording_id": recording_id}
        for job_id, job in by_id.items()
        for recording_id in job.recording_ids
    ]
    for table, links in ((job_labels, labels), (job_recordings, used)):
        if links:
            connection.execute(table.insert(), links)
    audit.record_all(connection, caller, "create", list(by_id), new[0].analysis)
    return list(by_id)


def _row(job: NewJob) -> dict[str, Any]:
    created_at = now()
    return {
        "id": JOB.new(created_at),
        "analysis": job.analysis,
        "lane": job.lane,
        "status": "queued",
        "progress": 0.0,
        "labels": job.labels,
        "warnings": [],
        "created_at": created_at,
        "attempts": 0,
        "stored_bytes": len(job.submission),
        "idempotency_key": job.idempotency_key,
        "fingerprint": job.fingerprint,
        "callback_url": job.callback_url,
        "callback_status": job.callback_url and "pending",
        "callback_attempts": 0,
    }


def next_turn(connection: Connection, project: str, lane: str, *, in_study: bool = False) -> int:
    """The round in which a project's new job is taken.

    In a round each project has one single job, and one job of its studies. A job follows the last
    that is queued of its kind, or else the round now being served. So a single job waits for only
    a few jobs of each other project and of its own project's studies, however many they have.
    """
    statement = _FIRST_AND_OWN_LAST_TURN[in_study]
    turns = connection.execute(statement, {"project": project, "lane": lane}).one()
    return 1 + max(int(turn or 0) for turn in turns)


def with_idempotency_key(connection: Connection, project: str, key: str) -> tuple[str, str] | None:
    """The id and fingerprint of the job that was submitted under `key`."""
    statement = select(jobs.c.id, jobs.c.fingerprint).filter_by(
        project=project, idempotency_key=key
    )
    row = connection.execute(statement).first()
    return None if row is None else (row.id, row.fingerprint)


def count_queued(connection: Connection, project: str) -> int:
    return int(connection.execute(_QUEUED, {"project": project}).scalar_one())


def find(connection: Connection, project: str, job_id: str) -> Document | None:
    """A job's summary."""
    if not JOB.fits(job_id):
        return None
    row = connection.execute(_OWNED, {"id": job_id, "project": project}).mappings().first()
    return None if row is None else _as_summary(row)


def summary(connection: Connection, project: str, job_id: str) -> Document:
    if job := find(connection, project, job_id):
        return job
    raise ProblemError(Kind.NOT_FOUND, "There is no such job.")


def get(
    connection: Connection,
    project: str,
    job_id: str,
    *,
    as_lists: bool = False,
    with_samples: bool = True,
) -> Document:
    """A job with its result and request. Without its samples, the request only counts them."""
    job = summary(connection, project, job_id)
    job |= {"request": None, "result": None, "findings": []}
    if with_samples:
        job |= read_document(connection, job_id, "submission", as_lists=as_lists)
    else:
        start = JOB_CHUNKS.read(connection, job_id, "submission", stop=CHUNK_BYTES)
        if (size := documents.header_bytes(start)) > len(start):
            start = JOB_CHUNKS.read(connection, job_id, "submission", stop=size)
        job |= documents.unpack_counted(start)
    if job["status"] == "succeeded":
        job |= read_document(connection, job_id, "outcome", as_lists=as_lists)
    return job


def read_document(connection: Connection, job_id: str, name: str, *, as_lists: bool) -> Document:
    if data := JOB_CHUNKS.read(connection, job_id, name):
        return documents.unpack(data, as_lists=as_lists)
    raise ProblemError(Kind.NOT_FOUND, "The job has been erased.")


def page(
    connection: Connection, project: str, query: JobQuery
) -> tuple[list[Document], str | None]:
    wanted = query.model_dump(include={"analysis", "status"}, exclude_none=True)
    wanted |= {"study_id": query.study} if query.study else {}
    links = [(job_labels.alias(), "label", label) for label in query.label]
    if query.recording:
        links.append((job_recordings.alias(), "recording_id", query.recording))
    # SQLite would rather go through the whole project and sort it than start from a link. It uses
    # no index for a column that is part of an expression.
    unindexed = links and connection.dialect.name == "sqlite"
    statement = _SUMMARY
    for name, value in {"project": project, **wanted}.items():
        statement = statement.where((jobs.c[name] + "" if unindexed else jobs.c[name]) == value)
    # Ordering by a joined table's copy of the id lets its index give the page without a sort.
    order: ColumnElement[Any] = jobs.c.id
    for table, column, value in links:
        statement = statement.join(table, table.c.job_id == jobs.c.id)
        statement, order = statement.where(table.c[column] == value), table.c.job_id
    rows, cursor = JOB.page(connection, statement, order, query)
    return [_as_summary(row) for row in rows], cursor


def _as_summary(row: RowMapping) -> Document:
    return dict(row) | {"warnings": with_severities(row["warnings"])}


def unfinished_among(connection: Connection, job_ids: Collection[str]) -> set[str]:
    statement = select(jobs.c.id, jobs.c.status).where(jobs.c.id.in_(job_ids))
    return {job_id for job_id, status in connection.execute(statement) if status in UNFINISHED}


def count_unfinished(connection: Connection) -> dict[tuple[str, str], int]:
    """How many jobs of all projects are queued or running, by lane and status."""
    statement = (
        select(jobs.c.lane, jobs.c.status, func.count())
        .where(jobs.c.status.in_(UNFINISHED))
        .group_by(jobs.c.lane, jobs.c.status)
    )
    return {(lane, status): count for lane, status, count in connection.execute(statement)}


def ending(status: str) -> dict[str, Any]:
    """The columns that change whenever a job ends."""
    return {"status": status, "finished_at": now()} | dict.fromkeys(
        ["claim", "due_at", "remaining_s"]
    )


def erasing() -> dict[str, Any]:
    """The columns that change when a job is erased."""
    forgotten = dict.fromkeys(["idempotency_key", "callback_status", "study_id"])
    return ending("cancelled") | forgotten | {"project": ERASED}


def cancel(connection: Connection, caller: Caller, job_id: str) -> None:
    """Cancel at once. Its runner finds the claim gone, and stops. To cancel twice is no error."""
    summary(connection, caller.project, job_id)
    unfinished = jobs.update().where(jobs.c.id == job_id, jobs.c.status.in_(UNFINISHED))
    if connection.execute(unfinished.values(ending("cancelled"))).rowcount:
        audit.record(connection, caller, "cancel", job_id)
    elif (status := summary(connection, caller.project, job_id)["status"]) != "cancelled":
        raise ProblemError(Kind.WRONG_JOB_STATUS, f"The job has already {status}.")


def erase(connection: Connection, caller: Caller, job_id: str) -> None:
    """Stop a job and put it out of reach. `erasure.purge` then removes its data."""
    summary(connection, caller.project, job_id)
    connection.execute(jobs.update().filter_by(id=job_id).values(erasing()))
    audit.record(connection, caller, "erase", job_id)


def due_callbacks(connection: Connection, limit: int) -> Sequence[RowMapping]:
    statement = select(jobs).where(
        jobs.c.callback_status == "pending",
        jobs.c.finished_at.is_not(None),
        or_(jobs.c.callback_due_at.is_(None), jobs.c.callback_due_at <= now()),
    )
    return connection.execute(statement.limit(limit)).mappings().all()


def begin_callback(connection: Connection, job_id: str, attempt: int, held_s: float) -> bool:
    """Claim this attempt at a job's callback, which no other server then makes."""
    statement = jobs.update().filter_by(id=job_id, callback_attempts=attempt - 1)
    values = {"callback_attempts": attempt, "callback_due_at": after(held_s)}
    return connection.execute(statement.values(values)).rowcount == 1


def end_callback(
    connection: Connection, job_id: str, status: str, error: str | None, retry_s: float
) -> None:
    statement = jobs.update().filter_by(id=job_id, callback_status="pending")
    outcome = {"callback_status": status, "callback_error": error}
    connection.execute(statement.values(**outcome, callback_due_at=after(retry_s)))
