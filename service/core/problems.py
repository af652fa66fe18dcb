"""Every way in which a call or a job fails, as an RFC 9457 problem."""

import difflib
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any

from compute.errors import MyoserveError

TYPE_PREFIX = "urn:myoserve:problem:"


class Kind(Enum):
    """A problem's status and title. Its name, in lower case with hyphens, ends its `type`."""

    MALFORMED_REQUEST = 400, "The request cannot be parsed"
    UNAUTHORIZED = 401, "An API key is needed"
    READ_ONLY_KEY = 403, "The API key is read-only"
    FOREIGN_ORIGIN = 403, "Only this computer may call a server without keys"
    NOT_FOUND = 404, "Not found"
    METHOD_NOT_ALLOWED = 405, "Method not allowed"
    REQUEST_TIMEOUT = 408, "The request stopped arriving"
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
    QUOTA_EXCEEDED = 507, "The project's storage is full"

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


def explain(problem: Mapping[str, Any]) -> str:
    """A problem's faults, a line each, with their places written as for `--set`."""
    lines = []
    for fault in problem.get("errors", []):
        place = fault["pointer"].removeprefix("/").replace("/", ".")
        lines.append(fault["detail"] if place in ("", "file") else f"{place}: {fault['detail']}")
    return "\n".join(lines) or str(problem["detail"])


class SetupError(MyoserveError):
    """The operator must change something before the service can start or a command can run."""


def unknown_analysis(name: str, known: Sequence[str]) -> str:
    likely = difflib.get_close_matches(name, known, n=1)
    hint = f" Did you mean {likely[0]}?" if likely else ""
    return f"There is no analysis {name!r}.{hint} The choices are:\n  " + "\n  ".join(known)
