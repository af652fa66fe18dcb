"""How many CPUs this process may really use, which in a container is fewer than it can see."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def allowed_cpus(root: Path = Path("/")) -> int:
    """Count the CPUs that the process may run on, within any quota of its control groups.

    Parameters
    ----------
    root
        The folder that holds Linux's `proc` and `sys`.

    Returns
    -------
    int
        At least 1. A quota of 1.5 CPUs counts as 2.
    """
    has_affinity = hasattr(os, "sched_getaffinity")
    visible = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return math.ceil(min([visible, *_quotas(root)]))


def use_one_blas_thread() -> None:
    """Keep NumPy and SciPy to one thread, in any process that has yet to import them.

    On import each starts a thread for every CPU that it sees, with a buffer of tens of megabytes.
    Limiting the threads afterwards does not free those.
    """
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


def _quotas(root: Path) -> Iterator[float]:
    """The quota, in CPUs, of each control group that holds this process and has one."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if not controllers:  # Version 2
            mount, files = "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):  # A container sees its own group at the top.
            with suppress(OSError, ValueError):  # No quota is written "max", or -1.
                text = " ".join((root / mount / folder / file).read_text() for file in files)
                quota_us, period_us = map(int, text.split())
                if quota_us > 0:
                    yield quota_us / period_us
