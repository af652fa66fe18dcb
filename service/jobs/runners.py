"""The two runners, which wake a free worker when a job is stored: here, or through Celery.

The queue itself is in the database. A free worker takes the job whose turn it is, and otherwise
waits to be woken, but never longer than the sweep's interval. So a lost message, or a broker that
is away, delays a job and cannot strand it.
"""

import threading
from collections.abc import Container, Sequence
from concurrent import futures
from functools import partial
from typing import Protocol

from service.analyses.declaration import LANES, Lane
from service.jobs.broker import Broker, Link
from service.jobs.supervisor import Supervisor
from service.settings import Settings


class Runner(Protocol):
    """Tells workers of new jobs. It may lose or repeat a message: the database holds the truth."""

    def warm_up(self) -> list[futures.Future[None]]: ...

    def dispatch(self, job_id: str, lane: Lane) -> None:
        """Say that the job has been stored, without blocking."""

    def check(self) -> None:
        """Raise `ConnectionError` or `TimeoutError`, with the cause, if jobs are held up."""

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
        self._supervisor.check()

    def close(self) -> None:
        self._supervisor.close()


class CeleryRunner:
    """Publishes each job's id to Redis, where `myoserve worker` listens."""

    def __init__(self, settings: Settings) -> None:
        self._broker = Broker(settings)
        self._links = {lane: self._broker.link(lane) for lane in LANES}
        self._publisher = futures.ThreadPoolExecutor(1, "publisher")

    def warm_up(self) -> list[futures.Future[None]]:
        return []

    def dispatch(self, job_id: str, lane: Lane) -> None:
        self._publisher.submit(self._links[lane].publish, job_id)

    def check(self) -> None:
        self._broker.check()

    def close(self) -> None:
        self._publisher.shutdown(cancel_futures=True)
        for link in self._links.values():
            link.close()


def consume(broker: Broker, supervisor: Supervisor, lanes: Sequence[Lane]) -> None:
    """Start taking jobs. Each worker listens for itself, and only while it is free."""

    def wait(link: Link, timeout_s: float) -> None:
        if job_id := link.receive(timeout_s):
            supervisor.warn_if_unknown(job_id)
        elif not link.is_up:
            supervisor.stopping.wait(timeout_s)

    for lane in lanes:
        for _ in range(supervisor.pools[lane].size):
            supervisor.take_jobs(lane, partial(wait, broker.link(lane)))
