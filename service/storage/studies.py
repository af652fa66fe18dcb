"""Storing and reading studies.

A study keeps what is known of each row before it runs. The rest is read from the row's job, and the
study's status from its jobs' statuses. So a fault can no more lose or double a row than a job.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, RowMapping, case, exists, func, select

from api_schemas.jobs import Status
from api_schemas.studies import StudyCounts, StudyQuery, StudyRow
from service.core.problems import Kind, ProblemError
from service.storage import audit, documents, jobs, tables
from service.storage.audit import Caller
from service.storage.chunks import JOB_CHUNKS
from service.storage.documents import Document
from service.storage.ids import STUDY, now
from service.storage.tables import job_chunks, studies, study_rows

_JOBS = tables.jobs.c
_BATCH = 50
_ERASED_AT_ONCE = 200  # Their log fits the room that SQLite reserves on a full disk.
_STORED_FIELDS = {"labels", "channel", "file_number", "recording_id", "error"}


def _has_job(*statuses: Status) -> ColumnElement[bool]:
    return exists().where(
        _JOBS.study_id == studies.c.id,
        _JOBS.status.in_(statuses),
        _JOBS.project == studies.c.project,
    )


_STATUS = case(
    (studies.c.cancelled, "cancelled"),
    (_has_job("queued") & ~_has_job("running", "succeeded", "failed"), "queued"),
    (_has_job("queued", "running"), "running"),
    (_has_job("succeeded"), "succeeded"),
    else_="failed",
)
_SUMMARY = select(studies, _STATUS.label("status"))


@dataclass(frozen=True)
class NewStudy:
    analysis: str
    name: str | None
    rows: Sequence[tuple[StudyRow, jobs.NewJob | None]]
    """A row that has failed already has no job."""
    idempotency_key: str | None
    fingerprint: str | None

    @property
    def new_jobs(self) -> list[jobs.NewJob]:
        return [job for _, job in self.rows if job]


def insert(connection: Connection, caller: Caller, study: NewStudy) -> tuple[str, list[str]]:
    """Store a study with its rows and jobs. Returns its id, and theirs."""
    created_at = now()
    study_id = STUDY.new(created_at)
    connection.execute(
        studies.insert(),
        {
            "id": study_id,
            "project": caller.project,
            "name": study.name,
            "analysis": study.analysis,
            "created_at": created_at,
            "cancelled": False,
            "n_rows": len(study.rows),
            "n_jobs": len(study.new_jobs),
            "idempotency_key": study.idempotency_key,
            "fingerprint": study.fingerprint,
        },
    )
    audit.record(connection, caller, "create", study_id, study.analysis)
    job_ids = jobs.insert_all(connection, caller, study.new_jobs, study_id)
    in_order = iter(job_ids)
    stored = [
        row.model_dump(include=_STORED_FIELDS)
        | {"study_id": study_id, "position": position, "job_id": job and next(in_order)}
        for position, (row, job) in enumerate(study.rows)
    ]
    connection.execute(study_rows.insert(), stored)
    return study_id, job_ids


def with_idempotency_key(connection: Connection, project: str, key: str) -> tuple[str, str] | None:
    """The id and fingerprint of the study that was submitted under `key`."""
    statement = select(studies.c.id, studies.c.fingerprint)
    row = connection.execute(statement.filter_by(project=project, idempotency_key=key)).first()
    return None if row is None else (row.id, row.fingerprint)


def count_queued(connection: Connection, project: str) -> int:
    """The queued jobs of all a project's studies."""
    wanted = _JOBS.status == "queued", _JOBS.project == project, _JOBS.study_id.is_not(None)
    return int(connection.execute(select(func.count()).where(*wanted)).scalar_one())


def find(connection: Connection, project: str, study_id: str) -> Document | None:
    if not STUDY.fits(study_id):
        return None
    statement = _SUMMARY.where(studies.c.id == study_id, studies.c.project == project)
    found = _with_counts(connection, project, connection.execute(statement).mappings().all())
    return found[0] if found else None


def get(connection: Connection, project: str, study_id: str) -> Document:
    if study := find(connection, project, study_id):
        return study
    raise ProblemError(Kind.NOT_FOUND, "There is no such study.")


def page(
    connection: Connection, project: str, query: StudyQuery
) -> tuple[list[Document], str | None]:
    statement = _SUMMARY.where(studies.c.project == project)
    if query.analysis:
        statement = statement.where(studies.c.analysis == query.analysis)
    if query.status:
        statement = statement.where(_STATUS.in_([query.status]))
    found, cursor = STUDY.page(connection, statement, studies.c.id, query)
    return _with_counts(connection, project, found), cursor


def _with_counts(
    connection: Connection, project: str, found: Sequence[RowMapping]
) -> list[Document]:
    """A row whose job has been erased counts as cancelled."""
    counted: dict[str, Counter[str]] = defaultdict(Counter)
    statement = (
        select(_JOBS.study_id, _JOBS.status, func.count())
        .where(_JOBS.study_id.in_([study["id"] for study in found]), _JOBS.project == project)
        .group_by(_JOBS.study_id, _JOBS.status)
    )
    for study_id, status, count in connection.execute(statement):
        counted[study_id][status] = count
    summaries = []
    for study in found:
        counts = counted[study["id"]]
        counts["cancelled"] += study["n_jobs"] - counts.total()
        counts["failed"] += study["n_rows"] - study["n_jobs"]
        shown = {name: study[name] for name in ("id", "name", "analysis", "status", "created_at")}
        summaries.append(shown | {"counts": StudyCounts(**counts).model_dump()})
    return summaries


def last_unfinished_job(connection: Connection, project: str, study_id: str) -> str | None:
    get(connection, project, study_id)
    wanted = _JOBS.study_id == study_id, _JOBS.status.in_(jobs.UNFINISHED)
    job_id: str | None = connection.scalar(select(func.max(_JOBS.id)).where(*wanted))
    return job_id


def rows(connection: Connection, project: str, study_id: str) -> list[StudyRow]:
    """Each row as it stands, with its job's findings and warnings."""
    get(connection, project, study_id)
    recording = tables.recordings.c
    statement = (
        select(
            study_rows,
            _JOBS.status,
            _JOBS.warnings,
            _JOBS.error.label("problem"),
            recording.description["name"].as_string().label("recording_name"),
        )
        .outerjoin(tables.jobs, (_JOBS.id == study_rows.c.job_id) & (_JOBS.project == project))
        .outerjoin(
            tables.recordings,
            (recording.id == study_rows.c.recording_id) & (recording.project == project),
        )
        .where(study_rows.c.study_id == study_id)
        .order_by(study_rows.c.position)
    )
    found = []
    stored = connection.execute(statement).mappings().all()
    for batch in (stored[start : start + _BATCH] for start in range(0, len(stored), _BATCH)):
        outcomes = _outcomes(connection, [x["job_id"] for x in batch if x["status"] == "succeeded"])
        found += [_as_row(row, outcomes.get(row["job_id"])) for row in batch]
    return found


def _outcomes(connection: Connection, job_ids: Sequence[str]) -> dict[str, Document]:
    """Without their traces, and so nearly always from the first chunk alone."""
    first_chunks = select(job_chunks.c.owner_id, job_chunks.c.data).where(
        job_chunks.c.owner_id.in_(job_ids),
        job_chunks.c.name == "outcome",
        job_chunks.c.position == 0,
    )
    outcomes = {}
    for job_id, start in connection.execute(first_chunks).all():
        size = documents.header_bytes(start)
        whole = (
            JOB_CHUNKS.read(connection, job_id, "outcome", stop=size)
            if size > len(start)
            else start
        )
        outcomes[job_id] = documents.unpack_counted(whole)
    return outcomes


def _as_row(stored: RowMapping, outcome: Document | None) -> StudyRow:
    row: dict[str, Any] = {**stored, "warnings": stored["warnings"] or []}
    if stored["job_id"] is None:
        row["status"] = "failed"
    elif stored["status"] is None:
        row |= {"status": "cancelled", "error": "The job has been erased."}
    elif stored["problem"]:
        row["error"] = stored["problem"]["detail"]
    planned = StudyRow.model_validate(row)
    if outcome is None:
        return planned
    return planned.completed(outcome["findings"], outcome["provenance"]["resolved"])


def cancel(connection: Connection, caller: Caller, study_id: str) -> None:
    """Cancel the jobs that have not ended. The finished rows stay. To cancel twice is no error."""
    get(connection, caller.project, study_id)
    unfinished = _JOBS.study_id == study_id, _JOBS.status.in_(jobs.UNFINISHED)
    statement = tables.jobs.update().where(*unfinished).values(jobs.ending("cancelled"))
    if job_ids := connection.scalars(statement.returning(_JOBS.id)).all():
        connection.execute(studies.update().filter_by(id=study_id).values(cancelled=True))
        audit.record_all(connection, caller, "cancel", [study_id, *job_ids])
    elif (status := get(connection, caller.project, study_id)["status"]) != "cancelled":
        raise ProblemError(Kind.WRONG_JOB_STATUS, f"The study has already {status}.")


def erase_some(connection: Connection, caller: Caller, study_id: str) -> bool:
    """Erase some jobs as `jobs.erase` does, and with the last the study. True if more is left."""
    get(connection, caller.project, study_id)
    own = _JOBS.study_id == study_id, _JOBS.project == caller.project
    some = connection.scalars(select(_JOBS.id).where(*own).limit(_ERASED_AT_ONCE + 1)).all()
    statement = tables.jobs.update().where(_JOBS.id.in_(some[:_ERASED_AT_ONCE]), *own)
    erased = list(connection.scalars(statement.values(jobs.erasing()).returning(_JOBS.id)))
    if not (more := len(some) > _ERASED_AT_ONCE):
        connection.execute(studies.delete().filter_by(id=study_id))
        erased.insert(0, study_id)
    if erased:
        audit.record_all(connection, caller, "erase", erased)
    return more
