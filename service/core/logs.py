"""JSON logs, one event a line, with no samples and nothing from a file's header."""

import json
import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)


def fields(**values: Any) -> dict[str, Any]:
    """The `extra` of a log call: values to stand beside the event's name."""
    return {"fields": values}


class Outage:
    """Logs the failure of something that is tried over and over: once, and again when it ends."""

    def __init__(
        self, logger: logging.Logger, part: str, explain: Callable[[Exception], str] | None = None
    ) -> None:
        self._logger, self._part, self._explain = logger, part, explain
        self.ongoing = False

    @contextmanager
    def watching(self) -> Iterator[None]:
        """A failure within the block is not raised."""
        try:
            yield
        except Exception as error:
            if not self.ongoing:
                facts = fields(cause=self._explain(error)) if self._explain else None
                self._logger.exception(f"{self._part} failed", extra=facts)
            self.ongoing = True
        else:
            if self.ongoing:
                self._logger.info(f"{self._part} recovered")
            self.ongoing = False


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        for variable in (request_id, job_id):
            if current := variable.get():
                entry[variable.name] = current
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's message may quote the data, so only its type and place are kept.
            entry["exception"] = type(getattr(error, "orig", None) or error).__name__
            entry["traceback"] = [
                f"{frame.filename}:{frame.lineno} {frame.name}"
                for frame in traceback.extract_tb(error.__traceback__)
            ]
        return json.dumps(entry, default=str)


def configure(level: str) -> None:
    """Log to standard error. Libraries that might quote a file or an address are not heard."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[logging.NullHandler()], force=True)
    logging.captureWarnings(True)
    for name, least in (("service", level), ("uvicorn.error", "WARNING")):
        logger = logging.getLogger(name)
        logger.handlers = [handler]
        logger.setLevel(least)
