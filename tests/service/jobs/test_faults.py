"""A short version of the fault benchmark."""

import sys
from contextlib import closing

import pytest

from tests.support.client import kind
from tests.support.deployment import Deployment
from tests.support.faults import cluster_storm, fill_disk, is_intact, sqlite_storm
from tests.support.services import Postgres, Redis

pytestmark = pytest.mark.slow


@pytest.mark.usefixtures("postgres", "redis")
def test_a_cluster_under_faults(tmp_path):
    with Postgres() as postgres, Redis() as redis, closing(Deployment(tmp_path)) as deployment:
        tally = cluster_storm(deployment, postgres, redis, count=60, rounds=1)
    assert tally.acknowledged == 60 and tally.clean, tally


def test_sqlite_under_faults(tmp_path):
    with closing(Deployment(tmp_path)) as deployment:
        tally = sqlite_storm(deployment, count=40, rounds=2)
    assert tally.acknowledged == 40 and tally.clean, tally


@pytest.mark.skipif(sys.platform != "linux", reason="Limits another process's file size.")
def test_a_full_disk_is_said_and_damages_nothing(tmp_path):
    with Deployment(tmp_path, lease_s=2, sweep_interval_s=0.1) as deployment:
        refusals, read_while_full, jobs = fill_disk(deployment)
        assert {(one.status_code, kind(one)) for one in refusals} == {(507, "storage-full")}
        assert read_while_full["result"]
        assert {job["status"] for job in jobs} == {"succeeded"}
        assert len(deployment.api.get("/v1/jobs?limit=500").json()["items"]) == len(jobs)
        assert is_intact(deployment)
