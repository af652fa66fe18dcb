"""Looking after a database that is in use: erasing what has expired, and backing it up."""

import sqlite3
import tempfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

from sqlalchemy import exists, select

from service.core.problems import SetupError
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
    that other writers are not kept waiting. The audit trail itself stays.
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


def back_up(database: Database, destination: Path) -> None:
    """Copy a SQLite database to one file, which appears only once it is whole and checked."""
    if database.sqlite_path is None:
        raise SetupError("This backs up SQLite. For PostgreSQL, use pg_dump.")
    if destination.exists():
        raise SetupError(f"{destination} exists already; choose another name.")
    try:
        with tempfile.TemporaryDirectory(dir=destination.parent) as folder:
            partial = Path(folder) / "backup"
            partial.touch(mode=0o600)
            _copy(database.sqlite_path, partial)
            partial.rename(destination)
    except (OSError, sqlite3.Error) as error:
        raise SetupError(f"The backup to {destination} failed: {error}") from error


def _copy(source_path: Path, copy_path: Path) -> None:
    read_only = f"{source_path.resolve().as_uri()}?mode=ro"
    with (
        closing(sqlite3.connect(read_only, uri=True)) as source,
        closing(sqlite3.connect(copy_path)) as copy,
    ):
        if source.execute("PRAGMA page_count").fetchone() == (0,):
            raise SetupError(f"There is nothing to back up in {source_path}.")
        source.backup(copy)  # In one step, and so from one snapshot; writers carry on.
        copy.execute("PRAGMA journal_mode = DELETE")
        if (verdict := copy.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise SetupError(f"The database is damaged: {verdict}")
