"""The sweep: what every server does each second so that no job is left behind."""

import logging
import threading
from collections.abc import Callable

from service import logs
from service.analyses.declaration import LANES
from service.jobs import spool
from service.jobs.callbacks import CallbackSender
from service.jobs.runner import Runner
from service.settings import Settings
from service.storage import claims, retention
from service.storage.database import Database
from service.storage.ids import after, now

logger = logging.getLogger(__name__)

_DAY_S = 86_400


class Sweep:
    def __init__(self, settings: Settings, database: Database, runner: Runner) -> None:
        self._settings, self._database, self._runner = settings, database, runner
        self._callbacks = CallbackSender(settings, database)
        self._stopping = threading.Event()
        self._starting = True
        self._failing: set[str] = set()
        self._thread = threading.Thread(target=self._repeat, name="sweep", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()
        self._callbacks.close()

    def _repeat(self) -> None:
        self._attempt(spool.remove_abandoned)
        steps = self._recover_lapsed, self._resend_lost, self._callbacks.send_due, self._erase_old
        while True:
            for step in steps:
                self._attempt(step)
            self._starting = False
            if self._stopping.wait(self._settings.sweep_interval_s):
                return

    def _attempt(self, step: Callable[[], None]) -> None:
        """A step that fails is tried at the next sweep, and logged once for each outage."""
        try:
            step()
            self._failing.discard(step.__name__)
        except Exception:
            if step.__name__ not in self._failing:
                logger.exception("sweep failed", extra=logs.fields(step=step.__name__))
            self._failing.add(step.__name__)

    def _recover_lapsed(self) -> None:
        with self._database.read() as connection:
            lapsed = claims.lapsed(connection)
        for claim in lapsed:
            with self._database.write() as connection:
                if claims.give_up(connection, claim, self._settings.max_attempts):
                    logger.warning("claim lapsed", extra=logs.fields(job_id=claim.job_id))

    def _resend_lost(self) -> None:
        """Ids are missing only if the runner holds fewer than are queued, so that a long queue
        is not sent over and over.
        """
        for lane in LANES:
            with self._database.read() as connection:
                queued = claims.queued(connection, lane)
            due = [job_id for job_id, due_at in queued if self._starting or due_at <= now()]
            if not due or self._runner.backlog(lane) >= len(queued):
                continue
            for job_id in due:
                self._runner.dispatch(job_id, lane)
            with self._database.write() as connection:
                claims.postpone(connection, due, self._settings.lease_s)

    def _erase_old(self) -> None:
        if days := self._settings.retention_days:
            retention.erase_older(self._database, after(-days * _DAY_S))
