"""Connections and transactions, the same to callers on SQLite and on PostgreSQL."""

import sqlite3
import time
from contextlib import AbstractContextManager, closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from service.core.problems import SetupError
from service.settings import MEGABYTE, Settings

DATABASE_OUTAGES = (OperationalError, InterfaceError, PoolTimeoutError)

_BUSY_TIMEOUT_S = 30
_CONNECTIONS = 8
# Without these a cut network would hold a query for a quarter of an hour.
_NETWORK_LIMITS: dict[str, Any] = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 20_000,
}


class Database:
    """On SQLite a process has one writing connection, which its threads take in turn.

    Worker processes only read. That keeps clear of a rare corruption of the write-ahead log,
    reported in SQLite before 3.51.3, when two connections write and checkpoint at once.
    """

    def __init__(self, settings: Settings) -> None:
        url = _url(settings)
        self.sqlite_path = None
        self._unscrubbed = False
        if url.get_backend_name() == "sqlite":
            self.sqlite_path = Path(str(url.database))
            _create_private(self.sqlite_path)
            self._writer = _sqlite_engine(url, writing=True)
            self._reader = _sqlite_engine(url, writing=False)
        else:
            self._writer = _postgres_engine(url)
            self._reader = self._writer.execution_options(isolation_level="REPEATABLE READ")

    def read(self) -> AbstractContextManager[Connection]:
        """A consistent view of the database."""
        return self._reader.connect()

    def write(self) -> AbstractContextManager[Connection]:
        """A transaction, which is on the disk when the block ends."""
        return self._writer.begin()

    def checkpoint(self, *, scrub: bool = False) -> None:
        """Move SQLite's log into the database. The sweep does this, so that no commit waits for it.

        To `scrub` also empties the log, which still holds what was just erased. If a reader is
        using the log, the following checkpoints try again.
        """
        if self.sqlite_path is None:
            return
        with closing(self._writer.raw_connection()) as connection:
            self._unscrubbed |= scrub
            cursor = connection.cursor()
            cursor.execute("PRAGMA busy_timeout = 100")
            with suppress(sqlite3.OperationalError):  # As on a full disk.
                mode = "TRUNCATE" if self._unscrubbed else "PASSIVE"
                cursor.execute(f"PRAGMA wal_checkpoint({mode})")
                ((busy, _, _),) = cursor.fetchall()
                self._unscrubbed &= bool(busy)
            cursor.execute(f"PRAGMA busy_timeout = {_BUSY_TIMEOUT_S * 1000}")

    def close(self) -> None:
        self._reader.dispose()
        self._writer.dispose()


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


def _create_private(path: Path) -> None:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():  # Closing an existing file would drop this process's locks on it.
            path.touch(mode=0o600)
    except OSError as error:
        raise SetupError(f"The database {path} cannot be created: {error.strerror}.") from error


def _postgres_engine(url: URL) -> Engine:
    try:
        return create_engine(
            url,
            pool_size=_CONNECTIONS,
            max_overflow=2,
            pool_pre_ping=True,
            hide_parameters=True,
            connect_args=_NETWORK_LIMITS | dict(url.query),
        )
    except ImportError as error:
        raise SetupError("PostgreSQL needs myoserve's `cluster` extra installed.") from error


def _sqlite_engine(url: URL, *, writing: bool) -> Engine:
    engine = create_engine(
        url,
        pool_size=1 if writing else _CONNECTIONS,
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
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA wal_autocheckpoint = 0")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute(f"PRAGMA journal_size_limit = {16 * MEGABYTE}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # The driver's own transactions begin late, and so lose updates between processes.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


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
