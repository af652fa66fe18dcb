"""Every way in which a call or a job fails, as an RFC 9457 problem."""

import asyncio
import errno
import logging
from collections.abc import Sequence
from enum import Enum
from typing import Any

from sqlalchemy import exc as database_errors

from compute.errors import CancelledError, DivergenceError, InputError, MyoserveError
from service.readers.recording import FileTooLargeError, UnknownFormatError, UnreadableFileError

logger = logging.getLogger(__name__)

TYPE_PREFIX = "urn:myoserve:problem:"


class Kind(Enum):
    """A problem's status and title. Its name, in lower case with hyphens, ends its `type`."""

    MALFORMED_REQUEST = 400, "The request cannot be parsed"
    UNAUTHORIZED = 401, "An API key is needed"
    READ_ONLY_KEY = 403, "The API key is read-only"
    FOREIGN_ORIGIN = 403, "Only this computer may call a server without keys"
    NOT_FOUND = 404, "Not found"
    METHOD_NOT_ALLOWED = 405, "Method not allowed"
    WRONG_JOB_STATUS = 409, "The job's status does not allow this"
    TOO_LARGE = 413, "Too large"
    UNKNOWN_FORMAT = 415, "Unknown file format"
    INVALID_INPUT = 422, "Invalid input"
    UNREADABLE_FILE = 422, "The file cannot be read"
    IDEMPOTENCY_KEY_REUSED = 422, "The idempotency key was used for another request"
    DIVERGED = 422, "The computation diverged"
    TIME_LIMIT = 422, "The time limit was reached"
    MEMORY_LIMIT = 422, "The memory limit was reached"
    QUEUE_FULL = 429, "Too many queued jobs"
    INTERNAL_ERROR = 500, "Internal error"
    WORKER_CRASHED = 500, "The worker crashed"
    UNAVAILABLE = 503, "Temporarily unavailable"
    STORAGE_FULL = 507, "The disk is full"

    @property
    def type(self) -> str:
        return TYPE_PREFIX + self.name.lower().replace("_", "-")


class ProblemError(MyoserveError):
    """A failure to tell the caller of. `errors` pairs a JSON pointer with what is wrong there."""

    def __init__(self, kind: Kind, detail: str, errors: Sequence[tuple[str, str]] = ()) -> None:
        super().__init__(kind, detail, errors)  # So that it survives pickling.
        self.kind, self.detail, self.errors = kind, detail, errors

    def __str__(self) -> str:
        return self.detail

    def document(self) -> dict[str, Any]:
        status, title = self.kind.value
        return {
            "type": self.kind.type,
            "title": title,
            "status": status,
            "detail": self.detail,
            "errors": [{"pointer": pointer, "detail": detail} for pointer, detail in self.errors],
        }


class SetupError(MyoserveError):
    """The operator must change something before the service can start or a command can run."""


_FILE_KINDS: dict[type, Kind] = {
    FileTooLargeError: Kind.TOO_LARGE,
    UnknownFormatError: Kind.UNKNOWN_FORMAT,
}
_DISK_FULL_CODES = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE", "53100")

DATABASE_OUTAGES = (
    database_errors.OperationalError,
    database_errors.InterfaceError,
    database_errors.TimeoutError,
)


def as_problem(error: BaseException) -> ProblemError:
    """Say what went wrong without showing internals. What is not understood is logged."""
    if isinstance(error, ProblemError):
        return error
    if isinstance(error, InputError):
        pointer = f"/{error.parameter}" if error.parameter else ""
        return ProblemError(Kind.INVALID_INPUT, str(error), [(pointer, str(error))])
    if isinstance(error, UnreadableFileError):
        kind = _FILE_KINDS.get(type(error), Kind.UNREADABLE_FILE)
        return ProblemError(kind, str(error), [("/file", str(error))])
    if isinstance(error, DivergenceError):
        return ProblemError(Kind.DIVERGED, str(error))
    if isinstance(error, CancelledError | asyncio.CancelledError):
        return ProblemError(Kind.UNAVAILABLE, "The server is shutting down.")
    if isinstance(error, MemoryError):
        detail = "This needs more memory than MYOSERVE_MAX_WORKER_MEMORY_MB allows. Send less."
        return ProblemError(Kind.MEMORY_LIMIT, detail)
    logger.error("failure", exc_info=error)
    if _is_disk_full(error):
        detail = "The server's disk is full. Nothing was changed; try again once there is room."
        return ProblemError(Kind.STORAGE_FULL, detail)
    if isinstance(error, DATABASE_OUTAGES):
        return ProblemError(Kind.UNAVAILABLE, "The database cannot be reached. Try again shortly.")
    return ProblemError(Kind.INTERNAL_ERROR, "This is a fault in myoserve. The log has its place.")


def _is_disk_full(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cause = getattr(error, "orig", None)
    code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None)
    return code in _DISK_FULL_CODES
