"""The command as a process of its own: with no server, on a terminal, and interrupted."""

import json
import os
import pty
import signal
import subprocess
import threading
from contextlib import closing, contextmanager, suppress

import psutil
import pytest
from sqlalchemy import select

from service.settings import Settings
from service.storage import jobs, keys, tables
from service.storage.audit import LOCAL_CALLER
from service.storage.schema import open_database
from tests.support.deployment import MYOSERVE, ROOT
from tests.support.waiting import until
from tests.support.work import EMG_FILE, FIT, LONG, QUICK, is_gone, until_running

pytestmark = pytest.mark.slow

RUN_LONG = "run", LONG[0], *(f"--set={name}={value}" for name, value in LONG[1].items())


@contextmanager
def in_own_group(deployment, *arguments, stderr=subprocess.PIPE):
    options = {"env": deployment.environment | {"TERM": "xterm"}, "cwd": ROOT, "stderr": stderr}
    with subprocess.Popen([*MYOSERVE, *arguments], start_new_session=True, **options) as command:
        try:
            yield command
        finally:
            command.kill()


def test_with_no_server_it_runs_its_own_job_and_no_other(deploy):
    deployment = deploy(start=False, broker_url="not-used")
    waiting = jobs.NewJob(QUICK, "fit", b"", {}, [], None, None, None)
    place = Settings(**deployment.settings)
    with closing(open_database(place)) as database, database.write() as connection:
        jobs.insert(connection, LOCAL_CALLER, waiting)
        keys.create(connection, "lab", read_only=False)

    done = deployment.command("run", FIT, EMG_FILE, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    job = json.loads(done.stdout)
    assert job["result"]["characteristic_frequency_hz"] == pytest.approx(25, abs=1)

    own, other = json.loads(deployment.command("jobs", "--json").stdout)
    assert (own["id"], other["status"], other["attempts"]) == (job["id"], "queued", 0)
    with deployment.database() as database, database.read() as connection:
        events = select(tables.audit_events.c.actor).filter_by(target=job["id"])
        assert set(connection.scalars(events)) == {"operator"}


def test_a_key_opens_its_project_alone(deploy):
    deployment = deploy()
    key, reader = deployment.create_key("lab"), deployment.create_key("lab", "--read-only")
    done = deployment.command("run", QUICK, "--example", "--json", "--key", key)
    job_id = json.loads(done.stdout)["id"]
    assert deployment.client(key).job(job_id)["status"] == "succeeded"
    assert deployment.command("jobs", "show", job_id).returncode == 1

    deployment.settings["url"] = deployment.url
    done = deployment.command("jobs")
    assert (done.returncode, "MYOSERVE_API_KEY" in done.stderr) == (3, True)
    deployment.settings["api_key"] = reader
    assert job_id in deployment.command("jobs").stdout
    assert deployment.command("run", QUICK, "--example").returncode == 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_with_no_server_leaves_no_job_or_process(server, api, number):
    """The shared server only watches here: it is on the same database."""
    label = f"signal={number.name}"
    with in_own_group(server, *RUN_LONG, "--set", f"labels.{label}") as command:
        job_id = until_running(api, submitted(api, label))["id"]
        process = psutil.Process(command.pid)
        workers = process.children(recursive=True)
        assert not [one for one in process.net_connections("all") if one.status == "LISTEN"]
        os.killpg(command.pid, number)
        assert command.communicate(timeout=120)[1] == b"myoserve: Interrupted.\n"
    assert command.returncode == 130
    assert api.job(job_id)["status"] == "cancelled"
    until(lambda: all(map(is_gone, workers)), what="the workers' end")


def test_a_terminal_shows_the_time_left_and_ctrl_c_cancels_on_the_server(server, api):
    terminal, device = pty.openpty()
    shown = bytearray()

    def watch():
        with suppress(OSError), os.fdopen(terminal, "rb", buffering=0) as screen:
            while piece := screen.read(4096):
                shown.extend(piece)

    watcher = threading.Thread(target=watch)
    watcher.start()
    arguments = *RUN_LONG, "--set", "labels.terminal=yes", "--url", server.url
    with in_own_group(server, *arguments, stderr=device) as command:
        os.close(device)
        until(lambda: b" left" in shown.partition(b"running")[2], 280, "the time remaining")
        command.send_signal(signal.SIGINT)
        assert command.wait(120) == 130
    watcher.join()
    assert api.job(submitted(api, "terminal"))["status"] == "cancelled"


def submitted(api, label):
    listed = until(lambda: api.get("/v1/jobs", params={"label": label}).json()["items"])
    return listed[0]["id"]
