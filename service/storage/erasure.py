"""Removing what has been erased, and what has expired.

To erase a job or recording is to move it to the project `ERASED`, which no key opens. Its data are
then removed a step at a time, since on SQLite each step needs as much free disk as it overwrites.
The sweep finishes what a killed server began.
"""

import itertools
from collections.abc import Callable, Sequence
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
_STEP_BYTES = CHUNK_BYTES  # A step ends with the chunk that reaches this: under twice it in all.
_STEP_ROWS = 32  # Each small row may lie in a page of its own.
_STEP_OWNERS = 8  # Each may lie in a page of its own in a dozen tables and indexes.
_STEP_PAGES = 64
_STEPS_PER_CHECKPOINT = 16  # The sweep, which otherwise keeps the log short, may be the caller.
_CHUNKS = {tables.jobs: tables.job_chunks, tables.recordings: tables.recording_chunks}
_ERASE: dict[Table, Callable[[Connection, Caller, str], object]] = {
    tables.jobs: jobs.erase,
    tables.recordings: recordings.erase,
    tables.studies: studies.erase_some,
}


def purge(database: Database) -> None:
    """Remove all that has been erased. SQLite overwrites it, and returns its room to the disk."""
    with database.purging:
        _purge(database)


def _purge(database: Database) -> None:
    steps = itertools.count(1)
    for table, owners in _erased(database):
        more = True
        while more:
            more = database.write_urgently(partial(_remove_some, table=table, owners=owners))
            if next(steps) % _STEPS_PER_CHECKPOINT == 0:
                database.checkpoint()
    if database.file:
        database.checkpoint(scrub=True)  # The zeros reach the disk before the file is cut.
        while database.write_urgently(partial(sqlite.shrink, most_pages=_STEP_PAGES)):
            database.checkpoint()
        database.checkpoint(scrub=True)


def purge_if_needed(database: Database) -> None:
    if not database.purging.locked() and _erased(database):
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
    Each goes in a transaction of its own, so that other writers are not kept waiting, and a large
    study takes several calls. The audit trail itself stays.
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


def _erased(database: Database) -> list[tuple[Table, Sequence[str]]]:
    """In batches, and in one order, so that two servers which purge at once cannot deadlock."""
    batches = []
    with database.read() as connection:
        for table in _CHUNKS:
            statement = select(table.c.id).filter_by(project=ERASED).order_by(table.c.id)
            batches += [
                (table, ids) for ids in connection.scalars(statement).partitions(_STEP_OWNERS)
            ]
    return batches


def _erase_if(connection: Connection, table: Table, wanted: ColumnElement[bool]) -> None:
    statement = select(table.c.id, table.c.project).where(wanted).with_for_update()
    if row := connection.execute(statement).first():
        _ERASE[table](connection, Caller(row.project, "retention"), row.id)


def _remove_some(connection: Connection, table: Table, owners: Sequence[str]) -> bool:
    """Remove some chunks, and after the last their owners' rows. Returns whether more is left."""
    chunks = _CHUNKS[table]
    key = chunks.c.owner_id, chunks.c.name, chunks.c.position
    sizes = select(*key, func.length(chunks.c.data)).where(chunks.c.owner_id.in_(owners))
    rows = connection.execute(sizes.order_by(*key).limit(_STEP_ROWS)).all()
    if len(rows) < _STEP_ROWS and sum(size for *_, size in rows) < _STEP_BYTES:
        connection.execute(table.delete().where(table.c.id.in_(owners)))  # With their chunks.
        return False
    removed = 0
    for owner, name, position, size in rows:
        connection.execute(chunks.delete().filter_by(owner_id=owner, name=name, position=position))
        if (removed := removed + size) >= _STEP_BYTES:
            break
    return True
