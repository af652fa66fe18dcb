"""Worker processes, seen from outside: lent one task at a time, watched, and killed if need be."""

import logging
import multiprocessing
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from queue import LifoQueue
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import psutil
from pebble import ProcessExpired, ProcessPool

from compute.cpus import use_one_blas_thread
from compute.errors import CancelledError
from service.core import logs
from service.core.problems import Kind, ProblemError, SetupError
from service.jobs import process
from service.jobs.process import Role, SharedStatus, WorkerContext
from service.settings import Settings

logger = logging.getLogger(__name__)

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_SPAWN = multiprocessing.get_context("spawn")  # Forking after Numba's threads ran kills the child.
_TICK_S = 0.1
_STOP_GRACE_S = 0.4
_START_LIMIT_S = 120
_EXIT_CODE_WAIT_S = 1  # Pebble looks for dead processes ten times a second.


class WorkerDiedError(ProblemError):
    """A worker process ended without being asked to.

    `in_task` is false if it had not begun the task. `killed` is true if the system ended it, as
    Linux does when memory runs out, and false if it crashed or the cause is not known.
    """

    def __init__(self, *, in_task: bool, killed: bool) -> None:
        detail = (
            "The process doing this work died, perhaps killed for lack of memory. "
            "Nothing else was affected."
        )
        super().__init__(Kind.WORKER_CRASHED, detail)
        self.in_task, self.killed = in_task, killed


class Worker:
    """One process. It has a Pebble pool to itself, which is thrown away when the process dies,
    since a process killed at the wrong moment leaves its pool's pipe locked for all the others.
    """

    def __init__(self, settings: Settings, role: Role) -> None:
        self._settings, self._role = settings, role
        self._status = _SPAWN.RawValue(SharedStatus)
        self._pool: ProcessPool | None = None
        self._process: psutil.Process | None = None
        self._closed = False
        self.watcher: Callable[[float], bool] | None = None
        """Told the running task's progress ten times a second. It returns False to stop it."""

    def run(
        self,
        task: Callable[Concatenate[WorkerContext, Arguments], Value],
        *arguments: Arguments.args,
        **_: Arguments.kwargs,
    ) -> Value:
        """Run `task` in the process. Raises `ProblemError`, or `CancelledError` if stopped."""
        try:
            return cast(Value, self._attempt(task, arguments))
        except WorkerDiedError as error:
            if error.in_task:
                raise
        return cast(Value, self._attempt(task, arguments))  # It had died while idle.

    def close(self) -> None:
        self._closed = True
        self._discard()

    def _attempt(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        if self._pool is None:
            self._launch()
        self._status.started, self._status.progress, self._status.stop = False, 0.0, False
        limit_s = getattr(self._settings, f"max_{self._role}_s")
        value = self._perform(task, arguments, limit_s)
        if isinstance(value, ProblemError):
            raise value
        return value

    def _launch(self) -> None:
        if self._closed:
            raise CancelledError
        self._status = _SPAWN.RawValue(SharedStatus)
        arguments = (self._settings, self._role, self._status)
        use_one_blas_thread()  # Workers run side by side, and a simulation has its own threads.
        self._pool = ProcessPool(1, 0, process.start, arguments, cast(Any, _SPAWN))
        self._perform(process.idle, (), _START_LIMIT_S)

    def _perform(self, task: Callable[..., Any], arguments: tuple[Any, ...], limit_s: float) -> Any:
        try:
            assert self._pool is not None
            future = self._pool.schedule(process.perform, (task, arguments, logs.request_id.get()))
            self._watch(future, limit_s)
            return future.result()
        except (CancelledError, ProblemError):
            raise
        except Exception as error:
            self._discard()
            if self._closed:
                raise CancelledError from error
            exit_code = error.exitcode if isinstance(error, ProcessExpired) else None
            facts = logs.fields(role=self._role, task=task.__name__, exit_code=exit_code)
            logger.warning("worker died", extra=facts)
            killed = sys.platform != "win32" and exit_code == -signal.SIGKILL
            raise WorkerDiedError(in_task=self._status.started, killed=killed) from error

    def _watch(self, future: futures.Future[Any], limit_s: float) -> None:
        deadline = time.monotonic() + limit_s
        while not futures.wait([future], _TICK_S).done:
            if self._closed:
                raise ChildProcessError
            if not self._is_alive():
                future.result(_EXIT_CODE_WAIT_S)  # Raises, with the exit code if Pebble has it.
                return
            if self.watcher and not self.watcher(self._status.progress):
                self._stop(future)
                raise CancelledError
            if time.monotonic() > deadline:
                self._stop(future)
                setting = f"MYOSERVE_MAX_{self._role.upper()}_S"
                detail = f"The work was stopped after {limit_s:g} s, the limit set by {setting}."
                raise ProblemError(Kind.TIME_LIMIT, detail)
        if self._process is None:
            self._is_alive()

    def _is_alive(self) -> bool:
        """Also takes note of the process once it has given its id."""
        if self._process is None and self._status.process_id:
            self._process = psutil.Process(self._status.process_id)
        return self._process is None or self._process.is_running()

    def _stop(self, future: futures.Future[Any]) -> None:
        """Ask first, since a process that stops by itself keeps its imports and compiled code."""
        self._status.stop = True
        if not futures.wait([future], _STOP_GRACE_S).done:
            self._discard()

    def _discard(self) -> None:
        pool, self._pool, self._process = self._pool, None, None
        if pool is None:
            return
        pool.stop()  # type: ignore[no-untyped-call]
        with suppress(psutil.Error):
            child = psutil.Process(self._status.process_id)
            if child.ppid() == psutil.Process().pid:
                child.kill()
        threading.Thread(target=pool.join, daemon=True).start()


class WorkerPool:
    """A role's workers. A process starts when first needed, and the warmest is lent first."""

    def __init__(self, settings: Settings, role: Role) -> None:
        self.size: int = getattr(settings, f"{role}_workers")
        self._workers = [Worker(settings, role) for _ in range(self.size)]
        self._idle: LifoQueue[Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self.threads = futures.ThreadPoolExecutor(self.size, role)
        """One for each worker; work waits here for its turn."""

    @contextmanager
    def borrow(self) -> Iterator[Worker]:
        worker = self._idle.get()
        try:
            yield worker
        finally:
            worker.watcher = None
            self._idle.put(worker)

    def submit(
        self,
        task: Callable[Concatenate[WorkerContext, Arguments], Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> futures.Future[Value]:
        request_id = logs.request_id.get()

        def run() -> Value:
            logs.request_id.set(request_id)
            with self.borrow() as worker:
                return worker.run(task, *arguments, **keywords)

        return self.threads.submit(run)

    def close(self) -> None:
        self.threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self.threads.shutdown()


def require_started(workers: Iterable[futures.Future[None]]) -> None:
    """Wait for the first task of each, and raise `SetupError` if a process does not come up."""
    try:
        for worker in workers:
            worker.result()
    except ProblemError as error:
        raise SetupError(
            "A worker process could not start. Check the limits on memory and on processes, and "
            "that /dev/shm can be written."
        ) from error
