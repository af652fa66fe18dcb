"""Connections to PostgreSQL that give up on a server which has stopped answering.

A frozen server's kernel still acknowledges every packet, so no timeout of TCP's notices it.
"""

import time
from collections.abc import Generator
from contextvars import ContextVar
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import OperationalError

patient: ContextVar[bool] = ContextVar("patient", default=False)
"""Set while statements may take any time, as a migration's do."""

_LONGEST_SILENCE_S = 6  # No statement handles more than a few megabytes or a page of rows.
_REST_S = 1  # After a timeout others fail at once, so that their waits do not add up.
_CONNECTION_OPTIONS: dict[str, Any] = {
    "connect_timeout": 4,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 20_000,
    "client_encoding": "UTF8",
    "prepare_threshold": None,  # PgBouncer may give each transaction another session.
}
# A process that froze in a transaction loses its locks, and meanwhile others are told so in time.
_TRANSACTION_LIMITS = (
    "SET LOCAL idle_in_transaction_session_timeout = '20s'; SET LOCAL lock_timeout = '5s'"
)


def postgres_engine(url: URL, connections: int) -> Engine:
    engine = create_engine(
        url,
        pool_size=connections,
        max_overflow=2,
        pool_timeout=_LONGEST_SILENCE_S + 2,
        pool_pre_ping=True,
        hide_parameters=True,
        connect_args=_CONNECTION_OPTIONS | dict(url.query),
    )
    event.listen(engine, "do_connect", _Server().connect)
    event.listen(engine, "handle_error", _treat_read_only_as_outage)
    return engine


def limit_transaction(connection: Connection) -> None:
    if not patient.get():
        connection.exec_driver_sql(_TRANSACTION_LIMITS)


class _Server:
    """Makes an engine's connections, and remembers when one last timed out."""

    def __init__(self) -> None:
        self._resting_until = 0.0

    def connect(self, _: Any, __: Any, arguments: Any, options: Any) -> "_WatchedConnection":
        if time.monotonic() < self._resting_until:
            raise psycopg.OperationalError("The server does not answer.")
        try:
            connection = _WatchedConnection.connect(*arguments, **options)
        except psycopg.errors.ConnectionTimeout:
            self.note_timeout()
            raise
        connection.server = self
        return connection

    def note_timeout(self) -> None:
        self._resting_until = time.monotonic() + _REST_S


class _WatchedConnection(psycopg.Connection[Any]):
    server: _Server

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        """psycopg waits here for every answer."""
        try:
            return super().wait(gen if patient.get() else _timed(gen), *arguments, **options)
        except TimeoutError:
            self.server.note_timeout()
            self.pgconn.finish()
            raise psycopg.OperationalError("The server stopped answering.") from None


def _timed(exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """psycopg resumes an exchange when its socket is ready, and ten times a second if it is not."""
    last_heard = time.monotonic()
    try:
        wanted = next(exchange)
        while True:
            if ready := (yield wanted):
                last_heard = time.monotonic()
            elif time.monotonic() - last_heard > _LONGEST_SILENCE_S:
                raise TimeoutError
            wanted = exchange.send(ready)
    except StopIteration as end:
        return end.value


def _treat_read_only_as_outage(context: ExceptionContext) -> None:
    """Connections are made anew, since after a failover the same name may lead to a primary."""
    cause = context.original_exception
    lost = psycopg.errors.ReadOnlySqlTransaction, psycopg.errors.IdleInTransactionSessionTimeout
    if isinstance(cause, lost):
        context.is_disconnect = True
        raise OperationalError(None, None, cause)
