"""Removing what has been erased, and what has expired.

To erase a job or recording is to move it to the project `ERASED`, which no key opens. Its data are
then removed a step at a time, since on SQLite each step needs as much free disk as it overwrites.
The sweep finishes what a killed server began.
"""

from datetime import datetime
from functools import partial

from sqlalchemy import ColumnElement, Connection, Table, exists, func, select

from service.storage import jobs, recordings, sqlite, tables
from service.storage.audit import Caller
from service.storage.chunks import CHUNK_BYTES
from service.storage.database import Database
from service.storage.ids import JOB, RECORDING
from service.storage.tables import ERASED

_BATCH = 500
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


def erase_older(database: Database, cutoff: datetime) -> None:
    """Erase a batch of the jobs that ended before `cutoff`, and of the recordings made before it.

    A recording stays while an unfinished job needs it. Each goes in a transaction of its own, so
    that other writers are not kept waiting. The audit trail itself stays.
    """
    job, recording, link = tables.jobs.c, tables.recordings.c, tables.job_recordings.c
    needed = exists().where(
        link.recording_id == recording.id, link.job_id == job.id, job.status.in_(jobs.UNFINISHED)
    )
    expired = (
        (tables.jobs, (job.id < JOB.first_at(cutoff)) & (job.finished_at < cutoff)),
        (tables.recordings, (recording.id < RECORDING.first_at(cutoff)) & ~needed),
    )
    for table, is_old in expired:
        is_old &= table.c.project != ERASED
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
        erase = jobs.erase if table is tables.jobs else recordings.erase
        erase(connection, Caller(row.project, "retention"), row.id)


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
