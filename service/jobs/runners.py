"""The two runners, which wake a free worker when a job is stored: here, or through Celery.

The queue itself is in the database. A free worker takes the job whose turn it is, and otherwise
waits to be woken, but never longer than the sweep's interval. So a lost message, or a broker that
is away, delays a job and cannot strand it.
"""

import logging
import threading
from collections.abc import Container, Sequence
from concurrent import futures
from contextlib import suppress
from functools import partial
from queue import Empty
from typing import Any, Protocol

from service.analyses.declaration import LANES, Lane
from service.core import logs
from service.core.problems import SetupError
from service.jobs.supervisor import Supervisor
from service.settings import Settings

logger = logging.getLogger(__name__)

_TASK = "myoserve.run"
_TIMEOUT_S = 3
# Any waiting message wakes the next free worker, so more than a message for each adds nothing.
_MOST_MESSAGES = 256


class Runner(Protocol):
    """Tells workers of new jobs. It may lose or repeat a message: the database holds the truth."""

    def warm_up(self) -> list[futures.Future[None]]: ...

    def dispatch(self, job_id: str, lane: Lane) -> None:
        """Say that the job has been stored, without blocking."""

    def check(self) -> None:
        """Raise `ConnectionError` if workers cannot be told."""

    def close(self) -> None: ...


class LocalRunner:
    """Runs jobs in this server's own worker processes: any job, or those in `only`."""

    def __init__(self, supervisor: Supervisor, only: Container[str] | None = None) -> None:
        self._supervisor = supervisor
        self._news = {lane: threading.Semaphore(0) for lane in LANES}
        for lane, news in self._news.items():
            for _ in range(supervisor.pools[lane].size):
                supervisor.take_jobs(lane, partial(news.acquire, True), only)

    def warm_up(self) -> list[futures.Future[None]]:
        return [self._supervisor.warm_up()]

    def dispatch(self, job_id: str, lane: Lane) -> None:
        self._news[lane].release()

    def check(self) -> None:
        pass

    def close(self) -> None:
        self._supervisor.close()


class CeleryRunner:
    """Publishes each job's id to Redis, where `myoserve worker` listens."""

    def __init__(self, settings: Settings) -> None:
        self._celery = _application(settings)
        self._publisher = futures.ThreadPoolExecutor(1, "publisher")
        self._outage = logs.Outage(logger, "broker")

    def warm_up(self) -> list[futures.Future[None]]:
        return []

    def dispatch(self, job_id: str, lane: Lane) -> None:
        self._publisher.submit(self._publish, job_id, lane)

    def check(self) -> None:
        try:
            with self._celery.connection_for_write() as connection:
                # A write, which a replica refuses though it answers everything else.
                connection.default_channel.client.set("myoserve.ready", 1, ex=60)
        except Exception as error:
            raise ConnectionError from error

    def close(self) -> None:
        self._publisher.shutdown(cancel_futures=True)
        self._celery.close()

    def _publish(self, job_id: str, lane: Lane) -> None:
        with self._outage.watching(), self._celery.pool.acquire(block=True) as connection:
            try:
                queue = _queue(lane)
                if connection.default_channel.queue_declare(queue).message_count < _MOST_MESSAGES:
                    options = {"queue": queue, "connection": connection, "retry": False}
                    self._celery.send_task(_TASK, (job_id,), **options)
            except Exception:
                connection.collect()  # After a failover, the same name is another server.
                raise


def consume(settings: Settings, supervisor: Supervisor, lanes: Sequence[Lane]) -> None:
    """Start taking jobs. Each worker listens for itself, and only while it is free."""
    celery, outage = _application(settings), logs.Outage(logger, "broker")
    for lane in lanes:
        for _ in range(supervisor.pools[lane].size):
            supervisor.take_jobs(lane, _Listener(celery, supervisor, lane, outage))


class _Listener:
    """Waits for a lane's next message.

    Messages are not acknowledged, and Celery's own worker is not used: that one loses a slot for
    good whenever an acknowledgement fails, and exits when Redis is demoted to a replica.
    """

    def __init__(
        self, celery: Any, supervisor: Supervisor, lane: Lane, outage: logs.Outage
    ) -> None:
        self._celery, self._supervisor, self._lane, self._outage = celery, supervisor, lane, outage
        self._messages: Any = None

    def __call__(self, timeout_s: float) -> None:
        with self._outage.watching():
            self._receive(timeout_s)
        if self._messages is None:
            self._supervisor.stopping.wait(timeout_s)

    def _receive(self, timeout_s: float) -> None:
        messages, self._messages = self._messages, None
        if messages is None:
            self._connection = self._celery.connection_for_read()
        try:
            if messages is None:
                queue = self._celery.amqp.queues[_queue(self._lane)]
                messages = self._connection.SimpleQueue(queue, no_ack=True, accept=["json"])
            with suppress(Empty):
                (job_id,), *_ = messages.get(timeout=timeout_s).payload
                self._supervisor.warn_if_unknown(job_id)
        except Exception:
            self._connection.collect()
            raise
        self._messages = messages


def _queue(lane: Lane) -> str:
    return f"myoserve.{lane}"


def _application(settings: Settings) -> Any:
    url = settings.broker_url.get_secret_value() if settings.broker_url else ""
    if not url.startswith(("redis://", "rediss://", "redis+socket://")):
        raise SetupError("MYOSERVE_BROKER_URL must name a Redis server: redis://HOST:PORT/0.")
    try:
        from celery import Celery
    except ImportError as error:
        raise SetupError("A broker needs myoserve's `cluster` extra installed.") from error
    application = Celery("myoserve", broker=url, set_as_current=False)
    application.conf.update(
        broker_transport_options={
            "max_retries": 0,
            "socket_connect_timeout": _TIMEOUT_S,
            "socket_timeout": _TIMEOUT_S,
            "socket_keepalive": True,
        },
        task_ignore_result=True,
    )
    return application
