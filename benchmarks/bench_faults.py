"""Jobs under faults.

Four clients submit seven analyses and retry under an idempotency key until acknowledged. One job in
a hundred is a fit, a measurement or a simulation, some with an upload; the rest take milliseconds.
The cluster has two servers and two workers. Each in turn is frozen for 7 s with SIGSTOP, and each
gets SIGKILL and is started again. PostgreSQL is frozen, made read-only, and restarted without a
checkpoint. Redis is frozen, demoted to a replica, stopped and emptied. A result is wrong if the job
failed, or differs from the same request's in calm. A failure is an answer such as 500, or a process
that ends by itself. `FAULT_JOBS` sets the number of jobs, 10,000 by default, and `FAULT_LIMIT_S`
the time after which no more are submitted, 430 s.
"""

import os
import sys
import tempfile
from contextlib import closing

from benchmarks.harness import Row
from tests.support.deployment import Deployment
from tests.support.faults import cluster_storm
from tests.support.services import Postgres, Redis

JOBS = int(os.environ.get("FAULT_JOBS", 10_000))
LIMIT_S = float(os.environ.get("FAULT_LIMIT_S", 430))
COSTLY_EVERY = 100


def storm_row(what, tally, count):
    return Row(
        f"{what}: {tally.acknowledged:,} jobs, {tally.faults} faults",
        f"{tally.lost} lost, {tally.stuck} stuck, {tally.twice} recorded twice, "
        f"{tally.wrong} wrong, {tally.failures} failures; {tally.rerun} run again",
        f"of {count:,}, none lost, stuck, twice or wrong",
        tally.clean and tally.acknowledged == count,
    )


def run():
    with (
        Postgres() as postgres,
        Redis() as redis,
        tempfile.TemporaryDirectory() as folder,
        closing(Deployment(folder)) as deployment,
    ):
        tally = cluster_storm(deployment, postgres, redis, JOBS, COSTLY_EVERY, limit_s=LIMIT_S)
        print(tally, file=sys.stderr)  # Before anything can go wrong in stopping the cluster.
        yield storm_row("PostgreSQL and Celery", tally, JOBS)
