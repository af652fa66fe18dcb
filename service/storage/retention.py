"""Erasing what is older than the operator keeps. The audit trail itself stays."""

from datetime import datetime

from sqlalchemy import exists, select

from service.storage import audit
from service.storage.audit import Caller
from service.storage.database import Database
from service.storage.ids import JOB, RECORDING
from service.storage.jobs import UNFINISHED
from service.storage.tables import job_recordings, jobs, recordings

_BATCH = 500


def erase_older(database: Database, cutoff: datetime) -> None:
    """Erase a batch of the jobs that ended before `cutoff`, and of the recordings made before it.

    A recording stays while an unfinished job needs it. Each goes in a transaction of its own, so
    that other writers are not kept waiting.
    """
    needed = exists().where(
        job_recordings.c.recording_id == recordings.c.id,
        job_recordings.c.job_id == jobs.c.id,
        jobs.c.status.in_(UNFINISHED),
    )
    expired = (
        (jobs, (jobs.c.id < JOB.first_at(cutoff)) & (jobs.c.finished_at < cutoff)),
        (recordings, (recordings.c.id < RECORDING.first_at(cutoff)) & ~needed),
    )
    for table, is_old in expired:
        with database.read() as connection:
            statement = select(table.c.id, table.c.project).where(is_old).limit(_BATCH)
            rows = connection.execute(statement).all()
        for old_id, project in rows:
            with database.write() as connection:
                if connection.execute(table.delete().where(table.c.id == old_id, is_old)).rowcount:
                    audit.record(connection, Caller(project, "retention"), "erase", old_id)
        if rows:
            database.checkpoint(scrub=True)
