"""Child processes that call functions, for a caller that may be any script or a notebook.

`multiprocessing` would run the caller's script again in each child, unless it had a `__main__`
guard. These children are new interpreters that import myoserve alone, and talk through their
standard input and output. One that crashes costs only the call that it was making.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from compute.errors import CancelledError, MyoserveError
from service.core.problems import SetupError

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_READY = b"myoserve is ready\n"
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as own; own.serve()"


class ChildDiedError(MyoserveError):
    """A child ended during a call. It was `killed` by the system, or else it crashed."""

    def __init__(self, *, killed: bool) -> None:
        super().__init__("The process doing this work died.")
        self.killed = killed


class Child:
    """One process, for one thread at a time. It starts when needed, and again after a crash."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def call(
        self,
        function: Callable[Arguments, Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        """Return what `function` returns in the child, or raise what it raises there."""
        process = self._started()
        assert process.stdin and process.stdout
        try:
            pickle.dump((function, arguments, keywords), process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            value, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            killed = sys.platform != "win32" and process.returncode == -signal.SIGKILL
            self._discard()
            raise ChildDiedError(killed=killed) from None
        except BaseException:  # As after Ctrl-C. Its answer would go to the next call.
            self._discard()
            raise
        if error:
            raise error
        return cast(Value, value)

    def stop(self) -> None:
        """End any call at once, and take no more. Any thread may do this."""
        self._closed = True
        if process := self._process:
            process.kill()

    def close(self) -> None:
        self.stop()
        self._discard()

    def _started(self) -> "subprocess.Popen[bytes]":
        if self._closed:
            raise CancelledError
        if self._process and self._process.poll() is None:
            return self._process
        self._discard()
        paths = [*filter(None, sys.path), str(Path(__file__).parents[2])]
        self._process = process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, paths)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the caller, which then ends its children.
        )
        assert process.stdout
        # Anything before the greeting was printed by the interpreter's own start-up files.
        if not any(line.endswith(_READY) for line in process.stdout) or self._closed:
            self._discard()
            raise SetupError(f"A worker process could not be started with {sys.executable}.")
        return process

    def _discard(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()
            process.wait()


class Children:
    """Several processes, for as many threads."""

    def __init__(self, count: int) -> None:
        self._all = [Child() for _ in range(count)]
        self._idle: queue.LifoQueue[Child] = queue.LifoQueue()
        for child in self._all:
            self._idle.put(child)

    def call(
        self,
        function: Callable[Arguments, Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        child = self._idle.get()
        try:
            return child.call(function, *arguments, **keywords)
        finally:
            self._idle.put(child)

    def stop(self) -> None:
        for child in self._all:
            child.stop()

    def close(self) -> None:
        for child in self._all:
            child.close()


def serve() -> None:
    """A child's whole life. It ends when its parent does, since its input then ends."""
    from compute.cpus import use_one_blas_thread
    from service.core.resources import forbid_core_dumps

    use_one_blas_thread()
    forbid_core_dumps()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a library prints is no answer.
    with suppress(EOFError, BrokenPipeError):
        answers.write(_READY)
        while True:
            answers.flush()
            pickle.dump(_answer(*pickle.load(sys.stdin.buffer)), answers, pickle.HIGHEST_PROTOCOL)
    os._exit(0)


def _answer(
    function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments, **keywords), None
    except Exception as error:
        return None, error
