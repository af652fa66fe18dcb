"""Round trip of a stored job.

One httpx client posts `emg/planck-predict` and gets the finished, stored job; in turn it posts to a
bare FastAPI route that commits one row to SQLite. Both use the write-ahead log and sync each
commit. Medians of 500 calls.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import httpx

from benchmarks.harness import Row
from tests.support.deployment import Deployment
from tests.support.waiting import free_port, until
from tests.support.work import QUICK


def seconds(client, path):
    start = time.perf_counter()
    assert client.post(path, json={}).status_code == 200
    return time.perf_counter() - start


def answers(client):
    with suppress(httpx.TransportError):
        return client.post("/jobs", json={})


def run():
    with tempfile.TemporaryDirectory() as folder, Deployment(folder) as deployment:
        port = str(free_port())
        command = [sys.executable, "-m", "benchmarks.bare_app", f"{folder}/bare.db", port]
        with subprocess.Popen(command) as bare_server:
            try:
                bare = deployment.client(url=f"http://127.0.0.1:{port}")
                until(lambda: answers(bare))
                pairs = [
                    (seconds(deployment.api, f"/v1/{QUICK}"), seconds(bare, "/jobs"))
                    for _ in range(550)
                ]
            finally:
                bare_server.terminate()
    ours, baseline = map(statistics.median, zip(*pairs[50:], strict=True))
    measured = f"{ours / baseline:.1f} times ({1e3 * ours:.1f} ms against {1e3 * baseline:.1f} ms)"
    yield Row("Against the bare route", measured, "at most 2.5 times", ours <= 2.5 * baseline)
