"""Outages of one server.

PostgreSQL is frozen with SIGSTOP. On SQLite the server gets SIGKILL and is started again, under the
clients and jobs of [the fault benchmark](#jobs-under-faults). The full disk is a tmpfs of 64 MB.
"""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from benchmarks.bench_faults import COSTLY_EVERY, storm_row
from benchmarks.harness import Row
from tests.support.deployment import Deployment
from tests.support.disk import on_small_disk, recording_of
from tests.support.faults import sqlite_storm
from tests.support.services import Postgres
from tests.support.waiting import until

JOBS = 1000


def frozen_database(folder, postgres):
    with Deployment(folder, database_url=postgres.new_database(), shutdown_grace_s=5) as deployment:
        with postgres.frozen(), ThreadPoolExecutor(32) as threads:
            answers = list(threads.map(deployment.api.get, ["/v1/jobs"] * 64))
        statuses = {answer.status_code for answer in answers}
        slowest_s = max(answer.elapsed.total_seconds() for answer in answers)
        yield Row(
            "PostgreSQL frozen: the slowest of 64 calls, 32 at a time",
            f"{', '.join(map(str, statuses))} in {slowest_s:.1f} s",
            "503 within 10 s",
            statuses == {503} and slowest_s < 10,
        )
        until(lambda: deployment.api.get("/readyz").is_success)
        with postgres.frozen():
            started = time.monotonic()
            deployment.server.stop()
            seconds = time.monotonic() - started
        yield Row("PostgreSQL frozen: SIGTERM to exit", f"{seconds:.1f} s", "20 s", seconds < 20)


def full_disk(folder):
    with on_small_disk(folder) as (deployment, disk):
        api = deployment.api
        stored = api.upload(recording_of(24))
        until(lambda: disk.database_mb > 24)
        disk.fill()
        before_mb = disk.database_mb
        statuses = (
            api.post_files(recording_of(30)).status_code,
            api.delete(f"/v1/recordings/{stored['id']}").status_code,
        )
        yield Row(
            "SQLite on a full disk: an upload, then an erasure",
            f"{statuses[0]}, {statuses[1]}; the file goes from {before_mb:.1f} to "
            f"{disk.database_mb:.1f} MB",
            "507, 204; it shrinks",
            statuses == (507, 204) and disk.database_mb < 1,
        )


def run():
    with Postgres() as postgres, tempfile.TemporaryDirectory() as folder:
        yield from frozen_database(folder, postgres)
    with tempfile.TemporaryDirectory() as folder, closing(Deployment(folder)) as deployment:
        yield storm_row("SQLite", sqlite_storm(deployment, JOBS, COSTLY_EVERY, rounds=3), JOBS)
    with tempfile.TemporaryDirectory() as folder:
        yield from full_disk(folder)
