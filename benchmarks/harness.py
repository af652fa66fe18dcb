"""What every benchmark shares: timing, memory, and the row that it reports."""

import os
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

REAL_DATA = Path(os.environ.get("MYOSERVE_TEST_DATA") or "no-real-recordings") / "data"
"""The real recordings, found as the tests find them. The folder may not exist."""


@dataclass(frozen=True)
class Row:
    """One figure. `met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_seconds(
    *calls: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The shortest time of each call. They take turns, so a busy machine slows them alike."""
    best = [float("inf")] * len(calls)
    for _ in range(repeats):
        for index, call in enumerate(calls):
            start = clock()
            call()
            best[index] = min(best[index], clock() - start)
    return best


def peak_bytes(call: Callable[[], object]) -> int:
    """The most memory that Python and NumPy held at once for the call."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
