"""MAP simulation: the Niederer benchmark.

The slab of Niederer et al. (2011) is sent to a server on each grid, as in the
[manual](models/cardiac-simulation.md#the-niederer-benchmark). Each row gives the activation times
of P1 to P9 in ms, and the worst error against an independent solver of the same scheme, as a share
of the tolerance (0.5%, or 0.05 ms). Memory is the peak resident size of the server's largest
process, on Linux. This benchmark takes a few minutes.
"""

import re
import tempfile
from pathlib import Path

import psutil

from benchmarks.harness import Row
from tests.compute.cardiac import niederer
from tests.support.deployment import Deployment


def largest_peak_mb():
    statuses = [
        Path(f"/proc/{child.pid}/status").read_text()
        for child in psutil.Process().children(recursive=True)
    ]
    return max(int(kb) for each in statuses for kb in re.findall(r"VmHWM:\s*(\d+)", each)) / 1024


def run():
    with tempfile.TemporaryDirectory() as folder, Deployment(folder) as deployment:
        for grid, expected_ms in niederer.ACTIVATION_MS.items():
            job_id = deployment.api.start("map/simulate", niederer.request(*grid))
            while (job := deployment.api.job(job_id, wait=True))["status"] in ("queued", "running"):
                pass
            result = job["result"]
            share = niederer.share_of_tolerance(result, expected_ms)
            times = ", ".join(f"{probe['activation_ms']:.2f}" for probe in result["probes"])
            what = f"Δx {grid[0]} mm, Δt {grid[1]} ms" + ", bidomain" * grid[2]
            yield Row(what, f"{times}; {share:.0%} of the tolerance", "100%", share <= 1)
        megabytes = largest_peak_mb()
        yield Row(
            "Peak memory, up to the finest grid", f"{megabytes:.0f} MB", "1000 MB", megabytes < 1000
        )
