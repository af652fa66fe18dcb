from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from service.settings import Settings
from service.storage import claims, documents, jobs
from service.storage.audit import LOCAL_CALLER, Caller
from service.storage.claims import Outcome
from service.storage.schema import open_database


@pytest.fixture
def job_id(database):
    job = jobs.NewJob("a/b", "fit", documents.pack({"request": {}}), {}, [], None, None, None)
    with database.write() as connection:
        return jobs.insert(connection, LOCAL_CALLER, job)


def outcome(value):
    return Outcome(documents.pack({"result": value}))


def test_of_many_runners_one_gets_the_job(database, job_id):
    def take(_):
        with database.write() as connection:
            return claims.take(connection, job_id, lease_s=60)

    with ThreadPoolExecutor(8) as threads:
        assert sum(claim is not None for claim in threads.map(take, range(8))) == 1


def test_a_runner_that_lost_its_claim_writes_nothing(database, job_id):
    with database.write() as connection:
        stale = claims.take(connection, job_id, lease_s=-1)
        assert claims.lapsed(connection) == [stale]
        assert claims.give_up(connection, stale, max_attempts=2)
        fresh = claims.take(connection, job_id, lease_s=60)
        assert claims.lapsed(connection) == []
        assert not claims.renew(connection, stale, 60, 0.5, None)
        assert not claims.finish(connection, stale, outcome("stale"))
        assert claims.finish(connection, fresh, outcome("fresh"))
        assert not claims.finish(connection, fresh, outcome("twice"))
        assert jobs.get(connection, "default", job_id)["result"] == "fresh"


def test_a_cancelled_job_takes_no_result(database, job_id):
    with database.write() as connection:
        claim = claims.take(connection, job_id, lease_s=60)
        jobs.cancel(connection, LOCAL_CALLER, job_id)
        assert not claims.is_held(connection, claim)
        assert not claims.finish(connection, claim, outcome("late"))
        assert jobs.get(connection, "default", job_id)["status"] == "cancelled"


def test_a_job_that_keeps_being_interrupted_fails(database, job_id):
    with database.write() as connection:
        while claim := claims.take(connection, job_id, lease_s=-1):
            claims.give_up(connection, claim, max_attempts=3)
        job = jobs.get(connection, "default", job_id)
    assert (job["status"], job["attempts"]) == ("failed", 3)
    assert "interrupted 3 times" in job["error"]["detail"]


def test_projects_take_turns_and_newcomers_starve_nobody(database):
    job = jobs.NewJob("a/b", "fit", b"{}", {}, [], None, None, None)
    with database.write() as connection:

        def submit(project):
            return jobs.insert(connection, Caller(project, "test"), job)

        def take():
            return claims.take(connection, claims.next_in_turn(connection, "fit"), lease_s=60)

        flood = [submit("a") for _ in range(20)]
        for project in "bbbc":
            submit(project)
        taken = [take() for _ in range(9)]
        assert "".join(claim.project for claim in taken) == "aabcababa"
        for project in "bc" * 10:  # Each comes back as soon as there is room.
            submit(project)
            taken.append(take())
        assert claims.next_in_turn(connection, "long") is None
    of_flood = [claim.job_id for claim in taken if claim.project == "a"]
    assert len(of_flood) > 10 and of_flood == flood[: len(of_flood)]


def test_writes_wait_for_the_disk_again_after_an_unsynced_one(tmp_path):
    def synchronous(connection):
        return connection.exec_driver_sql("PRAGMA synchronous").scalar_one()

    with closing(open_database(Settings(data_dir=tmp_path))) as database:
        with pytest.raises(ZeroDivisionError), database.write_unsynced() as connection:
            assert synchronous(connection) == 1
            raise ZeroDivisionError
        with database.write() as connection:
            assert synchronous(connection) == 2


def test_a_job_that_is_put_off_lets_others_go_first(database, job_id):
    with database.write() as connection:
        claims.give_up(connection, claims.take(connection, job_id, 60), 3, delay_s=3600)
        assert claims.next_in_turn(connection, "fit") is None
        other = jobs.NewJob("a/b", "fit", b"{}", {}, [], None, None, None)
        other_id = jobs.insert(connection, LOCAL_CALLER, other)
        assert claims.next_in_turn(connection, "fit") == other_id
        assert claims.next_in_turn(connection, "fit", only={job_id}) is None
