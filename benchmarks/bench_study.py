"""A study of 100 files, served.

Fatigue of 100 CSV files, each of 8 channels and 60 s at 2 kHz, sent in one call by curl to a server
on SQLite, until its table has been fetched. They come to 0.9 GB, so the upload limit is raised.
The baseline is a loop of `pandas.read_csv` and `scipy.signal.spectrogram`, to the slope of each
channel's median frequency. CPU time is that of the server and all its workers. Memory is their most
together, sampled ten times a second. `STUDY_FILES` sets another number of files.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import scipy

from benchmarks.harness import Row
from compute.emg import synthetic_emg
from tests.support.client import WAIT
from tests.support.deployment import Deployment

N_FILES = int(os.environ.get("STUDY_FILES", "100"))
RATE_HZ, DURATION_S, N_CHANNELS = 2000, 60, 8


def write_files(folder, count):
    """They are links to one file, which neither side can take advantage of."""
    columns = [
        synthetic_emg(30, DURATION_S, RATE_HZ, final_f0_hz=24, rms=0.2, seed=seed)
        for seed in range(N_CHANNELS)
    ]
    header = ",".join(["time (s)", *(f"EMG {index} (mV)" for index in range(N_CHANNELS))])
    table = np.column_stack([np.arange(columns[0].size) / RATE_HZ, *columns])
    paths = [
        Path(folder) / f"S{index // 2}_{('pre', 'post')[index % 2]}.csv" for index in range(count)
    ]
    np.savetxt(paths[0], table, ["%.4f"] + ["%.5f"] * N_CHANNELS, ",", header=header, comments="")
    for path in paths[1:]:
        path.hardlink_to(paths[0])
    return paths


def plain_loop(paths):
    slopes = []
    for path in paths:
        for _, values in pd.read_csv(path).iloc[:, 1:].items():
            hz, times, power = scipy.signal.spectrogram(values.to_numpy(), RATE_HZ, nperseg=RATE_HZ)
            below = power.cumsum(axis=0)
            slopes.append(np.polyfit(times, hz[(below < below[-1] / 2).sum(axis=0)], 1)[0])
    return slopes


def served(deployment, paths):
    """The seconds, the CPU seconds and the most memory."""
    processes = [psutil.Process(deployment.server.popen.pid), *deployment.server.descendants()]
    request = {"analysis": "emg/fatigue", "channels": "all", "pattern": "{subject}_{condition}.csv"}
    command = ["curl", "-sSf", f"{deployment.url}/v1/studies", "-H", f"Prefer: {WAIT['Prefer']}"]
    command += ["--form-string", f"request={json.dumps(request)}"]
    command += [f"-Ffile=@{path}" for path in paths]
    start, start_cpu, most = time.perf_counter(), cpu_seconds(processes), 0
    with subprocess.Popen(command, stdout=subprocess.PIPE) as call:
        while call.poll() is None:
            most = max(most, sum(process.memory_info().rss for process in processes))
            time.sleep(0.1)
        study = json.load(call.stdout)
    while study["status"] in ("queued", "running"):
        study = deployment.api.get(study["links"]["self"], headers=WAIT).json()
    deployment.api.get(study["links"]["table_csv"]).raise_for_status()
    assert study["counts"]["succeeded"] == N_CHANNELS * len(paths), study
    return time.perf_counter() - start, cpu_seconds(processes) - start_cpu, most


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def run():
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, max_upload_mb=1024) as server:
        paths = write_files(folder, N_FILES)
        few = paths[: max(N_FILES // 10, 2)]
        plain_loop(paths[:1])
        served(server, paths[:2])  # Starts every worker.
        *_, memory_of_few = served(server, few)
        ours, ours_cpu, memory = served(server, paths)
        start, start_cpu = time.perf_counter(), time.process_time()
        plain_loop(paths)
        baseline, baseline_cpu = time.perf_counter() - start, time.process_time() - start_cpu
    measured = f"{ours / baseline:.1f} times ({ours:.1f} s against {baseline:.1f} s)"
    yield Row(f"Time for {N_FILES} files", measured, "at most 5 times", ours <= 5 * baseline)
    measured = (
        f"{ours_cpu / baseline_cpu:.1f} times ({ours_cpu:.1f} s against {baseline_cpu:.1f} s)"
    )
    yield Row("CPU time", measured)
    measured = f"{memory / 1e6:.0f} MB, against {memory_of_few / 1e6:.0f} MB for {len(few)} files"
    yield Row("Memory", measured, "flat: within 15%", memory <= 1.15 * memory_of_few)
