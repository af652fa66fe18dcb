import os
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support.deployment import Deployment
from tests.support.services import MissingProgramError, Postgres, Redis

SHARED = Path(__file__).parents[2] / "shared" / "data"
STACKS = ("sqlite-local", "postgres-celery", "sqlite-celery", "postgres-local")


def pytest_addoption(parser):
    parser.addoption(
        "--stack",
        action="append",
        choices=STACKS,
        help=f"The database and runner under the API tests. By default {STACKS[:2]}.",
    )


def pytest_generate_tests(metafunc):
    if "stack" in metafunc.fixturenames:
        stacks = metafunc.config.getoption("stack") or STACKS[:2]
        if metafunc.definition.get_closest_marker("one_stack"):
            stacks = stacks[:1]
        metafunc.parametrize("stack", stacks, scope="session")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skip fails: everything that a test needs must be there."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings, which the project does not ship."""
    if not SHARED.is_dir():
        pytest.skip("The real recordings in ../shared/data are not here.")
    return SHARED


@contextmanager
def started(service):
    try:
        with service:
            yield service
    except MissingProgramError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def postgres():
    with started(Postgres()) as service:
        yield service


@pytest.fixture(scope="session")
def redis():
    with started(Redis()) as service:
        yield service


def stack_settings(stack, request):
    settings = {}
    if "postgres" in stack:
        settings["database_url"] = request.getfixturevalue("postgres").new_database()
    if "celery" in stack:
        settings["broker_url"] = request.getfixturevalue("redis").new_broker()
    return settings


@pytest.fixture(scope="session")
def server(stack, request, tmp_path_factory):
    """A running deployment without keys, which all tests share."""
    with Deployment(tmp_path_factory.mktemp(stack), **stack_settings(stack, request)) as running:
        yield running


@pytest.fixture(scope="session")
def api(server):
    return server.api


@pytest.fixture
def deploy(stack, request, tmp_path_factory):
    """Makes a deployment that is this test's own, with the settings given."""
    with ExitStack() as cleanup:

        def make(start=True, **settings):
            settings = stack_settings(stack, request) | settings
            deployment = Deployment(tmp_path_factory.mktemp(stack), **settings)
            cleanup.callback(deployment.close)
            if start:
                deployment.start()
            return deployment

        yield make
