"""What the service asks of a runner, and the local one."""

from concurrent import futures
from typing import Protocol

from service.analyses.declaration import LANES, Lane
from service.jobs.supervisor import Supervisor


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
            self._supervisor.crews[lane].threads.submit(self._run, job_id, lane)

    def backlog(self, lane: Lane) -> int:
        return len(self._waiting[lane])

    def close(self) -> None:
        self._supervisor.close()

    def _run(self, job_id: str, lane: Lane) -> None:
        self._waiting[lane].discard(job_id)
        self._supervisor.run(job_id, lane)
