"""Sending a job's end, by HTTP or MLLP and with retries, to addresses that the operator allows."""

import hashlib
import hmac
import logging
import ssl
import time
from concurrent.futures import Future, ThreadPoolExecutor
from urllib.parse import unquote

import httpx
from sqlalchemy import RowMapping

from api_schemas.common import AnalysisRequest
from compute.errors import InputError
from service.analyses.catalog import CATALOG
from service.core import logs
from service.exports.fhir import to_fhir
from service.exports.hl7 import to_hl7
from service.exports.summary import summarise
from service.exports.views import FHIR, HL7
from service.jobs import mllp
from service.jobs.mllp import DeliveryError
from service.settings import Settings
from service.storage import audit, jobs
from service.storage.audit import Caller
from service.storage.database import Database
from service.storage.documents import to_json

logger = logging.getLogger(__name__)

_SENDERS = 4
_TIMEOUT_S = 10
_LONGEST_BACKOFF_S = 3600
_ANNOUNCED = ("id", "analysis", "status", "finished_at", "labels")
_NOT_ALLOWED = "The operator has not allowed this address in MYOSERVE_CALLBACK_ALLOWED."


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


def require_allowed(request: AnalysisRequest, settings: Settings) -> None:
    """Refuse a callback that could never be sent."""
    address = request.callback_url
    if request.callback_format == "fhir" and not (address or "").startswith("http"):
        raise InputError("FHIR needs a callback_url that is http or https.", "callback_format")
    if address is not None and not is_allowed(address, settings):
        raise InputError(_NOT_ALLOWED, "callback_url")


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
        error = self._deliver(job) if allowed else _NOT_ALLOWED
        if error is None:
            status = "delivered"
        else:
            status = "pending" if allowed and attempt < settings.callback_attempts else "failed"
        retry_s = min(settings.callback_backoff_s * 3 ** min(attempt - 1, 20), _LONGEST_BACKOFF_S)
        with self._database.write() as connection:
            jobs.end_callback(connection, job["id"], status, error, retry_s)
        facts = logs.fields(job_id=job["id"], attempt=attempt, status=status, reason=error)
        logger.log(logging.WARNING if error else logging.INFO, "callback", extra=facts)

    def _deliver(self, job: RowMapping) -> str | None:
        """Why the receiver has not taken the message, or None if it has."""
        url = httpx.URL(job["callback_url"])
        try:
            media_type, body = self._message(job, over_mllp=url.scheme == "mllp")
            if url.scheme == "mllp":
                assert url.port is not None
                mllp.send(url.raw_host.decode(), url.port, body, _TIMEOUT_S)
            else:
                self._post(url, media_type, body)
        except DeliveryError as error:
            return str(error)
        except (httpx.HTTPError, OSError) as error:
            return _connection_fault(error)
        except Exception as error:  # It still counts as an attempt, so that the retries end.
            logger.error("failure", exc_info=error)
            return "The server failed to make the message. Its log has the cause."
        return None

    def _message(self, row: RowMapping, *, over_mllp: bool) -> tuple[str, bytes]:
        """Its media type and body. A message that holds results is an export, and is audited."""
        with self._database.read() as connection:
            job = jobs.get(connection, row["project"], row["id"], with_samples=False)
        if not over_mllp and job["request"].get("callback_format") != "fhir":
            return "application/json", to_json({name: job[name] for name in _ANNOUNCED})
        with self._database.write() as connection:
            caller, view = Caller(row["project"], "callback"), "hl7" if over_mllp else "fhir"
            audit.record(connection, caller, "export", row["id"], view)
        summary = summarise(CATALOG[job["analysis"]], job)
        if over_mllp:
            return HL7.media_type, to_hl7(summary, "standard")
        return FHIR.media_type, to_fhir(summary, "transaction")

    def _post(self, url: httpx.URL, media_type: str, body: bytes) -> None:
        """No redirect is followed, no proxy is used, and the answer's body is never read."""
        assert self._settings.callback_secret is not None
        secret = self._settings.callback_secret.get_secret_value()
        headers = {
            "Content-Type": media_type,
            "Myoserve-Signature": signature(secret, int(time.time()), body),
        }
        with (
            httpx.Client(timeout=_TIMEOUT_S, transport=httpx.HTTPTransport()) as client,
            client.stream("POST", url, content=body, headers=headers) as answer,
        ):
            if not answer.is_success:
                note = " Redirects are not followed." if answer.is_redirect else ""
                raise DeliveryError(f"The receiver answered HTTP {answer.status_code}.{note}")


def _connection_fault(error: BaseException) -> str:
    """Words for the system's error, which httpx wraps in its own."""
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, OSError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        return (
            f"The receiver's certificate was refused: {cause.verify_message.rstrip('.')}. "
            "To trust a private authority, name its certificate in SSL_CERT_FILE on the server."
        )
    if isinstance(cause, ssl.SSLError):
        return f"The TLS connection failed: {cause.reason}."
    if isinstance(cause, TimeoutError):
        return f"The receiver did not answer within {_TIMEOUT_S} s."
    if cause is not None and cause.strerror:
        return f"The connection failed: {cause.strerror}."
    return "The receiver gave no answer that is HTTP."
