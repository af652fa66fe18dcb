"""What a watcher has submitted, kept across restarts. It holds hashes, and no file's name."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from service.cli.exits import CommandError

# In exclusive mode SQLite keeps its lock until the process ends, however it ends.
_SET_UP = """
PRAGMA locking_mode = EXCLUSIVE;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS files (version TEXT PRIMARY KEY);
CREATE TABLE IF NOT EXISTS jobs (
    id TEXT PRIMARY KEY, place TEXT NOT NULL, content TEXT NOT NULL, suffix TEXT,
    reported INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX IF NOT EXISTS jobs_by_content ON jobs (content);
COMMIT;
"""


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass
class Entry:
    """A recording that has become a job."""

    job_id: str
    place: str
    """The hash of its first file's path."""
    suffix: str | None = None
    """What its outputs' names end in, once that is decided."""


class Ledger:
    """A SQLite file in `folder`, which one watcher at a time can have open."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._database = sqlite3.connect(folder / "submitted.db", timeout=0)
            try:
                self._database.executescript(_SET_UP)
                rows = self._database.execute("SELECT version FROM files")
                self.versions: set[str] = {version for [version] in rows}
            except sqlite3.Error:
                self.close()
                raise
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                message = "Another watcher has this folder and analysis. Give each its own --state."
                raise CommandError(message) from error
            raise CommandError(f"The state in {folder} cannot be used: {error}.") from error

    def close(self) -> None:
        self._database.close()

    def places_of(self, content: str) -> set[str]:
        """Where recordings with this content were when they were last seen."""
        rows = self._database.execute("SELECT place FROM jobs WHERE content = ?", [content])
        return {place for [place] in rows}

    def add(self, entry: Entry, content: str, versions: Iterable[str]) -> None:
        statement = "INSERT OR IGNORE INTO jobs (id, place, content) VALUES (?, ?, ?)"
        self._write(statement, [entry.job_id, entry.place, content], versions)

    def move(self, content: str, old: str, new: str, versions: Iterable[str]) -> None:
        statement = "UPDATE jobs SET place = ? WHERE content = ? AND place = ?"
        self._write(statement, [new, content, old], versions)

    def unreported(self) -> list[Entry]:
        statement = "SELECT id, place, suffix FROM jobs WHERE NOT reported ORDER BY id"
        return [Entry(*row) for row in self._database.execute(statement)]

    def update(self, entry: Entry, *, reported: bool) -> None:
        statement = "UPDATE jobs SET suffix = ?, reported = ? WHERE id = ?"
        self._write(statement, [entry.suffix, reported, entry.job_id])

    def _write(self, statement: str, values: list[Any], versions: Iterable[str] = ()) -> None:
        versions = list(versions)
        with self._database:
            self._database.execute(statement, values)
            self._database.executemany("INSERT OR IGNORE INTO files VALUES (?)", zip(versions))
        self.versions.update(versions)
