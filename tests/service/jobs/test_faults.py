"""A short version of the fault benchmark. `test_outages.py` has the freezes."""

from contextlib import closing

import pytest

from tests.support.deployment import Deployment
from tests.support.faults import cluster_storm, sqlite_storm
from tests.support.services import Postgres, Redis

pytestmark = pytest.mark.slow


@pytest.mark.usefixtures("postgres", "redis")
def test_a_cluster_under_faults(tmp_path):
    with Postgres() as postgres, Redis() as redis, closing(Deployment(tmp_path)) as deployment:
        tally = cluster_storm(deployment, postgres, redis, 60, costly_every=4, freezes=False)
    assert tally.acknowledged == 60 and tally.clean, tally


def test_sqlite_under_faults(tmp_path):
    with closing(Deployment(tmp_path)) as deployment:
        tally = sqlite_storm(deployment, 40, costly_every=4, rounds=2)
    assert tally.acknowledged == 40 and tally.clean, tally
