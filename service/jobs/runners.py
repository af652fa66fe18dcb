"""The two runners, which carry job ids to a `Supervisor`: in this process, or through Celery.

With Celery, servers publish the ids through Redis, and `myoserve worker` takes them. Celery does
not run the work, because it cannot safely stop a task, and acknowledges one whose process was
killed.
"""

import logging
import threading
from collections.abc import Sequence
from concurrent import futures
from typing import Any, Protocol

from service.analyses.declaration import LANES, Lane
from service.core import logs
from service.core.problems import SetupError
from service.jobs.supervisor import Supervisor
from service.settings import Settings


class Runner(Protocol):
    """Carries job ids to workers. It may lose or repeat one: the database holds the truth."""

    def warm_up(self) -> list[futures.Future[None]]: ...

    def dispatch(self, job_id: str, lane: Lane) -> None:
        """Pass the id on, without blocking."""

    def backlog(self, lane: Lane) -> int:
        """How many ids are waiting. Raises `ConnectionError` if that cannot be learnt."""

    def close(self) -> None: ...


class LocalRunner:
    """Runs jobs in this server's own worker processes."""

    def __init__(self, supervisor: Supervisor) -> None:
        self._supervisor = supervisor
        self._waiting: dict[Lane, set[str]] = {lane: set() for lane in LANES}

    def warm_up(self) -> list[futures.Future[None]]:
        return [self._supervisor.warm_up()]

    def dispatch(self, job_id: str, lane: Lane) -> None:
        if job_id not in self._waiting[lane]:
            self._waiting[lane].add(job_id)
            self._supervisor.pools[lane].threads.submit(self._run, job_id, lane)

    def backlog(self, lane: Lane) -> int:
        return len(self._waiting[lane])

    def close(self) -> None:
        self._supervisor.close()

    def _run(self, job_id: str, lane: Lane) -> None:
        self._waiting[lane].discard(job_id)
        self._supervisor.run(job_id, lane)


logger = logging.getLogger(__name__)

_TASK = "myoserve.run"
_TIMEOUT_S = 5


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
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "socket_connect_timeout": _TIMEOUT_S,
            "socket_timeout": _TIMEOUT_S,
            "socket_keepalive": True,
            "visibility_timeout": settings.max_long_s + 60,
        },
        task_acks_late=True,
        task_ignore_result=True,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
    )
    return application


class CeleryRunner:
    def __init__(self, settings: Settings) -> None:
        self._celery = _application(settings)
        self._celery.conf.broker_transport_options["max_retries"] = 0
        self._publisher = futures.ThreadPoolExecutor(1, "publisher")

    def warm_up(self) -> list[futures.Future[None]]:
        return []

    def dispatch(self, job_id: str, lane: Lane) -> None:
        self._publisher.submit(self._publish, job_id, lane)

    def backlog(self, lane: Lane) -> int:
        try:
            with self._celery.pool.acquire(block=True, timeout=_TIMEOUT_S) as connection:
                return int(connection.default_channel.queue_declare(_queue(lane)).message_count)
        except Exception as error:
            raise ConnectionError from error

    def close(self) -> None:
        self._publisher.shutdown(cancel_futures=True)
        self._celery.close()

    def _publish(self, job_id: str, lane: Lane) -> None:
        try:
            self._celery.send_task(_TASK, (job_id,), queue=_queue(lane), retry=False)
        except Exception:
            logger.warning("job left for the sweep", extra=logs.fields(job_id=job_id))


def consume(
    settings: Settings, supervisor: Supervisor, lanes: Sequence[Lane]
) -> list[threading.Thread]:
    """Start taking jobs, with a consumer for each lane so that a full one holds up no other."""
    consumers = []
    for lane in lanes:
        arguments = _application(settings), supervisor, lane
        consumers.append(threading.Thread(target=_consume_lane, args=arguments, daemon=True))
        consumers[-1].start()
    return consumers


def _consume_lane(celery: Any, supervisor: Supervisor, lane: Lane) -> None:
    pool = supervisor.pools[lane]
    running: set[futures.Future[None]] = set()

    def take(job_id: str) -> None:
        """Return only when a worker is free: until then the next id is left for other machines."""
        if supervisor.stopping.is_set():
            celery.send_task(_TASK, (job_id,), queue=_queue(lane), retry=False)
            threading.Event().wait()  # Take no other until the process ends.
        running.add(pool.threads.submit(supervisor.run, job_id, lane))
        if len(running) >= pool.size:
            running.difference_update(futures.wait(running, None, futures.FIRST_COMPLETED).done)

    celery.set_current()  # For this thread, which is where Celery looks the task up.
    celery.task(take, name=_TASK, shared=False)
    celery.WorkController(
        queues=[_queue(lane)],
        pool_cls="solo",
        concurrency=1,
        use_eventloop=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()
