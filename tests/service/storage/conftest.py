from contextlib import closing

import pytest

from service.settings import Settings
from service.storage.schema import open_database


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def settings(request, tmp_path):
    on_postgres = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    return Settings(data_dir=tmp_path, database_url=url)


@pytest.fixture
def database(settings):
    with closing(open_database(settings)) as opened:
        yield opened
