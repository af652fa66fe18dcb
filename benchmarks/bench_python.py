"""Python and the command line, with no server.

Each call is a new process, timed from its start to its exit. CPU time includes its children.
One file: `emg/planck-fit` of `examples/synthetic_emg.csv`, against a script that imports pandas and
SciPy, reads the file and calls Welch; the best of three. A study: the files and the plain loop of
"A study of 100 files, served", once each. Its memory is the most that the process and its children
held together, sampled ten times a second. `STUDY_FILES` sets another number of files.
"""

import inspect
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

from benchmarks import bench_study
from benchmarks.harness import Row
from tests.support.deployment import MYOSERVE
from tests.support.work import EMG_FILE, FIT

WELCH = """import sys, pandas, scipy.signal
table = pandas.read_csv(sys.argv[1], skiprows=3)
scipy.signal.welch(table.iloc[:, -1].to_numpy(), 1000)"""
RUN = f"import sys, myoserve; myoserve.run('{FIT}', sys.argv[1]).result"
LOOP = f"""import sys, numpy as np, pandas as pd, scipy
RATE_HZ = {bench_study.RATE_HZ}
{inspect.getsource(bench_study.plain_loop)}
plain_loop(sys.argv[1:])"""
STUDY = """import sys, myoserve
study = myoserve.study("emg/fatigue", sys.argv[1:], pattern="{subject}_{condition}", channels="all")
assert list(study.table["status"]) == ["succeeded"] * 8 * len(sys.argv[1:])"""


def python(code, *arguments):
    return [sys.executable, "-c", code, *arguments]


def cost(command, folder, *, with_memory=False):
    """The seconds, the CPU seconds and the most memory."""
    environment = os.environ | {"MYOSERVE_DATA_DIR": folder, "MYOSERVE_URL": ""}
    start, start_cpu, most = time.perf_counter(), children_cpu(), 0
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as call:
        while with_memory and call.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(call.pid)
                most = max(most, sum(x.memory_info().rss for x in [parent, *parent.children()]))
            time.sleep(0.1)
    assert call.returncode == 0
    return time.perf_counter() - start, children_cpu() - start_cpu, most


def children_cpu():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def compared(what, ours, baseline, target):
    for index, (clock, goal) in enumerate([("time", target), ("CPU time", None)]):
        ratio = ours[index] / baseline[index]
        measured = f"{ratio:.1f} times ({ours[index]:.1f} s against {baseline[index]:.1f} s)"
        verdict = (f"at most {goal} times", ratio <= goal) if goal else ()
        yield Row(f"{what}: {clock}", measured, *verdict)


def one_file(folder, repeats=3):
    commands = python(WELCH, EMG_FILE), [*MYOSERVE, "run", FIT, EMG_FILE], python(RUN, EMG_FILE)
    rounds = [[cost(command, folder) for command in commands] for _ in range(repeats)]
    baseline, command, call = map(min, zip(*rounds, strict=True))
    yield from compared("`myoserve run` on one file", command, baseline, 2.5)
    yield from compared("`myoserve.run` on one file", call, baseline, 1.5)


def study(folder):
    paths = bench_study.write_files(folder, bench_study.N_FILES)
    few = paths[: max(len(paths) // 10, 2)]
    *_, memory_of_few = cost(python(STUDY, *few), folder, with_memory=True)
    ours = cost(python(STUDY, *paths), folder, with_memory=True)
    what = f"`myoserve.study` of {len(paths)} files"
    yield from compared(what, ours, cost(python(LOOP, *paths), folder), 3)
    measured = f"{ours[2] / 1e6:.0f} MB, against {memory_of_few / 1e6:.0f} MB for {len(few)} files"
    yield Row(f"{what}: memory", measured, "flat: within 15%", ours[2] <= 1.15 * memory_of_few)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from one_file(folder)
        yield from study(folder)
