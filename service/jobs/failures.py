"""Whose fault a failure is: the input's, the machine's or ours. Ours are logged."""

import asyncio
import logging

from compute.errors import CancelledError, DivergenceError, InputError
from service.core.problems import Kind, ProblemError
from service.readers.recording import FileTooLargeError, UnknownFormatError, UnreadableFileError

logger = logging.getLogger(__name__)

_FILE_KINDS: dict[type, Kind] = {
    FileTooLargeError: Kind.TOO_LARGE,
    UnknownFormatError: Kind.UNKNOWN_FORMAT,
}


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
    from service.storage.database import DATABASE_OUTAGES, explain_outage, is_disk_full

    logger.error("failure", exc_info=error)
    if is_disk_full(error):
        detail = "The server's disk is full. Nothing was changed; try again once there is room."
        return ProblemError(Kind.STORAGE_FULL, detail)
    if isinstance(error, DATABASE_OUTAGES):
        return ProblemError(Kind.UNAVAILABLE, f"{explain_outage(error)} Try again shortly.")
    return ProblemError(Kind.INTERNAL_ERROR, "This is a fault in myoserve. The log has its place.")


def fatal_file_problem(*, killed: bool) -> ProblemError:
    """The refusal of a file on which the worker was `killed` by the system, or else crashed."""
    if killed:
        kind = Kind.MEMORY_LIMIT
        detail = (
            "The process reading this file was killed, most likely because the file needs more "
            "memory than the server has. Export fewer channels or a shorter recording."
        )
    else:
        kind = Kind.UNREADABLE_FILE
        detail = (
            "The reader crashed on this file. Either it is damaged, so copy or export it again, "
            "or it needs more memory than MYOSERVE_MAX_WORKER_MEMORY_MB allows."
        )
    return ProblemError(kind, detail, [("/file", detail)])
