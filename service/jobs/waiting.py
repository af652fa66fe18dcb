"""Waiting for jobs to end, with no thread or database connection held for a waiter."""

import asyncio
from contextlib import suppress

from service.storage import jobs
from service.storage.database import DATABASE_OUTAGES, Database

_POLL_INTERVAL_S = 0.05


class Waiters:
    """A job that ends here wakes its waiters at once. One query for all finds the other ends."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._loop = asyncio.get_running_loop()
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self._poller: asyncio.Task[None] | None = None
        self._closed = False

    async def wait(self, job_id: str, timeout_s: float) -> None:
        """Return when the job has ended or been erased, or the time is up."""
        if timeout_s <= 0 or self._closed:
            return
        ended = asyncio.Event()
        self._waiting.setdefault(job_id, set()).add(ended)
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._poll())
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await ended.wait()
        finally:
            self._waiting[job_id].remove(ended)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    def announce(self, job_id: str) -> None:
        """Say, from any thread, that a job has ended."""
        self._loop.call_soon_threadsafe(self._wake, job_id)

    def close(self) -> None:
        """Answer every waiter now, so that none holds up a shutdown."""
        self._closed = True
        for job_id in self._waiting:
            self._wake(job_id)

    def _wake(self, job_id: str) -> None:
        for ended in self._waiting.get(job_id, ()):
            ended.set()

    async def _poll(self) -> None:
        while True:
            await asyncio.sleep(_POLL_INTERVAL_S)
            if not (job_ids := set(self._waiting)):
                return
            with suppress(*DATABASE_OUTAGES):
                for job_id in job_ids - await asyncio.to_thread(self._unfinished, job_ids):
                    self._wake(job_id)

    def _unfinished(self, job_ids: set[str]) -> set[str]:
        with self._database.read() as connection:
            return jobs.unfinished_among(connection, job_ids)
