"""One family of exceptions, with the service's messages, wherever the work runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from compute.errors import CancelledError, InputError, MyoserveError
from service.core.problems import Kind, SetupError, explain
from service.jobs.failures import as_problem
from service.readers.recording import UnreadableFileError

__all__ = ["InputError", "JobFailedError", "MyoserveError", "ServerError", "UnreadableFileError"]


class JobFailedError(MyoserveError):
    """The input was accepted, but the job diverged, met a limit, crashed or was cancelled."""


class ServerError(MyoserveError):
    """The server cannot be reached or is too busy, or it refuses the key."""


_INPUT_TYPES = {
    kind.type
    for kind in (Kind.INVALID_INPUT, Kind.MALFORMED_REQUEST, Kind.NOT_FOUND, Kind.TOO_LARGE)
}
_FILE_TYPES = {Kind.UNREADABLE_FILE.type, Kind.UNKNOWN_FORMAT.type}


def error_from(problem: dict[str, Any]) -> MyoserveError:
    """The exception for a problem as the API gives it. One with no type is about a file."""
    message, kind = explain(problem), problem.get("type")
    pointer = next((fault["pointer"] for fault in problem.get("errors", [])), "")
    if kind in _FILE_TYPES or kind is None or (kind, pointer) == (Kind.TOO_LARGE.type, "/file"):
        return UnreadableFileError(message)
    if kind in _INPUT_TYPES:
        return InputError(message, pointer.removeprefix("/"))
    return JobFailedError(message)


@contextmanager
def as_served() -> Iterator[None]:
    """Give a refusal in this process the class and the words that a server's would have."""
    try:
        yield
    except (CancelledError, SetupError):
        raise
    except MyoserveError as error:
        raise error_from(as_problem(error).document()) from None
