"""The sweep: what every server does each second so that no job is left behind."""

import logging
import threading
import time

from service.core import logs
from service.jobs import file_tasks
from service.jobs.callbacks import CallbackSender
from service.settings import Settings
from service.storage import claims, erasure
from service.storage.database import Database
from service.storage.ids import after

logger = logging.getLogger(__name__)

_DAY_S = 86_400
_JOIN_LIMIT_S = 5


class Sweeper:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._callbacks = CallbackSender(settings, database)
        self._stopping = threading.Event()
        self._last_look = self._in_touch_since = time.monotonic()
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
            self._callbacks.send_due,
            self._erase_old,
            self._purge,
            self._database.checkpoint,
        )
        outages = [logs.Outage(logger, f"sweep: {step.__name__.strip('_')}") for step in steps]
        while True:
            for step, outage in zip(steps, outages, strict=True):
                with outage.watching():
                    step()
            if self._stopping.wait(self._settings.sweep_interval_s):
                return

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

    def _erase_old(self) -> None:
        erasure.discard_abandoned(self._database)
        if days := self._settings.retention_days:
            erasure.erase_older(self._database, after(-days * _DAY_S))

    def _purge(self) -> None:
        erasure.purge_if_needed(self._database)
