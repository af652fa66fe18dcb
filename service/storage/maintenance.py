"""Looking after a database that is in use: compacting it, and backing it up."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from service.core.problems import SetupError
from service.storage import erasure
from service.storage.database import DATABASE_OUTAGES, Database


def compact(database: Database) -> tuple[int, int]:
    """Make a SQLite file as small as it can be. Returns its bytes before and after."""
    if database.file is None:
        raise SetupError("This compacts SQLite. For PostgreSQL, use VACUUM FULL.")
    before = database.file.path.stat().st_size
    try:
        erasure.purge(database)
        database.rebuild()
    except DATABASE_OUTAGES as error:
        raise SetupError(
            f"The database is as it was: {getattr(error, 'orig', error)}. Compacting needs room "
            "for a copy of what is kept, beside the database and in the temporary folder."
        ) from error
    return before, database.file.path.stat().st_size


def back_up(database: Database, destination: Path) -> None:
    """Copy a SQLite database to one file, which appears only once it is whole and checked."""
    if database.file is None:
        raise SetupError("This backs up SQLite. For PostgreSQL, use pg_dump.")
    if destination.exists():
        raise SetupError(f"{destination} exists already; choose another name.")
    try:
        with tempfile.TemporaryDirectory(dir=destination.parent) as folder:
            partial = Path(folder) / "backup"
            partial.touch(mode=0o600)
            _copy(database.file.path, partial)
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
