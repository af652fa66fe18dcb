"""PostgreSQL as hospitals have it: in the local language, in an old encoding, behind a pooler."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
from alembic import command
from sqlalchemy import select, text

from service.core.problems import SetupError
from service.settings import Settings
from service.storage import claims, erasure, jobs, tables
from service.storage.audit import LOCAL_CALLER
from service.storage.ids import RECORDING
from service.storage.schema import open_database
from tests.support.services import PgBouncer

JOB = jobs.NewJob("a/b", "fit", b"{}", {"名前": "Ærø"}, [], None, None, None)


def opened(url):
    return closing(open_database(Settings(database_url=url)))


def test_retention_goes_by_age_in_a_danish_database_of_the_first_format(postgres):
    url = postgres.new_database("LOCALE_PROVIDER icu ICU_LOCALE 'da'")
    # Danish sorts "aa" after "z", so the cutoff seems later than an id that is 17 s younger.
    cutoff = datetime.fromtimestamp(0x0660000AA000000 / 1e6, UTC)
    times = [cutoff + timedelta(seconds=seconds) for seconds in (-80, 17, 80)]
    old, *young = ids = [RECORDING.new(time) for time in times]
    upgrade = command.upgrade
    with (
        mock.patch.object(command, "upgrade", lambda config, _: upgrade(config, "0001")),
        opened(url) as database,
        database.write() as connection,
    ):
        for one in ids:
            row = text("INSERT INTO recordings VALUES (:id, 'lab', now(), '', '{}')")
            connection.execute(row, {"id": one})
        before = text("SELECT id FROM recordings WHERE id < :cutoff")
        assert connection.scalars(before, {"cutoff": RECORDING.first_at(cutoff)}).all() != [old]
    with opened(url) as database, mock.patch("service.storage.recordings.get"):
        erasure.erase_older(database, cutoff)
        erasure.purge(database)
        with database.read() as connection:
            column = tables.recordings.c.id
            assert connection.scalars(select(column).order_by(column)).all() == young
            languages = text(
                "SELECT table_name, column_name FROM information_schema.columns "
                "WHERE table_schema = 'public' AND column_name ~ '(^|_)id$' "
                "AND column_name <> 'request_id' AND collation_name IS DISTINCT FROM 'C'"
            )
            assert connection.execute(languages).all() == []


def test_an_encoding_works_or_is_named(postgres):
    with pytest.raises(SetupError, match=r"LATIN1.*ENCODING 'UTF8'"):
        open_database(Settings(database_url=postgres.new_database("ENCODING 'LATIN1'")))
    url = postgres.new_database("ENCODING 'SQL_ASCII'")
    with opened(url) as database, database.write() as connection:
        job_id = jobs.insert(connection, LOCAL_CALLER, JOB)
        assert jobs.summary(connection, "default", job_id)["labels"] == JOB.labels


def test_jobs_go_through_a_pooler_that_changes_the_session(postgres):
    def one_job(_):
        with database.write() as connection:
            job_id = jobs.insert(connection, LOCAL_CALLER, JOB)
        with database.write() as connection:
            claim = claims.take(connection, job_id, lease_s=60)
        with database.write() as connection:
            return claims.finish(connection, claim, claims.Outcome(b"{}"))

    with (
        PgBouncer(postgres) as pooler,
        opened(pooler.new_database()) as database,
        ThreadPoolExecutor(4) as threads,
    ):
        assert all(threads.map(one_job, range(60)))
