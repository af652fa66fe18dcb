"""The limit on what one project stores."""

import zlib

from sqlalchemy import Connection, func, select

from service.core.problems import Kind, ProblemError
from service.settings import MEGABYTE
from service.storage.tables import jobs, recordings

_QUOTA_LOCK = 0x71756F74  # Any number that every replica agrees on.


def check(connection: Connection, project: str, most_mb: float | None, adding_bytes: int) -> None:
    """Refuse to add to a project beyond `most_mb`. Call it in the transaction that would add."""
    if most_mb is None:
        return
    if connection.dialect.name == "postgresql":  # SQLite's writers are one at a time already.
        name = zlib.crc32(project.encode()) >> 1
        connection.execute(select(func.pg_advisory_xact_lock(_QUOTA_LOCK, name)))
    stored = sum(
        int(connection.scalar(select(func.sum(one.c.stored_bytes)).filter_by(project=project)) or 0)
        for one in (jobs, recordings)
    )
    if stored + adding_bytes > most_mb * MEGABYTE:
        raise ProblemError(
            Kind.QUOTA_EXCEEDED,
            f"The project stores {stored / MEGABYTE:.3g} MB and this needs "
            f"{adding_bytes / MEGABYTE:.3g} MB more, which is over the {most_mb:g} MB that "
            "MYOSERVE_MAX_PROJECT_MB allows. Erase recordings or jobs that you no longer need.",
        )
