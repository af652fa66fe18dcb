"""The inside of a worker process: how it starts, what it shares, and how it reports."""

import ctypes
import importlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar

from platformdirs import user_cache_path

from compute.errors import CancelledError
from service.core import logs
from service.core.identity import VERSION
from service.core.problems import ProblemError
from service.core.resources import cap_memory, forbid_core_dumps
from service.jobs.failures import as_problem
from service.settings import MEGABYTE, Settings
from service.storage.database import Database

Role = Literal["fit", "long", "file"]
Value = TypeVar("Value")

_PRELOADED: dict[Role, tuple[str, ...]] = {
    "fit": ("service.jobs.execution", "scipy.optimize", "scipy.signal", "scipy.stats"),
    "long": ("service.jobs.execution",),
    "file": ("service.jobs.file_tasks", "pandas"),
}


class SharedStatus(ctypes.Structure):
    """The memory that a worker process shares with the thread that watches it."""

    _fields_ = (
        ("process_id", ctypes.c_int64),
        ("started", ctypes.c_bool),
        ("progress", ctypes.c_double),
        ("stop", ctypes.c_bool),
    )


@dataclass(frozen=True)
class WorkerContext:
    """What every task is given. Its database is for reading only."""

    settings: Settings
    database: Database
    status: SharedStatus

    def progress(self, fraction: float) -> None:
        self.status.progress = min(max(fraction, 0.0), 1.0)
        if self.status.stop:
            raise CancelledError


_context: WorkerContext


def start(settings: Settings, role: Role, status: SharedStatus) -> None:
    global _context
    status.process_id = os.getpid()
    # A signal to the whole process group is for the parent, which then ends its jobs in order.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    logs.configure(settings.log_level)
    forbid_core_dumps()
    os.environ.setdefault("NUMBA_CACHE_DIR", str(user_cache_path("myoserve", False, VERSION)))
    for module in _PRELOADED[role]:
        importlib.import_module(module)
    # After the imports, since OpenBLAS waits for ever for a buffer that it cannot have.
    cap_memory(settings.max_worker_memory_mb * MEGABYTE)
    if role != "file":
        remove_damaged_kernels(Path(os.environ["NUMBA_CACHE_DIR"]))
    if role == "long" and sys.platform != "win32":
        os.nice(10)  # A simulation may use every core, but yields them to fits and requests.
    _context = WorkerContext(settings, Database(settings), status)


def perform(
    task: Callable[..., Value], arguments: tuple[Any, ...], request_id: str | None
) -> Value | ProblemError | None:
    """Run a task. Its failure is returned, so that no traceback carries data back to a log."""
    _context.status.started = True
    logs.request_id.set(request_id)
    try:
        return task(_context, *arguments)
    except CancelledError:
        return None
    except Exception as error:
        return as_problem(error)


def idle(worker: WorkerContext) -> None:
    """A task that ends as soon as the process is ready."""


def load_catalog(worker: WorkerContext) -> None:
    """A task that imports every family of analyses, so that a first call is as fast as any."""
    from service.analyses.catalog import CATALOG

    len(CATALOG)


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def remove_damaged_kernels(cache: Path) -> None:
    """Numba fails on a cached file that a power cut or a full disk left empty or cut short."""
    with suppress(OSError):
        for path in cache.rglob("*.nb[ci]"):
            with suppress(OSError):
                with path.open("rb") as file:
                    file.seek(max(path.stat().st_size - 1, 0))
                    is_whole = file.read() == pickle.STOP
                if not is_whole:
                    path.unlink()
