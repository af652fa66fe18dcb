"""A fault of ours is logged and owned up to; one of the input is refused, and harms nothing."""

import os
from pathlib import Path

import pytest

from tests.support.client import kind
from tests.support.deployment import ROOT, Deployment
from tests.support.work import FIT, SMALL_FILE

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("faulty")]  # One server for them all.

PATIENT = "Ada Lovelace"
PLANT = f"""
import runpy, sys
if "--multiprocessing-fork" in sys.orig_argv:
    runpy.run_path({str(Path(__file__).with_name("planted_faults.py"))!r})
"""


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """A server whose worker processes have the faults of planted_faults.py."""
    folder = tmp_path_factory.mktemp("faulty")
    (folder / "sitecustomize.py").write_text(PLANT)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", f"{folder}{os.pathsep}{ROOT}")
        with Deployment(folder, fit_workers=1, file_workers=1) as deployment:
            patch.undo()
            yield deployment


def submit(faulty, fault, scale, as_file=False):
    """The answer, and the log's entries for its job by event."""
    request, files = {"labels": {"fault": fault, "patient": PATIENT}}, []
    values = [scale * value for value in (0.0, 1e-300, 2.0, -3.0)]
    if as_file:
        rows = [f"{index / 10},{value}" for index, value in enumerate(values)]
        files = ["\n".join(["time (s),emg (mV)", *rows, ""]).encode()]
    else:
        request["signal"] = {"values": values, "sampling_rate_hz": 1000}
    response = faulty.api.submit("emg/fatigue", request, files)
    job_id = response.headers["Location"].rpartition("/")[2]
    entries = faulty.server.events("failure") + faulty.server.events("input out of range")
    return response, {entry["event"]: entry for entry in entries if entry["job_id"] == job_id}


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("fault", ["ZeroDivisionError", "LinAlgError", "ValidationError"])
def test_arithmetic_that_fails_on_sound_input_is_our_fault(faulty, fault, as_file):
    response, logged = submit(faulty, fault, 1, as_file)
    assert (response.status_code, kind(response)) == (500, "internal-error")
    assert logged["failure"]["exception"] == fault
    assert any(frame.endswith(" faulty_analysis") for frame in logged["failure"]["traceback"])
    assert PATIENT not in faulty.log_text() + response.text


@pytest.mark.parametrize(("as_file", "pointer"), [(False, "/signal/values"), (True, "")])
@pytest.mark.parametrize(
    ("scale", "cause"), [(1e200, "3e+200, too large"), (1e-200, "3e-200, too small")]
)
def test_input_that_overflows_is_refused(faulty, scale, cause, as_file, pointer):
    response, logged = submit(faulty, "none", scale, as_file)
    assert (response.status_code, kind(response)) == (422, "invalid-input")
    (error,) = response.json()["errors"]
    assert error["pointer"] == pointer
    assert cause in error["detail"]
    assert list(logged) == ["input out of range"]


def test_extreme_input_excuses_no_other_fault(faulty):
    response, logged = submit(faulty, "NameError", 1e200)
    assert kind(response) == "internal-error"
    assert logged["failure"]["exception"] == "NameError"


def test_a_reader_s_fault_reaches_the_server_s_log(faulty):
    response = faulty.api.post_files(PATIENT.encode())
    assert "fault in myoserve" in response.json()["detail"]
    (entry,) = faulty.server.events("reader_failed")
    assert entry["exception"] == "KeyError"
    assert entry["traceback"][-1].endswith(" combined_hash")
    assert entry["request_id"] == response.headers["X-Request-ID"]
    assert PATIENT not in faulty.log_text() + response.text


@pytest.mark.parametrize(
    ("content", "problem", "cause", "exit_code"),
    [(b"segfault", "unreadable-file", "crashed", -11), (b"killed", "memory-limit", "killed", -9)],
)
def test_a_file_that_ends_its_worker_is_refused_and_the_next_is_read(
    faulty, content, problem, cause, exit_code
):
    api = faulty.api
    for send in (lambda: api.post_files(content), lambda: api.submit(FIT, None, [content])):
        response = send()
        assert (response.status_code, kind(response)) == (422, problem)
        (error,) = response.json()["errors"]
        assert error["pointer"] == "/file"
        assert cause in error["detail"]
        assert faulty.server.events("worker died")[-1]["exit_code"] == exit_code
        assert len(api.upload(SMALL_FILE)["channels"]) == 2
