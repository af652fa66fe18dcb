"""Backup, restore and retention."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from service.settings import Settings
from service.storage import keys
from service.storage.schema import open_database
from service.storage.tables import api_keys, audit_events
from tests.support.client import expect
from tests.support.deployment import Deployment
from tests.support.waiting import until
from tests.support.work import EMG_FILE, FIT, QUICK, frozen_workers, until_running


@pytest.mark.slow
def test_a_backup_taken_under_load_restores(tmp_path):
    copy = tmp_path / "restored" / "data" / "myoserve.db"
    copy.parent.mkdir(parents=True)
    with Deployment(tmp_path) as live, ThreadPoolExecutor(1) as threads:
        job = live.api.run(FIT, None, [EMG_FILE])
        plot = live.api.get(job["links"]["plot_png"]).content
        done = threading.Event()

        def keep_writing():
            for _ in range(400):
                if not done.is_set():
                    live.api.run(QUICK)

        writer = threads.submit(keep_writing)
        backup = live.command("backup", copy)
        done.set()
        writer.result()
        assert backup.returncode == 0, backup.stderr
        assert "exists already" in live.command("backup", copy).stderr
    assert list(copy.parent.iterdir()) == [copy]

    with Deployment(tmp_path / "restored") as restored:
        api = restored.api
        assert api.job(job["id"]) == job
        assert api.get(job["links"]["plot_png"]).content == plot
        assert api.run(FIT, job["request"])["result"] == job["result"]
        for listed in api.get("/v1/jobs").json()["items"]:
            assert api.job(listed["id"], wait=True)["status"] == "succeeded"


@pytest.mark.every_stack
def test_retention_erases_old_data_but_not_what_a_job_still_needs(deploy):
    deployment = deploy(fit_workers=1, sweep_interval_s=0.05)
    old = deployment.api.run(FIT, None, [EMG_FILE])
    needed = deployment.api.upload(EMG_FILE)["id"]
    with frozen_workers(deployment):
        waiting = deployment.api.start(FIT, {"signal": {"recording_id": needed}})
        until_running(deployment.api, waiting)
        deployment.settings["retention_days"] = 1e-9
        api = deployment.client(url=deployment.spawn("serve", "--port", "0").url)

        def left(what):
            return [item["id"] for item in api.get(f"/v1/{what}").json()["items"]]

        until(lambda: (left("jobs"), left("recordings")) == ([waiting], [needed]))
    until(lambda: left("jobs") == left("recordings") == [])
    events = expect(api.get("/v1/audit?actor=retention"), 200)["items"]
    assert {old["id"], needed, waiting} <= {event["target"] for event in events}


def test_an_erasure_that_a_reader_holds_up_is_finished_later(tmp_path):
    def on_disk():
        return any(b"erase-me" in path.read_bytes() for path in tmp_path.iterdir())

    with closing(open_database(Settings(data_dir=tmp_path))) as database:
        with database.write() as connection:
            keys.create(connection, "erase-me", read_only=False)
        with database.read() as reader:
            assert keys.any_exists(reader)
            with database.write() as connection:
                for table in (api_keys, audit_events):
                    connection.execute(table.delete())
            database.checkpoint(scrub=True)
        database.checkpoint()
        assert not on_disk()
