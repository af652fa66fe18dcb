"""Connections and transactions, the same to callers on SQLite and on PostgreSQL."""

import errno
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from sqlalchemy import URL, Connection, false, make_url
from sqlalchemy.exc import ArgumentError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from service.core.problems import SetupError
from service.settings import Settings
from service.storage.sqlite import SqliteFile, rebuild, sqlite_engine, without_sync
from service.storage.tables import api_keys

Value = TypeVar("Value")

DATABASE_OUTAGES = (OperationalError, InterfaceError, PoolTimeoutError, sqlite3.OperationalError)

_CONNECTIONS = 8
_READERS_WAIT_S = 5
_DISK_FULL_CODES = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "53100")


class Database:
    """On SQLite a process has one writing connection, which its threads take in turn.

    Worker processes only read. That keeps clear of a rare corruption of the write-ahead log,
    reported in SQLite before 3.51.3, when two connections write and checkpoint at once.
    """

    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.purging = threading.Lock()
        """Held by the thread that removes erased data, since a second would only repeat it."""
        self.file: SqliteFile | None = None
        if url.get_backend_name() == "sqlite":
            self.file = SqliteFile(Path(str(url.database)))
            self._writer = sqlite_engine(url, writing=True, connections=1)
            self._reader = sqlite_engine(url, writing=False, connections=_CONNECTIONS)
            return
        try:
            from service.storage import postgres
        except ImportError as error:
            raise SetupError("PostgreSQL needs myoserve's `cluster` extra installed.") from error
        self._postgres = postgres
        self._writer = postgres.postgres_engine(url, _CONNECTIONS)
        self._reader = self._writer.execution_options(isolation_level="REPEATABLE READ")

    def read(self) -> AbstractContextManager[Connection]:
        """A consistent view of the database."""
        return self._reader.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction, which is on the disk when the block ends."""
        with self._writer.begin() as connection:
            if self.file is None:
                self._postgres.limit_transaction(connection)
            yield connection
            self._reserve_room(connection)

    @contextmanager
    def write_unsynced(self) -> Iterator[Connection]:
        """A small transaction that a power cut may undo, whole, until the next `write` ends."""
        if self.file is None:
            with self.write() as connection:
                yield connection
            return
        with self._writer.connect() as connection, without_sync(connection), connection.begin():
            yield connection
            self._reserve_room(connection)

    def _reserve_room(self, connection: Connection) -> None:
        if self.file:
            try:
                self.file.reserve_room(connection)
            except OSError as error:
                raise OperationalError(None, None, error) from error

    def write_urgently(self, work: Callable[[Connection], Value]) -> Value:
        """Do `work` in a small transaction that may use the room reserved on a full disk."""
        if self.file is None:
            with self.write() as connection:
                return work(connection)
        with self._writer.connect() as connection:
            try:
                with connection.begin():
                    return work(connection)
            except DATABASE_OUTAGES as error:
                if not is_disk_full(error):
                    raise
            self.file.checkpoint(connection, scrub=True, wait_s=_READERS_WAIT_S)
            self.file.release_room()
            try:
                with connection.begin():
                    return work(connection)
            finally:
                self.file.checkpoint(connection, scrub=True, wait_s=_READERS_WAIT_S)

    @contextmanager
    def without_time_limit(self) -> Iterator[None]:
        """Let this thread's statements take as long as they need."""
        if self.file:
            yield
            return
        before = self._postgres.patient.set(True)
        try:
            yield
        finally:
            self._postgres.patient.reset(before)

    def check(self) -> None:
        """Raise `ConnectionError` unless the database answers and would accept a change."""
        if self.file and self.file.unwritable():
            raise ConnectionError("The database is read-only.")
        # SQLite's one writer may be busy with an upload, which is no outage.
        probe = api_keys.select() if self.file else api_keys.delete()
        try:
            with self.read() as connection:
                connection.execute(probe.where(false()))
        except DATABASE_OUTAGES as error:
            raise ConnectionError(explain_outage(error)) from error

    def checkpoint(self, *, scrub: bool = False) -> None:
        """Move SQLite's log into the database. The sweep does this, so that no commit waits for it.

        To `scrub` also empties the log, which still holds what was just erased. If a reader is
        using the log, the following checkpoints try again.
        """
        if self.file:
            with self._writer.connect() as connection:
                self.file.checkpoint(connection, scrub=scrub)

    def rebuild(self) -> None:
        """Write a SQLite file anew, as small as it can be."""
        assert self.file is not None
        with self._writer.connect() as connection:
            self.file.release_room()
            try:
                rebuild(connection)
            finally:
                self.file.checkpoint(connection, scrub=True, wait_s=_READERS_WAIT_S)

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()


def is_disk_full(error: BaseException) -> bool:
    cause = getattr(error, "orig", error)
    if isinstance(cause, OSError):
        return cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return _code(error) in _DISK_FULL_CODES


def explain_outage(error: BaseException) -> str:
    """One of the `DATABASE_OUTAGES`, in words that show no address or data."""
    read_only = _code(error) in ("25006", "SQLITE_READONLY")
    return f"The database {'is read-only' if read_only else 'cannot be reached'}."


def _code(error: BaseException) -> str | None:
    cause = getattr(error, "orig", error)
    return getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.data_dir / "myoserve.db"))
    with suppress(ArgumentError, ValueError):
        url = make_url(settings.database_url.get_secret_value())
        if url.get_backend_name() in ("postgres", "postgresql"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            return url.set(drivername="sqlite")
    raise SetupError(
        "MYOSERVE_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME."
    )
