"""Reporting progress at a steady pace, even while one long call compiles or factorises."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from compute.errors import CancelledError
from compute.progress import Progress

Result = TypeVar("Result")

_REPORT_INTERVAL_S = 0.04
"""A cancel arrives through the progress callback, so this is also how soon one is noticed."""
_STOPPING_S = 0.2
"""How long a cancel waits for the work to stop. Compiling cannot be interrupted, and runs on."""


def run_in_thread(work: Callable[[Progress], Result], progress: Progress) -> Result:
    """Run `work` in a thread, and pass its latest fraction to `progress` from this one.

    If `progress` raises, so does this, promptly; `work` stops at its own next report.
    """
    outcome: Future[Result] = Future()
    fraction, abandoned = 0.0, False

    def report(done: float) -> None:
        nonlocal fraction
        if abandoned:
            raise CancelledError
        fraction = done

    def run() -> None:
        try:
            outcome.set_result(work(report))
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="simulation", daemon=True)
    progress(0.0)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(_REPORT_INTERVAL_S)
            progress(fraction)
    finally:
        abandoned = True
        thread.join(_STOPPING_S)
    return outcome.result()
