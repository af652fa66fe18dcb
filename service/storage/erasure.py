"""Removing what has been erased, and what has expired.

To erase a job or recording is to move it to the project `ERASED`, which no key opens. Its data are
then removed a step at a time, since on SQLite each step needs as much free disk as it overwrites.
The sweep finishes what a killed server began.
"""

from datetime import datetime
from functools import partial

from sqlalchemy import ColumnElement, Connection, Table, exists, func, select

from service.storage import jobs, recordings, sqlite, studies, tables
from service.storage.audit import Caller
from service.storage.chunks import CHUNK_BYTES
from service.storage.database import Database
from service.storage.ids import JOB, RECORDING, STUDY, after
from service.storage.tables import ERASED, STAGED

_BATCH = 500
_LONGEST_STAGED_S = 3600
_STEP_BYTES = (
    CHUNK_BYTES  # A step ends with the chunk that reaches this, so removes under twice it.
)
_STEP_ROWS = 32  # Each small row may lie in a page of its own.
_STEP_PAGES = 64
_CHUNKS = {tables.jobs: tables.job_chunks, tables.recordings: tables.recording_chunks}


def purge(database: Database) -> None:
    """Remove all that has been erased. SQLite overwrites it, and returns its room to the disk."""
    for table, owner in _erased(database):
        while database.write_urgently(partial(_remove_some, table=table, owner=owner)):
            pass
    if database.file:
        database.checkpoint(scrub=True)  # The zeros reach the disk before the file is cut.
        while database.write_urgently(partial(sqlite.shrink, most_pages=_STEP_PAGES)):
            database.checkpoint()
        database.checkpoint(scrub=True)


def purge_if_needed(database: Database) -> None:
    if _erased(database):
        purge(database)


def discard_abandoned(database: Database) -> None:
    """Erase the recordings of a study that a killed server never finished accepting."""
    recording = tables.recordings.c
    is_old = recording.id < RECORDING.first_at(after(-_LONGEST_STAGED_S))
    with database.read() as connection:
        statement = select(recording.id).filter_by(project=STAGED).where(is_old).limit(_BATCH)
        abandoned = connection.scalars(statement).all()
    if abandoned:
        database.write_urgently(lambda connection: recordings.discard(connection, abandoned))


def erase_older(database: Database, cutoff: datetime) -> None:
    """Erase a batch of the jobs and studies that ended before `cutoff`, and of older recordings.

    A recording stays while an unfinished job needs it, and a study's jobs stay as long as it does.
    Each goes in a transaction of its own, so that other writers are not kept waiting. The audit
    trail itself stays.
    """
    job, recording, link = tables.jobs.c, tables.recordings.c, tables.job_recordings.c
    needed = exists().where(
        link.recording_id == recording.id, link.job_id == job.id, job.status.in_(jobs.UNFINISHED)
    )
    study = tables.studies.c
    ended = job.finished_at < cutoff
    recent = exists().where(job.study_id == study.id, job.finished_at.is_(None) | ~ended)
    expired = (
        (tables.jobs, (job.id < JOB.first_at(cutoff)) & ended & job.study_id.is_(None)),
        (tables.studies, (study.id < STUDY.first_at(cutoff)) & ~recent),
        (tables.recordings, (recording.id < RECORDING.first_at(cutoff)) & ~needed),
    )
    for table, is_old in expired:
        is_old &= table.c.project.not_in([ERASED, STAGED])
        with database.read() as connection:
            old_ids = connection.scalars(select(table.c.id).where(is_old).limit(_BATCH)).all()
        for old_id in old_ids:
            wanted = is_old & (table.c.id == old_id)
            database.write_urgently(partial(_erase_if, table=table, wanted=wanted))


def _erased(database: Database) -> list[tuple[Table, str]]:
    with database.read() as connection:
        return [
            (table, owner)
            for table in _CHUNKS
            for owner in connection.scalars(select(table.c.id).filter_by(project=ERASED))
        ]


def _erase_if(connection: Connection, table: Table, wanted: ColumnElement[bool]) -> None:
    statement = select(table.c.id, table.c.project).where(wanted).with_for_update()
    if row := connection.execute(statement).first():
        erase = {"jobs": jobs.erase, "recordings": recordings.erase, "studies": studies.erase}
        erase[table.name](connection, Caller(row.project, "retention"), row.id)


def _remove_some(connection: Connection, table: Table, owner: str) -> bool:
    """Remove some chunks, and after the last their owner's row. Returns whether more is left."""
    chunks = _CHUNKS[table]
    sizes = select(chunks.c.name, chunks.c.position, func.length(chunks.c.data))
    rows = connection.execute(sizes.filter_by(owner_id=owner).limit(_STEP_ROWS)).all()
    removed = 0
    for name, position, size in rows:
        connection.execute(chunks.delete().filter_by(owner_id=owner, name=name, position=position))
        if (removed := removed + size) >= _STEP_BYTES:
            return True
    if len(rows) < _STEP_ROWS:
        connection.execute(table.delete().filter_by(id=owner))
    return len(rows) == _STEP_ROWS
