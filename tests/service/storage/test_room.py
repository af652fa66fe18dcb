"""A full disk, the return of room to it, and a project's quota."""

import lzma
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import func, select

from service.settings import MEGABYTE, Settings
from service.storage import documents, erasure, jobs, maintenance, tables
from service.storage.audit import LOCAL_CALLER
from service.storage.schema import open_database
from tests.support.client import NO_WAIT, expect, kind
from tests.support.disk import on_small_disk, recording_of
from tests.support.in_process import in_process
from tests.support.studies import post_study
from tests.support.waiting import until
from tests.support.work import FIT, QUICK, SMALL_FILE, frozen_workers, until_running

FORMAT_1 = Path(__file__).parent / "released" / "format_1.db.xz"


@pytest.mark.slow
def test_on_a_full_disk_erasing_works_and_returns_the_room(tmp_path):
    with on_small_disk(tmp_path, lease_s=2, sweep_interval_s=0.1) as (deployment, disk):
        api = deployment.api
        large, kept = api.upload(recording_of(20)), api.upload(recording_of(8))
        last_second = api.channel(kept["id"], 0, start_s=1047)
        until(lambda: disk.database_mb > 28)
        with frozen_workers(deployment):
            waiting = until_running(api, api.start(QUICK))
            disk.fill()
        refusal = api.post_files(recording_of(40))
        assert (refusal.status_code, kind(refusal)) == (507, "storage-full")
        assert api.get("/readyz").is_success  # Or no proxy would pass the DELETE on.
        disk.fill()
        assert api.delete(f"/v1/recordings/{large['id']}").status_code == 204
        until(lambda: disk.database_mb < 10)
        assert api.job(waiting["id"], wait=True)["status"] == "succeeded"
        assert api.channel(kept["id"], 0, start_s=1047) == last_second
        api.upload(recording_of(6))

        statuses = {api.post_files(recording_of(size)).status_code for size in (5, 5, 3, 1, 1)}
        assert statuses <= {201, 507}
        disk.fill()
        deployment.kill()
        deployment.settings["retention_days"] = 1e-9
        deployment.start()
        until(lambda: disk.database_mb < 2)
        assert deployment.api.get("/v1/recordings").json()["items"] == []


@pytest.mark.slow
def test_on_a_full_disk_a_large_study_can_be_erased(tmp_path):
    with on_small_disk(tmp_path) as (deployment, disk):
        api = deployment.api
        rows = [{"recording_id": api.upload(SMALL_FILE)["id"]}] * 3000
        request = {"analysis": FIT, "recordings": rows}
        study = expect(post_study(api, request, headers=NO_WAIT), 202)
        expect(api.post(study["links"]["cancel"]), 200)
        until(lambda: disk.database_mb > 8)
        disk.fill()
        assert api.delete(study["links"]["self"]).status_code == 204
        assert api.get(study["links"]["self"]).status_code == 404
        assert expect(api.get("/v1/jobs"), 200)["items"] == []


def store(database, megabytes):
    submission = documents.pack({"request": "x" * int(megabytes * MEGABYTE)})
    job = jobs.NewJob("a/b", "fit", submission, {"a": "b"}, [], None, "key", "fingerprint")
    with database.write() as connection:
        return jobs.insert(connection, LOCAL_CALLER, job)


def test_an_erasure_that_was_cut_short_shows_nothing_and_is_finished_later(database):
    job_id = store(database, 3.5)
    with database.write() as connection:
        jobs.erase(connection, LOCAL_CALLER, job_id)
        assert jobs.find(connection, "default", job_id) is None
        assert jobs.with_idempotency_key(connection, "default", "key") is None
        assert jobs.count_unfinished(connection) == {}
    erasure.purge_if_needed(database)
    with database.read() as connection:
        for table in (tables.jobs, tables.job_chunks, tables.job_labels):
            assert connection.scalar(select(func.count()).select_from(table)) == 0


def test_a_file_of_the_first_format_is_counted_and_can_be_made_to_shrink(tmp_path):
    path = tmp_path / "myoserve.db"
    path.write_bytes(lzma.decompress(FORMAT_1.read_bytes()))

    def store_and_erase():
        job_id = store(database, 4)
        with database.write() as connection:
            jobs.erase(connection, LOCAL_CALLER, job_id)
        erasure.purge(database)

    with closing(open_database(Settings(data_dir=tmp_path))) as database:
        with database.read() as connection:
            counted = connection.scalar(select(func.sum(tables.jobs.c.stored_bytes)))
            assert counted == connection.scalar(
                select(func.sum(func.length(tables.job_chunks.c.data)))
            )
        store_and_erase()
        before, after = maintenance.compact(database)
        assert before - after > 3 * MEGABYTE
        store_and_erase()
        assert path.stat().st_size < after + MEGABYTE / 4


@pytest.mark.slow
def test_a_quota_refuses_until_something_is_erased(settings):
    with in_process(settings.data_dir, database_url=settings.database_url, max_project_mb=1) as api:
        first = api.upload(recording_of(0.9))
        for refusal in (
            api.post_files(recording_of(0.2)),
            api.submit("emg/planck-fit", None, [recording_of(0.2)]),
        ):
            assert (refusal.status_code, kind(refusal)) == (507, "quota-exceeded")
            assert "MYOSERVE_MAX_PROJECT_MB" in refusal.json()["detail"]
        api.upload(SMALL_FILE)
        assert len(expect(api.get("/v1/recordings"), 200)["items"]) == 2
        api.delete(f"/v1/recordings/{first['id']}")
        api.upload(recording_of(0.9))


@pytest.mark.slow
def test_a_recording_that_a_job_makes_is_held_to_the_quota(tmp_path):
    small = {"duration_s": 1, "muscle": {"n_fibres": 500, "width_mm": 8}, "pool": {"n_units": 5}}
    with in_process(tmp_path, max_project_mb=1) as api:
        filler = api.upload(recording_of(0.99))
        refusal = api.submit("emg/simulate", small)
        assert kind(refusal) == "quota-exceeded"
        assert api.job(refusal.json()["job_id"])["status"] == "failed"
        assert len(expect(api.get("/v1/recordings"), 200)["items"]) == 1
        api.delete(f"/v1/recordings/{filler['id']}")
        api.run("emg/simulate", small)
