import threading

import pytest

from compute.cardiac.progress_thread import run_in_thread
from compute.errors import CancelledError


def test_progress_is_reported_while_the_work_is_silent():
    heard = threading.Semaphore(0)

    def work(progress):
        progress(0.5)
        return [heard.acquire(timeout=30) for _ in range(3)]

    assert run_in_thread(work, lambda fraction: fraction == 0.5 and heard.release()) == [True] * 3


def test_a_cancel_does_not_wait_for_silent_work_which_stops_at_its_next_report():
    started, go_on, stopped = threading.Event(), threading.Event(), threading.Event()

    def work(progress):
        started.set()
        go_on.wait(30)
        with pytest.raises(CancelledError):
            progress(0.5)
        stopped.set()

    def cancel(fraction):
        if started.is_set():
            raise CancelledError

    with pytest.raises(CancelledError):
        run_in_thread(work, cancel)
    assert not stopped.is_set()
    go_on.set()
    assert stopped.wait(30)


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_in_thread(lambda progress: 1 / 0, lambda fraction: None)
