"""The two long-running processes: the server, and the Celery worker."""

import logging
import os
import signal
import socket
import threading
from collections.abc import Sequence
from contextlib import closing

import uvicorn

from service.analyses.declaration import Lane
from service.app import create_app
from service.cli.worker_status import serve_status
from service.core import logs
from service.core.problems import SetupError
from service.jobs.broker import Broker
from service.jobs.runners import consume
from service.jobs.supervisor import Supervisor
from service.jobs.workers import require_started
from service.routes.access import is_loopback
from service.settings import IDLE_WORKER_MB, Settings, unknown_variables
from service.storage import keys
from service.storage.database import Database
from service.storage.schema import open_database

logger = logging.getLogger(__name__)

_CLEAN_UP_S = 9


class Server(uvicorn.Server):
    """Serves on a socket of its own, and answers its waiting callers before it shuts down."""

    def __init__(self, settings: Settings, database: Database) -> None:
        with database.read() as connection:
            if not (is_loopback(settings.host) or keys.any_exists(connection)):
                raise SetupError(
                    f"With no API key the server binds loopback only, and {settings.host} is not. "
                    "Create one with `myoserve keys create --project NAME`."
                )
        self._settings, self._app = settings, create_app(settings, database)
        self._socket = _bind(settings.host, settings.port)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self.url = f"http://{host}:{self._socket.getsockname()[1]}"
        self.ready = threading.Event()
        super().__init__(
            uvicorn.Config(
                self._app,
                lifespan="off",
                log_config=None,
                access_log=False,
                server_header=False,
                ws="none",
                timeout_keep_alive=75,  # Outlasts a proxy's, which then reuses no closed link.
                timeout_graceful_shutdown=int(settings.shutdown_grace_s) + 1,
            )
        )

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        with closing(self._socket):
            super().run([self._socket])

    async def serve(self, sockets: list[socket.socket] | None = None) -> None:
        async with self._app.router.lifespan_context(self._app):  # So that its faults are raised.
            await super().serve(sockets)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            logger.info("serving", extra=logs.fields(url=self.url, docs=f"{self.url}/docs"))
            self.ready.set()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        _bound_shutdown(self._settings)
        self._app.state.runtime.waiters.close()
        await super().shutdown(sockets)


def serve(settings: Settings) -> None:
    _prepare(settings)
    with closing(open_database(settings)) as database:
        server = Server(settings, database)
        for number in (signal.SIGINT, signal.SIGTERM):  # Uvicorn raises it again when done.
            signal.signal(number, server.handle_exit)
        server.run()
    logger.info("stopped")


def work(settings: Settings, lanes: Sequence[Lane], metrics_port: int | None) -> None:
    """Take jobs from the broker until told to stop."""
    _prepare(settings)
    if not settings.model_fields_set & {"database_url", "data_dir"}:
        raise SetupError("A worker needs MYOSERVE_DATABASE_URL, the same as the servers have.")
    broker, stopping = Broker(settings), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with (
        closing(open_database(settings)) as database,
        closing(Supervisor(settings, database)) as supervisor,
    ):
        if metrics_port is not None:
            listener = _bind(settings.host, metrics_port)
            serve_status(listener, [supervisor.check], [database.check, broker.check])
        require_started([supervisor.warm_up()] if "fit" in lanes else [])
        consume(broker, supervisor, lanes)
        logger.info("working", extra=logs.fields(lanes=lanes))
        stopping.wait()
        _bound_shutdown(settings)
    logger.info("stopped")


def _prepare(settings: Settings) -> None:
    """Start the log, and name what is wrong with the settings."""
    if settings.max_worker_memory_mb <= IDLE_WORKER_MB:
        raise SetupError(
            f"MYOSERVE_MAX_WORKER_MEMORY_MB must exceed {IDLE_WORKER_MB}, which a worker's "
            "libraries take."
        )
    logs.configure(settings.log_level)
    for sentence in unknown_variables():
        logger.error("unknown setting", extra=logs.fields(detail=sentence))


def _bound_shutdown(settings: Settings) -> None:
    """Calls and then jobs get the grace period. Nothing is lost by leaving soon after that, since
    a job that could not be handed back runs again when its claim lapses.
    """

    def leave() -> None:
        logger.warning("stopped without cleaning up")
        os._exit(0)

    timer = threading.Timer(2 * settings.shutdown_grace_s + _CLEAN_UP_S, leave)
    timer.daemon = True
    timer.start()


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise SetupError(f"Cannot listen on {host}:{port}: {error.strerror}.") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener
