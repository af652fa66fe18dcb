"""Load and scale.

Under load, 50 clients each run `emg/planck-fit` on a stored 20 s recording, one call after another
for 20 s, while a published-size simulation runs and another process calls `/healthz` every 20 ms.
Throughput is the same fit from 16 clients, with every process and the clients on the same two
cores. Listing takes the slowest of five queries (first page, a page in the middle, by analysis, by
status, by label), each the best of 20, on two servers in turn.
"""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context

import numpy as np

from benchmarks.harness import Row, best_seconds
from service.storage.ids import JOB, now
from service.storage.tables import job_labels, jobs
from tests.support.client import Api
from tests.support.deployment import Deployment
from tests.support.services import Postgres, Redis
from tests.support.work import EMG_FILE, FIT, LONG, QUICK, until_job


def repeat(url, call, seconds, pause_s=0.0):
    """How long each call took, of as many as fit into the time."""
    durations = []
    with Api(url) as api:
        deadline = time.perf_counter() + seconds
        while (start := time.perf_counter()) < deadline:
            call(api)
            durations.append(time.perf_counter() - start)
            time.sleep(pause_s)
    return durations


def check_health(api):
    api.get("/healthz").raise_for_status()


def fits(deployment, clients, seconds):
    request = {"signal": {"recording_id": deployment.api.upload(EMG_FILE)["id"]}}
    client = partial(repeat, deployment.url, lambda api: api.run(FIT, request), seconds)
    with ThreadPoolExecutor(clients) as threads:
        running = [threads.submit(client) for _ in range(clients)]
        return [duration for one in running for duration in one.result()]


def under_load():
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(folder) as deployment,
        ProcessPoolExecutor(1, get_context("spawn")) as prober,
    ):
        simulation = deployment.api.start(*LONG)
        until_job(deployment.api, simulation, lambda job: job["progress"] > 0)
        prober.submit(repeat, deployment.url, check_health, 0.1).result()
        probes = prober.submit(repeat, deployment.url, check_health, 20, 0.02)
        durations = fits(deployment, clients=50, seconds=20)
        p99_ms = 1e3 * np.percentile(probes.result(), 99)
        assert deployment.api.job(simulation)["status"] == "running"
    yield Row("`/healthz` p99 under load", f"{p99_ms:.0f} ms", "under 100 ms", p99_ms < 100)
    measured = f"{len(durations):,}, the slowest in {max(durations):.1f} s"
    yield Row("Fits returned meanwhile", measured, "all", True)


def throughput(what, more_workers=0, **settings):
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, **settings) as deployment:
        for _ in range(more_workers):
            deployment.spawn("worker", "--lane", "fit").wait_for("working")
        fits(deployment, clients=4, seconds=4)
        start = time.perf_counter()
        rate = len(fits(deployment, clients=16, seconds=6)) / (time.perf_counter() - start)
    return Row(f"Jobs a second, {what}", f"{rate:.0f}")


def store_copies(deployment, count):
    """Fill the tables that a list reads with copies of a real job's row."""
    with deployment.database() as database, database.write() as connection:
        model = dict(connection.execute(jobs.select().limit(1)).mappings().one())
        ids = [JOB.new(now()) for _ in range(count)]
        connection.execute(jobs.insert(), [model | {"id": one} for one in ids])
        connection.execute(job_labels.insert(), [{"job_id": one, "label": "a=b"} for one in ids])
        if connection.dialect.name == "postgresql":  # As autovacuum soon would.
            connection.exec_driver_sql("ANALYZE")
    return ids[count // 2]


def listing(what, new_database=lambda: ""):
    calls = []
    with ExitStack() as stack:
        for count in (1000, 100_000):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            settings = {"database_url": url} if (url := new_database()) else {}
            one = stack.enter_context(Deployment(folder, **settings))
            one.api.run(QUICK, {"labels": {"a": "b"}})
            middle = store_copies(one, count - 1)
            queries = ["", f"cursor={middle}", f"analysis={QUICK}", "status=succeeded", "label=a=b"]
            calls += [partial(one.api.get, f"/v1/jobs?{query}") for query in queries]
        assert all(len(call().json()["items"]) == 50 for call in calls)
        few, many = np.reshape(best_seconds(*calls, repeats=20), (2, -1)).max(axis=1).tolist()
    measured = f"{many / few:.2f} times ({1e3 * many:.1f} ms against {1e3 * few:.1f} ms)"
    title = f"Listing 100,000 jobs against 1,000, {what}"
    return Row(title, measured, "as fast (within 1.2)", many < 1.2 * few)


def run():
    yield from under_load()
    for workers in (1, 2):
        yield throughput(f"SQLite, {workers} local worker(s)", fit_workers=workers)
    with Postgres() as postgres, Redis() as redis:
        for workers in (1, 2):
            cluster = {"database_url": postgres.new_database(), "broker_url": redis.new_broker()}
            what = f"PostgreSQL, {workers} Celery worker(s) of one process"
            yield throughput(what, workers - 1, fit_workers=1, **cluster)
        yield listing("PostgreSQL", postgres.new_database)
    yield listing("SQLite")
