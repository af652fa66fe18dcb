"""MAP simulation: accuracy and speed.

The published experiment (96,000 Mahajan cells under 48,000 of bath, five electrodes, 4,500 steps)
is run whole, from set-up to measurement, and compared with an independent solver's traces. The
baselines keep the same cell kernel on the same cores, and solve for Ve by conjugate gradients to
1e-6, starting from the previous step's answer. They are timed on 15 steps spread evenly over the
run, without their set-up, and the quicker of PyAMG's two preconditioners is taken. Memory is the
peak resident size of a new process.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
import pyamg
import scipy
from threadpoolctl import threadpool_limits

from benchmarks.harness import Row, best_seconds
from compute.cardiac.bidomain import Experiment, simulate
from compute.cardiac.bidomain.field import make_field
from compute.cardiac.bidomain.plain import PlainField
from compute.cardiac.bidomain.tissue import Tissue
from compute.cardiac.timing import pulse_steps
from tests.compute.cardiac.slabs import TINY, reference, reference_errors

PUBLISHED = Experiment()
BRIEF = replace(PUBLISHED, settle_ms=20, cycle_length_ms=80)
TENFOLD = replace(BRIEF, tissue_mm=(60, 25, 10), bath_mm=5)
SAMPLED_STEPS = range(150, PUBLISHED.steps, 300)
PULSE = pulse_steps(PUBLISHED.settle_ms, PUBLISHED.stimulus.duration_ms, PUBLISHED.dt_ms)


def seconds(call, *arguments):
    start = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - start


def step_through(threads):
    """The mean time of each part of a step, and Vm before and at each sampled step."""
    field, pairs, times = make_field(PUBLISHED, PUBLISHED.electrodes), [], []
    solve = field.solve
    field.solve = lambda *arguments: times.append(seconds(solve, *arguments))
    with threadpool_limits(1), Tissue(PUBLISHED, threads) as tissue:
        whole = 0.0
        for step in range(PUBLISHED.steps):
            before = tissue.vm
            whole += seconds(tissue.step, field, step in PULSE)
            if step in SAMPLED_STEPS:
                pairs.append((before.copy(), tissue.vm.copy()))
    return whole / PUBLISHED.steps, np.mean(times), pairs


def cells_alone_seconds():
    """A step of the cells on every core, with no field to solve."""
    with Tissue(PUBLISHED) as tissue:
        return np.median(
            [seconds(lambda: (tissue.pool.start(False), tissue.pool.finish())) for _ in range(300)]
        )


def iterative_seconds(pairs):
    """The mean time to solve for Ve, by each preconditioner."""
    plain = PlainField(PUBLISHED, PUBLISHED.electrodes)
    exact = make_field(PUBLISHED, PUBLISHED.electrodes, dtype=np.float64)
    matrix = scipy.sparse.csr_matrix(plain.matrix)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    preconditioners = {
        "Ruge-Stüben": pyamg.ruge_stuben_solver(matrix).aspreconditioner(),
        "smoothed aggregation": pyamg.smoothed_aggregation_solver(matrix).aspreconditioner(),
        "none": None,
    }
    conducts = np.diff(matrix.indptr) > 1

    def solve(vm, start, preconditioner):
        source = plain.source(vm, False)
        _, failed = scipy.sparse.linalg.cg(matrix, source, start, rtol=1e-6, M=preconditioner)
        assert not failed

    times = {name: [] for name in preconditioners}
    for before, vm in pairs:
        exact.solve(before.astype(float), False)
        start = exact.potential().ravel() * conducts
        for name, preconditioner in preconditioners.items():
            times[name].append(seconds(solve, vm, start, preconditioner))
    return {name: np.mean(each) for name, each in times.items()}


def fallback_seconds(pairs):
    field, times = make_field(PUBLISHED, PUBLISHED.electrodes, most_dense_unknowns=0), []
    with threadpool_limits(1):
        for before, vm in pairs:
            field.solve(before, False)
            times.append(seconds(field.solve, vm, False))
    return np.mean(times)


def in_new_process(experiment, cache):
    """The seconds and peak megabytes of a process that runs one experiment. Linux only."""
    script = (
        "import time; from compute.cardiac.bidomain import *; import pickle, sys\n"
        "experiment, start = pickle.load(sys.stdin.buffer), time.perf_counter()\n"
        "simulate(experiment)\n"
        "peak = [line for line in open('/proc/self/status') if line.startswith('VmHWM')]\n"
        "print(time.perf_counter() - start, int(peak[0].split()[1]) / 1024)"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    output = subprocess.check_output(
        [sys.executable, "-c", script], input=pickle.dumps(experiment), env=environment
    )
    return map(float, output.split())


def speed_rows(beat_s):
    one_core_s, field_s, pairs = step_through(1)
    every_core_s, _, _ = step_through(None)
    cells_s, solvers = cells_alone_seconds(), iterative_seconds(pairs)
    plain_s = solvers.pop("none")
    best = min(solvers, key=solvers.get)
    for what, solve_s, target in ((f"PyAMG ({best})", solvers[best], 15), ("plain CG", plain_s, 0)):
        ratio = (solve_s + cells_s) * PUBLISHED.steps / beat_s
        yield Row(
            f"Speed-up of the whole run over {what}",
            f"{ratio:.0f} times ({1e3 * solve_s:.0f} ms a solve)",
            f"{target} times, aiming for 50" if target else "",
            ratio >= target if target else None,
        )
    cells_one_s, count = one_core_s - field_s, PUBLISHED.grid.tissue_cells
    yield Row(
        "A step on every core, and on one",
        f"{1e3 * every_core_s:.2f} ms, {1e3 * one_core_s:.2f} ms",
    )
    yield Row("On one core: Ve", f"{1e3 * field_s:.2f} ms")
    yield Row(
        "On one core: cells and diffusion",
        f"{1e3 * cells_one_s:.2f} ms, {1e9 * cells_one_s / count:.1f} ns a cell",
    )
    yield Row(
        "On every core: resting cells alone",
        f"{1e3 * cells_s:.2f} ms, {1e9 * cells_s / count:.1f} ns a cell",
    )
    yield Row("Ve by the fallback for large layouts", f"{1e3 * fallback_seconds(pairs):.1f} ms")


def size_rows():
    brief_s, tenfold_s = best_seconds(lambda: simulate(BRIEF), lambda: simulate(TENFOLD), repeats=1)
    growth = tenfold_s / brief_s
    yield Row(
        "Time at ten times the cells, over 100 ms", f"{growth:.1f} times", "15 times", growth <= 15
    )
    with tempfile.TemporaryDirectory() as cache:
        (first_s, _), (later_s, _) = in_new_process(TINY, cache), in_new_process(TINY, cache)
        yield Row(
            "A tiny slab in a new process: first, then cached", f"{first_s:.1f} s, {later_s:.1f} s"
        )
        for what, experiment in (("published grid", BRIEF), ("ten times the cells", TENFOLD)):
            _, megabytes = in_new_process(replace(experiment, cycle_length_ms=5), cache)
            yield Row(f"Peak memory, {what}", f"{megabytes:.0f} MB", "1000 MB", megabytes < 1000)


def run():
    reports = []
    simulation = simulate(PUBLISHED, lambda _: reports.append(time.perf_counter()))
    worst = 100 * max(reference_errors(simulation, reference("slab-published")).values())
    yield Row("Worst RMS error of 16 traces, of peak to peak", f"{worst:.4f}%", "2%", worst < 2)
    (beat_s,) = best_seconds(lambda: simulate(PUBLISHED), repeats=2)
    yield Row("The whole run", f"{beat_s:.2f} s")
    yield from speed_rows(beat_s)
    yield from size_rows()
    yield Row("Longest gap between progress reports", f"{1e3 * np.diff(reports).max():.0f} ms")
