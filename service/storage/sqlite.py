"""A SQLite file: its connections, its write-ahead log, and the room that it keeps on the disk."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from service.core.problems import SetupError
from service.settings import MEGABYTE

_OLDEST_VERSION = (3, 35)  # The first with RETURNING.
_BUSY_TIMEOUT_S = 30
_RESERVE_BYTES = 4 * MEGABYTE  # The log of one step of an erasure, with room to spare.


class SqliteFile:
    """Even erasing writes to the log, and the log empties only if the database can grow.

    So a second file holds room on the disk for both, and gives it up when it is needed.
    """

    def __init__(self, path: Path) -> None:
        if sqlite3.sqlite_version_info < _OLDEST_VERSION:
            raise SetupError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and myoserve needs 3.35 or "
                "later. Use a newer Python, or PostgreSQL."
            )
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not path.exists():  # Closing an existing file would drop this process's locks on it.
                path.touch(mode=0o600)
        except OSError as error:
            raise SetupError(
                f"The database {path} cannot be created: {error.strerror}. "
                "Set MYOSERVE_DATA_DIR to a folder that can be written."
            ) from error
        self.path, self._reserve = path, Path(f"{path}-reserve")
        self._unscrubbed = False

    def unwritable(self) -> Path | None:
        """The folder or file that this process would have to write, and may not."""
        needed = self.path.parent, self.path, Path(f"{self.path}-wal"), Path(f"{self.path}-shm")
        return next((one for one in needed if one.exists() and not os.access(one, os.W_OK)), None)

    def reserve_room(self, connection: Connection) -> None:
        """Raise `OSError` if the disk has no room for what has been written, and the reserve."""
        driver = _driver(connection)
        ((pages,),) = driver.execute("PRAGMA page_count")
        ((page_bytes,),) = driver.execute("PRAGMA page_size")
        growth = max(pages * page_bytes - self.path.stat().st_size, 0)
        wanted = _RESERVE_BYTES + growth - growth % MEGABYTE
        if (held := self._reserved_bytes()) < wanted and hasattr(os, "posix_fallocate"):
            with self._reserve.open("ab") as file:
                os.posix_fallocate(file.fileno(), held, wanted - held)

    def release_room(self, *, keeping: int = 0) -> None:
        if self._reserved_bytes() > keeping:
            os.truncate(self._reserve, keeping)

    def checkpoint(self, connection: Connection, *, scrub: bool, wait_s: float = 0.1) -> None:
        """See `Database.checkpoint`. It waits up to `wait_s` for the log's readers."""
        self._unscrubbed |= scrub
        self.release_room(keeping=_RESERVE_BYTES)
        driver = _driver(connection)
        driver.execute(f"PRAGMA busy_timeout = {round(wait_s * 1000)}")
        with suppress(sqlite3.OperationalError):  # As on a full disk.
            mode = "TRUNCATE" if self._unscrubbed else "PASSIVE"
            ((busy, _, _),) = driver.execute(f"PRAGMA wal_checkpoint({mode})")
            self._unscrubbed &= bool(busy)
        driver.execute(f"PRAGMA busy_timeout = {_BUSY_TIMEOUT_S * 1000}")
        with suppress(OSError, sqlite3.OperationalError):
            self.reserve_room(connection)

    def _reserved_bytes(self) -> int:
        try:
            return self._reserve.stat().st_size
        except FileNotFoundError:
            return 0


def shrink(connection: Connection, most_pages: int) -> bool:
    """Cut some unused pages off the file. False if none was, as in a file made without that."""
    count = "PRAGMA freelist_count"
    unused = connection.exec_driver_sql(count).scalar_one()
    for _ in range(min(unused, most_pages)):  # Python's driver lets a call free only one page.
        _driver(connection).execute("PRAGMA incremental_vacuum(1)").fetchall()
    return bool(connection.exec_driver_sql(count).scalar_one() < unused)


def rebuild(connection: Connection) -> None:
    """Write the file anew, without unused pages and able to shrink from then on."""
    _driver(connection).executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")


@contextmanager
def without_sync(connection: Connection) -> Iterator[None]:
    """Commits do not wait for the disk. With a write-ahead log that cannot damage the database."""
    driver = _driver(connection)
    driver.execute("PRAGMA synchronous = NORMAL")
    try:
        yield
    finally:
        try:
            driver.execute("PRAGMA synchronous = FULL")
        except sqlite3.Error:  # Better no connection than one that does not sync.
            connection.invalidate()


def sqlite_engine(url: URL, *, writing: bool, connections: int) -> Engine:
    engine = create_engine(
        url,
        pool_size=connections,
        max_overflow=0,
        pool_timeout=2 * _BUSY_TIMEOUT_S,
        pool_use_lifo=True,
        hide_parameters=True,
        connect_args={"timeout": _BUSY_TIMEOUT_S, "isolation_level": None},
    )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        if not writing:
            connection.execute("PRAGMA query_only = ON")
            return
        connection.execute("PRAGMA page_size = 16384")  # For a new file: samples store faster.
        if connection.execute("PRAGMA page_count").fetchall() == [(0,)]:
            connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA wal_autocheckpoint = 0")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute(f"PRAGMA journal_size_limit = {16 * MEGABYTE}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # The driver's own transactions begin late, and so lose updates between processes.
        _driver(connection).execute("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def _driver(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """The switch does not wait for a lock as other statements do, so it is retried."""
    deadline = time.monotonic() + _BUSY_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
