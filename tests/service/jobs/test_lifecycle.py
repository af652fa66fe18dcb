"""Cancellation, crashes, time limits and restarts, with real processes and real signals."""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest
from redis import Redis

from tests.support.client import NO_WAIT, expect, kind
from tests.support.deployment import Deployment
from tests.support.waiting import until
from tests.support.work import (
    EMG_FILE,
    FIT,
    LONG,
    QUICK,
    frozen_workers,
    is_gone,
    until_job,
    until_running,
    worker_processes,
)


@pytest.mark.every_stack
def test_cancel_and_erase_stop_a_job_and_wake_its_waiters(deploy):
    deployment = deploy(fit_workers=1)
    api = deployment.api
    with frozen_workers(deployment), ThreadPoolExecutor(2) as threads:
        running = until_running(api, api.start(QUICK))["id"]
        queued = expect(api.submit(QUICK, headers=NO_WAIT), 202)
        assert (queued["status"], queued["result"]) == ("queued", None)
        unfinished = api.get(f"/v1/jobs/{running}", headers={"Prefer": "wait=0.1"})
        assert expect(unfinished, 200)["status"] == "running"
        waiter = threads.submit(api.job, queued["id"], wait=True)
        for _ in range(2):
            assert expect(api.post(queued["links"]["cancel"]), 200)["status"] == "cancelled"
        assert waiter.result()["status"] == "cancelled"
        assert api.delete(f"/v1/jobs/{running}").status_code == 204
        api.run(QUICK)  # The frozen worker was replaced.
    assert api.job(queued["id"])["started_at"] is None


@pytest.mark.every_stack
def test_a_simulation_reports_progress_delays_no_fit_and_fails_alone(deploy):
    deployment = deploy()
    api = deployment.api
    others = worker_processes(deployment.runner)
    job_id = api.start(*LONG)
    early = until_job(api, job_id, lambda job: job["remaining_s"])
    until_job(api, job_id, lambda job: job["progress"] > early["progress"])
    (simulating,) = set(worker_processes(deployment.runner)) - set(others)
    api.run(QUICK)
    assert api.job(job_id)["status"] == "running"

    simulating.kill()
    job = api.job(job_id, wait=True)
    assert (job["status"], job["attempts"]) == ("failed", 1)
    assert job["error"]["type"].endswith("worker-crashed")
    api.run(QUICK)
    assert all(other.is_running() for other in others)


@pytest.mark.every_stack
def test_an_overlong_job_fails_alone(deploy):
    deployment = deploy(max_fit_s=2)
    with frozen_workers(deployment):
        response = deployment.api.submit(QUICK)
        assert kind(response) == "time-limit"
        assert "MYOSERVE_MAX_FIT_S" in response.json()["detail"]
        deployment.api.run(QUICK)


def test_a_worker_that_died_while_idle_costs_no_job(deploy):
    deployment = deploy()
    for worker in worker_processes(deployment.runner):
        worker.kill()
    deployment.api.run(FIT, None, [EMG_FILE])


@pytest.mark.every_stack
def test_a_killed_server_loses_nothing_and_leaves_no_orphan(deploy):
    deployment = deploy(fit_workers=1, lease_s=3)
    api = deployment.api
    finished = api.run(FIT, None, [EMG_FILE])
    plot = api.get(finished["links"]["plot_png"]).content
    with frozen_workers(deployment):
        running = until_running(api, api.start(QUICK))["id"]
        queued = api.start(QUICK)
        children = [child for process in deployment.processes for child in process.descendants()]
        deployment.kill()
    until(lambda: all(map(is_gone, children)), what="the orphans to end")

    deployment.start()
    api = deployment.api
    assert api.job(finished["id"]) == finished
    assert api.get(finished["links"]["plot_png"]).content == plot
    jobs = [api.job(job_id, wait=True) for job_id in (running, queued)]
    assert [(job["status"], job["attempts"]) for job in jobs] == [
        ("succeeded", 2),
        ("succeeded", 1),
    ]


@pytest.mark.every_stack
def test_sigterm_answers_waiters_and_hands_jobs_back(deploy):
    deployment = deploy()
    api = deployment.api
    with frozen_workers(deployment), ThreadPoolExecutor(1) as threads:
        waiter = threads.submit(api.submit, QUICK)
        (job,) = until(lambda: api.get("/v1/jobs?status=running").json()["items"])
        children = [child for process in deployment.processes for child in process.descendants()]
        assert {process.stop() for process in deployment.processes} == {0}
        assert waiter.result().status_code == 202
        until(lambda: all(map(is_gone, children)), what="the workers to end")
    assert all(line.startswith("{") for line in deployment.log_text().splitlines())

    deployment.start()
    job = deployment.api.job(job["id"], wait=True)
    assert (job["status"], job["attempts"]) == ("succeeded", 1)


def test_messages_lost_from_the_broker_strand_no_job(tmp_path, postgres, redis):
    addresses = {"database_url": postgres.new_database(), "broker_url": redis.new_broker()}
    with closing(Deployment(tmp_path, lease_s=1, sweep_interval_s=0.1, **addresses)) as deployment:
        api = deployment.client(url=deployment.spawn("serve", "--port", "0").url)
        job_ids = [api.start(QUICK) for _ in range(3)]
        with Redis.from_url(addresses["broker_url"]) as broker:
            until(lambda: broker.llen("myoserve.fit") >= 3)
            broker.flushdb()
        deployment.spawn("worker", "--lane", "fit")
        assert {api.job(job_id, wait=True)["status"] for job_id in job_ids} == {"succeeded"}


def test_an_upload_cut_off_by_a_shutdown_gets_a_problem_and_leaves_no_file(deploy):
    deployment = deploy()
    spooled = f"myoserve-upload-*-{deployment.server.popen.pid}-*"
    with closing(HTTPConnection(deployment.url.removeprefix("http://"), timeout=60)) as call:
        call.request("POST", "/v1/recordings", headers={"Content-Length": "1000"})
        (folder,) = until(lambda: list(Path(tempfile.gettempdir()).glob(spooled)))
        assert deployment.server.stop() == 0
        assert json.load(call.getresponse())["status"] == 503
    assert not folder.exists()


def test_a_stopping_worker_leaves_the_queue_to_others(tmp_path, postgres, redis):
    addresses = {"database_url": postgres.new_database(), "broker_url": redis.new_broker()}
    patient = {"lease_s": 3600, "shutdown_grace_s": 3600}
    with Deployment(tmp_path, **addresses, **patient) as deployment, frozen_workers(deployment):
        api = deployment.api
        until_running(api, api.start(QUICK))
        deployment.worker.popen.terminate()
        deployment.worker.wait_for("stopping")
        job_ids = [api.start(QUICK) for _ in range(5)]
        deployment.spawn("worker")
        assert {api.job(job_id, wait=True)["status"] for job_id in job_ids} == {"succeeded"}
