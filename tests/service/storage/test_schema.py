from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from service.core.problems import SetupError
from service.settings import Settings
from service.storage.schema import open_database
from service.storage.tables import metadata
from tests.support.waiting import free_port


def test_the_migrations_make_the_tables_that_the_code_declares(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_newer_schema_is_refused(settings, database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match=r"9999.*newer.*Upgrade"):
        open_database(settings)


@pytest.mark.every_stack
def test_processes_that_start_together_migrate_once(deploy):
    deployment = deploy(start=False)
    with ThreadPoolExecutor(4) as threads:
        keys = list(threads.map(deployment.create_key, "abcd"))
    assert len(set(keys)) == len(deployment.command("keys", "list").stdout.splitlines()) == 4


def test_what_cannot_be_opened_is_named_without_its_password(tmp_path):
    (tmp_path / "myoserve.db").write_text("This is not a database. " * 100)
    with pytest.raises(SetupError, match="not a database"):
        open_database(Settings(data_dir=tmp_path))
    for url in (f"postgresql://me:hunter2@127.0.0.1:{free_port()}/x", "mysql://me:hunter2@x", "x"):
        with pytest.raises(SetupError) as refusal:
            open_database(Settings(database_url=url))
        assert "hunter2" not in str(refusal.value)
