"""Redis, as Celery reaches it: publishing a job's id, waiting for one, and checking the link."""

import logging
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty
from typing import Any
from urllib.parse import parse_qsl, urlencode

from service.analyses.declaration import Lane
from service.core import logs
from service.core.problems import SetupError
from service.settings import Settings

logger = logging.getLogger(__name__)

_TASK = "myoserve.run"
_TIMEOUT_S = 3
# Any waiting message wakes the next free worker, so more than a message for each adds nothing.
_MOST_MESSAGES = 256
_CERTIFICATE_CHECKS = {
    "required": ssl.CERT_REQUIRED,
    "optional": ssl.CERT_OPTIONAL,
    "none": ssl.CERT_NONE,
}


class Broker:
    """Any of its calls may be made during an outage, which is logged once with its cause."""

    def __init__(self, settings: Settings) -> None:
        url = settings.broker_url.get_secret_value() if settings.broker_url else ""
        if not url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise SetupError("MYOSERVE_BROKER_URL must name a Redis server: redis://HOST:PORT/0.")
        try:
            from celery import Celery
        except ImportError as error:
            raise SetupError("A broker needs myoserve's `cluster` extra installed.") from error
        url, tls = _with_tls_apart(url)
        self._celery = Celery("myoserve", broker=url, set_as_current=False)
        self._celery.conf.update(
            broker_transport_options={
                "max_retries": 0,
                "socket_connect_timeout": _TIMEOUT_S,
                "socket_timeout": _TIMEOUT_S,
                "socket_keepalive": True,
            },
            broker_use_ssl=tls,
            task_ignore_result=True,
        )
        self._outage = logs.Outage(logger, "broker", _explain)

    def link(self, lane: Lane) -> "Link":
        return Link(self._celery, f"myoserve.{lane}", self._outage)

    def check(self) -> None:
        """Raise `ConnectionError`, with the cause, unless Redis accepts a write."""
        try:
            with self._celery.connection_for_write() as connection:
                connection.default_channel.client.set("myoserve.ready", 1, ex=60)
        except Exception as error:
            raise ConnectionError(_explain(error)) from error


class Link:
    """One thread's connection to one lane's messages. It is made anew after any failure, since
    after a failover the same name may lead to another server.

    Messages are not acknowledged, and Celery's own worker is not used: that one loses a slot for
    good whenever an acknowledgement fails, and exits when Redis is demoted to a replica.
    """

    def __init__(self, celery: Any, queue: str, outage: logs.Outage) -> None:
        self._celery, self._queue, self._outage = celery, celery.amqp.queues[queue], outage
        self._connection: Any = None
        self._messages: Any = None

    @property
    def is_up(self) -> bool:
        return self._connection is not None

    def publish(self, job_id: str) -> None:
        with self._outage.watching(), self._connected():
            waiting = self._connection.default_channel.queue_declare(self._queue.name).message_count
            if waiting < _MOST_MESSAGES:
                options = {"queue": self._queue, "connection": self._connection, "retry": False}
                self._celery.send_task(_TASK, (job_id,), **options)

    def receive(self, timeout_s: float) -> str | None:
        """The id in the next message, if one comes in time."""
        with self._outage.watching(), self._connected(), suppress(Empty):
            (job_id,), *_ = self._messages.get(timeout=timeout_s).payload
            return str(job_id)
        return None

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.collect()

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            if self._connection is None:
                self._connection = self._celery.connection_for_write()
                self._messages = self._connection.SimpleQueue(
                    self._queue, no_ack=True, accept=["json"]
                )
            yield
        except Exception:
            self.close()
            raise


def _with_tls_apart(url: str) -> tuple[str, dict[str, Any] | None]:
    """Take the `ssl_` options out of the address. Celery's default is to check no certificate."""
    if not url.startswith("rediss://"):
        return url, None
    address, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    tls: dict[str, Any] = {name: options.pop(name) for name in [*options] if name[:4] == "ssl_"}
    wanted = tls.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if wanted not in _CERTIFICATE_CHECKS:
        raise SetupError("In MYOSERVE_BROKER_URL, ssl_cert_reqs must be required or none.")
    tls["ssl_cert_reqs"] = _CERTIFICATE_CHECKS[wanted]
    any_name = wanted == "none" or tls.get("ssl_check_hostname", "").lower() == "false"
    tls["ssl_check_hostname"] = not any_name
    return f"{address}?{urlencode(options)}".removesuffix("?"), tls


def _explain(error: BaseException) -> str:
    """The cause of a failure, in words that show no address or password."""
    from redis import exceptions

    causes: dict[type[BaseException], str] = {
        ssl.SSLCertVerificationError: "has a certificate that is not trusted for its name",
        exceptions.AuthenticationError: "refuses the password",
        exceptions.ReadOnlyError: "is a read-only replica",
    }
    cause: BaseException | None = error
    while cause is not None and type(cause) not in causes:
        cause = cause.__cause__ or cause.__context__
    return f"The broker {causes[type(cause)] if cause else 'cannot be reached'}."
