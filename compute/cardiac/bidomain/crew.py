"""The threads that share a step's cells with the caller."""

import os
import threading
import time
from collections.abc import Callable

from compute.cardiac.bidomain import sweep as kernels
from compute.cardiac.bidomain.sweep import Sweep

_MOST_THREADS = 8
_CHUNKS_PER_THREAD = 8
_PATIENCE = 5_000_000
"""How many times a thread looks at a counter before it sleeps: a few milliseconds.

On a virtual machine, waking can take longer than a step, so a thread stays awake between steps.
It gives way every few microseconds while it waits, and so keeps no other thread from running.
"""
_NAP_S = 2e-5


def useful_threads(chunks: int) -> int:
    """As many as this process may use, if there is enough for each to do."""
    if hasattr(os, "sched_getaffinity"):
        processors = len(os.sched_getaffinity(0))
    else:
        processors = os.cpu_count() or 1
    return max(1, min(processors, _MOST_THREADS, chunks // _CHUNKS_PER_THREAD))


class Crew:
    """Between `start` and `finish` the helpers advance cells, and the caller is free."""

    def __init__(self, work: Callable[[Sweep, int], None], sweep: Sweep, threads: int) -> None:
        self._work, self._sweep = work, sweep
        work(sweep, 1)  # Compiles it, before any helper calls it.
        self._alarms = [threading.Event() for _ in range(threads - 1)]
        self._helpers = [
            threading.Thread(target=self._help, args=(alarm,), name="cells", daemon=True)
            for alarm in self._alarms
        ]
        for helper in self._helpers:
            helper.start()

    def start(self, stimulating: bool) -> None:
        kernels.release(self._sweep.counters, self._sweep.chunks, stimulating)
        self._wake()

    def finish(self) -> None:
        """Do what is left of the step, and wait for the chunks that helpers have in hand."""
        self._work(self._sweep, 1)
        while not kernels.all_finished(self._sweep.counters, _PATIENCE):
            time.sleep(_NAP_S)

    def close(self) -> None:
        self._sweep.counters[kernels.CLOSED] = 1
        self._wake()
        for helper in self._helpers:
            helper.join()

    def _wake(self) -> None:
        for alarm in self._alarms:
            if not alarm.is_set():
                alarm.set()

    def _help(self, alarm: threading.Event) -> None:
        while alarm.wait():
            alarm.clear()
            if self._sweep.counters[kernels.CLOSED]:
                return
            self._work(self._sweep, _PATIENCE)
