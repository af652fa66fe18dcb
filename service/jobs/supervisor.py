"""Seeing one job through, the same under either runner: claim, run, heartbeats, outcome."""

import logging
import threading
import time
from collections.abc import Callable, Container
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass, field

from compute.errors import CancelledError
from service.analyses.declaration import LANES, Lane
from service.core import logs
from service.core.problems import Kind, ProblemError
from service.jobs import metrics, process
from service.jobs.execution import execute
from service.jobs.workers import Worker, WorkerPool
from service.settings import Settings
from service.storage import claims, quota
from service.storage.claims import Claim, Outcome
from service.storage.database import DATABASE_OUTAGES, Database

logger = logging.getLogger(__name__)

_PROGRESS_INTERVAL_S = 0.5
_RETRY_INTERVAL_S = 0.5
_OUTAGE_PAUSE_S = 2  # So that one short outage does not use up all of a job's attempts.
_STUCK_AFTER_S = 60  # Longer than any wait for the database or the broker.


@dataclass
class _SignOfLife:
    """When one of a lane's threads last looked for a job, or at the one that it runs."""

    lane: Lane
    at: float = field(default_factory=time.monotonic)


class Supervisor:
    """Runs queued jobs. Only this process writes to the database; its workers compute."""

    def __init__(
        self,
        settings: Settings,
        database: Database,
        on_end: Callable[[str], None] = lambda job_id: None,
    ) -> None:
        self._settings, self._database, self._on_end = settings, database, on_end
        self.pools = {lane: WorkerPool(settings, lane) for lane in LANES}
        self.stopping = threading.Event()
        self._outage = logs.Outage(logger, "queue")
        self._signs_of_life: list[_SignOfLife] = []

    def warm_up(self) -> futures.Future[None]:
        return self.pools["fit"].submit(process.load_catalog)

    def take_jobs(
        self, lane: Lane, wait: Callable[[float], object], only: Container[str] | None = None
    ) -> None:
        """Start a thread that keeps one worker busy with the lane's jobs, or with `only` those.

        With none to take it calls `wait`, which returns at news of a job or after so many seconds.
        """
        sign = _SignOfLife(lane)
        self._signs_of_life.append(sign)
        threading.Thread(target=self._keep_busy, args=(sign, wait, only), daemon=True).start()

    def check(self) -> None:
        """Raise `TimeoutError` if a worker is neither watched at a job nor looking for one."""
        for sign in self._signs_of_life:
            silent_s = time.monotonic() - sign.at
            if silent_s > _STUCK_AFTER_S + self._settings.sweep_interval_s + self._settings.lease_s:
                raise TimeoutError(f"The {sign.lane} lane has been stuck for {silent_s:.0f} s.")

    def warn_if_unknown(self, job_id: str) -> None:
        with suppress(*DATABASE_OUTAGES), self._database.read() as connection:
            if not claims.is_known(connection, job_id):
                event = "unknown job: erased, or sent by a server on another database"
                logger.warning(event, extra=logs.fields(job_id=job_id))

    def close(self) -> None:
        """Take no more jobs, give the running ones a moment, and put the rest back in the queue."""
        self.stopping.set()
        logger.info("stopping")
        waiters = [threading.Thread(target=pool.threads.shutdown) for pool in self.pools.values()]
        deadline = time.monotonic() + self._settings.shutdown_grace_s
        for waiter in waiters:
            waiter.start()
            waiter.join(max(deadline - time.monotonic(), 0))
        for pool in self.pools.values():
            pool.close()

    def _keep_busy(
        self, sign: _SignOfLife, wait: Callable[[float], object], only: Container[str] | None
    ) -> None:
        lane = sign.lane
        while not self.stopping.is_set():
            sign.at, took = time.monotonic(), False
            with self._outage.watching(), suppress(futures.CancelledError):
                with self._database.read() as connection:
                    job_id = claims.next_in_turn(connection, lane, only)
                if job_id and not self.stopping.is_set():
                    self.pools[lane].threads.submit(self._run, job_id, sign).result()
                    took = True
            if not took:
                wait(self._settings.sweep_interval_s)

    def _run(self, job_id: str, sign: _SignOfLife) -> None:
        """Run the job if it is still queued. Whatever fails after the claim, the claim lapses."""
        logs.request_id.set(None)
        with self.pools[sign.lane].borrow() as worker:
            if self.stopping.is_set():
                return
            with self._database.write_unsynced() as connection:  # Undone, it leaves a queued job.
                claim = claims.take(connection, job_id, self._settings.lease_s)
            try:
                if claim:
                    worker.watcher = _Heartbeat(self._database, claim, self._settings.lease_s, sign)
                    self._supervise(claim, worker)
            except Exception:
                logger.exception("job interrupted", extra=logs.fields(job_id=job_id))

    def _supervise(self, claim: Claim, worker: Worker) -> None:
        started = time.monotonic()
        try:
            outcome = worker.run(execute, claim)
        except CancelledError:
            self._requeue(claim)
            return
        except ProblemError as problem:
            if problem.kind is Kind.UNAVAILABLE:
                pause_s = claim.attempt * _OUTAGE_PAUSE_S
                with self._database.write() as connection:
                    claims.give_up(connection, claim, self._settings.max_attempts, pause_s)
                return
            outcome = Outcome(problem)
        try:
            recorded = self._record(claim, outcome)
        except ProblemError as over_quota:
            recorded = self._record(claim, outcome := Outcome(over_quota, outcome.warnings))
        if recorded:
            self._on_end(claim.job_id)
            seconds = time.monotonic() - started
            metrics.JOB_SECONDS.labels(claim.analysis, outcome.status).observe(seconds)
            facts = logs.fields(
                job_id=claim.job_id,
                analysis=claim.analysis,
                status=outcome.status,
                duration_ms=round(1e3 * seconds),
            )
            logger.info("job ended", extra=facts)

    def _record(self, claim: Claim, outcome: Outcome) -> bool:
        """Ride out a short outage of the database rather than do the work again.

        A result for which there is no room is dropped, and its job goes back in the queue.
        Raises `ProblemError` if the recordings that it made would exceed the project's quota.
        """
        made_bytes = sum(one.size for one in outcome.created if outcome.status == "succeeded")
        most_mb = self._settings.max_project_mb if made_bytes else None
        deadline = time.monotonic() + self._settings.lease_s / 2
        while True:
            try:
                with self._database.write() as connection:
                    quota.check(connection, claim.project, most_mb, made_bytes)
                    return claims.finish(connection, claim, outcome)
            except DATABASE_OUTAGES:
                if time.monotonic() > deadline or self.stopping.wait(_RETRY_INTERVAL_S):
                    self._requeue(claim, self._settings.lease_s)
                    raise

    def _requeue(self, claim: Claim, delay_s: float = 0) -> None:
        with self._database.write() as connection:
            claims.release(connection, claim, counted=False, delay_s=delay_s)


class _Heartbeat:
    """Watches a running job: stores its progress, renews its lease, and notices a cancel."""

    def __init__(self, database: Database, claim: Claim, lease_s: float, sign: _SignOfLife) -> None:
        self._database, self._claim, self._lease_s, self._sign = database, claim, lease_s, sign
        self._stored_at, self._stored_progress = time.monotonic(), 0.0
        self._first: tuple[float, float] | None = None

    def __call__(self, progress: float) -> bool:
        now = self._sign.at = time.monotonic()
        if self._first is None and progress > 0:
            self._first = now, progress
        changed = progress != self._stored_progress
        interval_s = min(self._lease_s / 4, _PROGRESS_INTERVAL_S if changed else self._lease_s)
        with suppress(*DATABASE_OUTAGES):  # Carry on: the claim decides who may write the result.
            if now - self._stored_at < interval_s:
                with self._database.read() as connection:
                    return claims.is_held(connection, self._claim)
            self._stored_at, self._stored_progress = now, progress
            remaining_s = self._remaining_s(now, progress)
            with self._database.write() as connection:
                return claims.renew(connection, self._claim, self._lease_s, progress, remaining_s)
        return True

    def _remaining_s(self, now: float, progress: float) -> float | None:
        """Paced from the first report, so that loading and compiling do not count."""
        if self._first is None or progress <= self._first[1]:
            return None
        first_at, first_progress = self._first
        return round((1 - progress) * (now - first_at) / (progress - first_progress), 1)
