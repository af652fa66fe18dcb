"""Jobs under faults.

Four clients submit six kinds of job, uploads and the long lane among them, and retry under an
idempotency key until acknowledged. The cluster has two servers and two workers; each in turn gets
SIGKILL and is started again, PostgreSQL is stopped without a checkpoint and restarted, and Redis is
emptied. On SQLite the one server gets SIGKILL. A result is wrong if the job failed, or differs from
the same request's in calm. For a full disk, the server's files are limited to 3 MB.
"""

import tempfile
from contextlib import closing

from benchmarks.harness import Row
from tests.support.deployment import Deployment
from tests.support.faults import cluster_storm, fill_disk, is_intact, sqlite_storm
from tests.support.services import Postgres, Redis


def row(what, tally):
    return Row(
        f"{what}: {tally.acknowledged:,} jobs, {tally.faults} faults",
        f"{tally.lost} lost, {tally.stuck} stuck, {tally.twice} recorded twice, "
        f"{tally.wrong} wrong; {tally.rerun} run again",
        "none lost, stuck or twice",
        tally.clean,
    )


def run():
    with (
        tempfile.TemporaryDirectory() as folder,
        Postgres() as postgres,
        Redis() as redis,
        closing(Deployment(folder)) as deployment,
    ):
        yield row("PostgreSQL and Celery", cluster_storm(deployment, postgres, redis, 1000, 3))
    with tempfile.TemporaryDirectory() as folder, closing(Deployment(folder)) as deployment:
        yield row("SQLite", sqlite_storm(deployment, 1000, 8))
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, lease_s=4) as deployment:
        refusals, _, jobs = fill_disk(deployment)
        statuses = {refusal.status_code for refusal in refusals}
        succeeded = sum(job["status"] == "succeeded" for job in jobs)
        yield Row(
            "SQLite on a full disk",
            f"{len(refusals)} refused with {', '.join(map(str, statuses))}; "
            f"{succeeded} of {len(jobs)} acknowledged jobs succeeded",
            "a clear 5xx, no damage",
            statuses == {507} and succeeded == len(jobs) and is_intact(deployment),
        )
