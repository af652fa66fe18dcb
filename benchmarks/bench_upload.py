"""Upload of a 100 MB CSV.

A time column and eight channels, sent by curl to a server on SQLite, until its 201. The baseline is
`pandas.read_csv` of the same file, which uses both cores; each is the best of five. Memory is the
most by which the server and all its workers together grew, sampled every 10 ms during a first
upload, while `/healthz` is called as often.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Row, best_seconds
from tests.support.deployment import Deployment

ROWS = 1_180_000


def write_csv(path):
    noise = np.random.default_rng(0).normal(scale=0.2, size=(ROWS, 8))
    header = ",".join(["time (s)", *(f"EMG {index} (mV)" for index in range(8))])
    table = np.column_stack([np.arange(ROWS) / 2000, noise])
    np.savetxt(path, table, ["%.4f"] + ["%.6f"] * 8, ",", header=header, comments="")


def read_on_one_thread(path):
    with pd.option_context("mode.max_threads", 1):
        pd.read_csv(path)


def watch(command, deployment):
    """The growth in resident memory, and the slowest health check, while `command` runs."""
    processes = [psutil.Process(deployment.server.popen.pid), *deployment.server.descendants()]
    resident, slowest = [], 0.0

    def sample():
        resident.append(sum(process.memory_info().rss for process in processes))

    sample()
    with subprocess.Popen(command) as upload:
        while upload.poll() is None:
            start = time.perf_counter()
            deployment.api.get("/healthz").raise_for_status()
            slowest = max(slowest, time.perf_counter() - start)
            sample()
            time.sleep(0.01)
    assert upload.returncode == 0
    return max(resident) - resident[0], slowest


def run():
    with tempfile.TemporaryDirectory() as folder, Deployment(folder) as deployment:
        path = Path(folder) / "large.csv"
        write_csv(path)
        address = f"{deployment.url}/v1/recordings"
        command = ["curl", "-sSf", "-o", f"{folder}/answer", "-F", f"file=@{path}", address]
        grown, slowest = watch(command, deployment)
        ours, baseline, serial = best_seconds(
            lambda: subprocess.run(command, check=True),
            lambda: pd.read_csv(path),
            lambda: read_on_one_thread(path),
        )
        size = path.stat().st_size
    measured = f"{ours / baseline:.1f} times ({ours:.2f} s against {baseline:.2f} s)"
    yield Row("Time against pandas", measured, "at most 3 times", ours <= 3 * baseline)
    yield Row("Time against pandas on one thread", f"{ours / serial:.1f} times ({serial:.2f} s)")
    measured = f"{grown / size:.1f} times ({size / 1e6:.0f} MB file)"
    yield Row("Memory against the file", measured, "under 4 times", grown < 4 * size)
    yield Row("Slowest `/healthz` meanwhile", f"{1e3 * slowest:.0f} ms", "answers", slowest < 1)
