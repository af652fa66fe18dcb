"""Announcing the end of a job, signed and with retries, to addresses that the operator allows."""

import hashlib
import hmac
import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor
from urllib.parse import unquote

import httpx
from sqlalchemy import RowMapping

from compute.errors import InputError
from service.core import logs
from service.settings import Settings
from service.storage import jobs
from service.storage.database import Database
from service.storage.documents import to_json

logger = logging.getLogger(__name__)

_SENDERS = 4
_TIMEOUT_S = 10
_LONGEST_BACKOFF_S = 3600
_ANNOUNCED = ("id", "analysis", "status", "finished_at", "labels")


def is_allowed(address: str, settings: Settings) -> bool:
    """Whether the address has an allowed one's scheme, host and port, and lies under its path."""
    try:
        url = httpx.URL(address)
        path = unquote(url.path).replace("\\", "/")
    except (httpx.InvalidURL, ValueError):
        return False
    if url.userinfo or ".." in path:
        return False
    return any(
        (url.scheme, url.raw_host, url.port) == (allowed.scheme, allowed.raw_host, allowed.port)
        and f"{url.path}/".startswith(allowed.path.rstrip("/") + "/")
        for allowed in (httpx.URL(str(entry)) for entry in settings.callback_allowed)
    )


def require_allowed(address: str | None, settings: Settings) -> None:
    if address is not None and not is_allowed(address, settings):
        message = "The operator has not allowed this address in MYOSERVE_CALLBACK_ALLOWED."
        raise InputError(message, "callback_url")


def signature(secret: str, timestamp: int, body: bytes) -> str:
    digest = hmac.new(secret.encode(), b"%d.%b" % (timestamp, body), hashlib.sha256)
    return f"t={timestamp},v1={digest.hexdigest()}"


class CallbackSender:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._threads = ThreadPoolExecutor(_SENDERS, "callback")
        self._sending: dict[str, Future[None]] = {}

    def send_due(self) -> None:
        self._sending = {job: call for job, call in self._sending.items() if not call.done()}
        with self._database.read() as connection:
            due = jobs.due_callbacks(connection, limit=25 * _SENDERS)
        for job in due:
            if job["id"] not in self._sending:
                self._sending[job["id"]] = self._threads.submit(self._attempt, job)

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)

    def _attempt(self, job: RowMapping) -> None:
        settings, attempt = self._settings, job["callback_attempts"] + 1
        with self._database.write() as connection:
            if not jobs.begin_callback(connection, job["id"], attempt, 4 * _TIMEOUT_S):
                return
        allowed = is_allowed(job["callback_url"], settings)  # The list may have changed since.
        if allowed and self._post(job):
            status = "delivered"
        else:
            status = "pending" if allowed and attempt < settings.callback_attempts else "failed"
        retry_s = min(settings.callback_backoff_s * 3 ** min(attempt - 1, 20), _LONGEST_BACKOFF_S)
        with self._database.write() as connection:
            jobs.end_callback(connection, job["id"], status, retry_s)
        logger.info("callback", extra=logs.fields(job_id=job["id"], attempt=attempt, status=status))

    def _post(self, job: RowMapping) -> bool:
        """No redirect is followed, no proxy is used, and the answer's body is never read."""
        assert self._settings.callback_secret is not None
        secret = self._settings.callback_secret.get_secret_value()
        body = to_json({name: job[name] for name in _ANNOUNCED})
        headers = {
            "Content-Type": "application/json",
            "Myoserve-Signature": signature(secret, int(time.time()), body),
        }
        try:
            with (
                httpx.Client(timeout=_TIMEOUT_S, transport=httpx.HTTPTransport()) as client,
                client.stream("POST", job["callback_url"], content=body, headers=headers) as answer,
            ):
                return answer.is_success
        except httpx.HTTPError:
            return False
