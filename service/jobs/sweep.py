"""The sweep: what every server does each second so that no job is left behind."""

import logging
import threading
import time
from collections.abc import Callable

from service.analyses.declaration import LANES
from service.core import logs
from service.jobs import file_tasks
from service.jobs.callbacks import CallbackSender
from service.jobs.runners import Runner
from service.settings import Settings
from service.storage import claims, maintenance
from service.storage.database import Database
from service.storage.ids import after, now

logger = logging.getLogger(__name__)

_DAY_S = 86_400
_JOIN_LIMIT_S = 5


class Sweeper:
    def __init__(self, settings: Settings, database: Database, runner: Runner) -> None:
        self._settings, self._database, self._runner = settings, database, runner
        self._callbacks = CallbackSender(settings, database)
        self._stopping = threading.Event()
        self._starting = True
        self._last_look = self._in_touch_since = time.monotonic()
        self._failing: set[str] = set()
        self._thread = threading.Thread(target=self._repeat, name="sweep", daemon=True)

    def start(self) -> None:
        file_tasks.remove_abandoned_uploads()
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_JOIN_LIMIT_S)
        self._callbacks.close()

    def _repeat(self) -> None:
        steps = (
            self._recover_lapsed,
            self._resend_lost,
            self._callbacks.send_due,
            self._erase_old,
            self._database.checkpoint,
        )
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
        """What kept this sweep from the database kept the heartbeats from it too. So after a
        pause, leases count only once their holders have had the time to renew them.
        """
        lease_s = self._settings.lease_s
        with self._database.read() as connection:
            previous, self._last_look = self._last_look, time.monotonic()
            if self._last_look - previous > self._settings.sweep_interval_s + lease_s / 2:
                self._in_touch_since = self._last_look
            by_lease = self._last_look - self._in_touch_since > lease_s / 2
            lapsed = claims.lapsed(connection, by_lease=by_lease)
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
            maintenance.erase_older(self._database, after(-days * _DAY_S))
