"""Shared fixtures, and the rules for which tests are slow, may skip and run on which stack."""

import os
from contextlib import ExitStack, contextmanager

import pytest

from tests.support import real_files
from tests.support.deployment import ROOT, Deployment
from tests.support.services import MissingProgramError, Postgres, Redis

STACKS = ("sqlite-local", "postgres-celery", "sqlite-celery", "postgres-local")
REAL_FILE_FIXTURES = {"real_data", "field_data", "cases"}
SLOW_FIXTURES = {"postgres", "redis", "browser", "deploy", *REAL_FILE_FIXTURES}
KERNEL_TESTS = ROOT / "tests" / "compute" / "cardiac"
LONGEST_ID = 80


def pytest_addoption(parser):
    parser.addoption(
        "--stack",
        action="append",
        choices=STACKS,
        help=f"The database and runner under the API tests. By default {STACKS[:2]}, of which "
        "only tests marked every_stack get more than the first.",
    )


def pytest_configure():
    """Tests and the servers that they start compile each kernel once, and take a core each."""
    os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".pytest_cache" / "numba"))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_generate_tests(metafunc):
    if "stack" in metafunc.fixturenames:
        stacks = metafunc.config.getoption("stack") or STACKS[:2]
        if not metafunc.definition.get_closest_marker("every_stack"):
            stacks = stacks[:1]
        marked = [
            pytest.param(stack, marks=() if stack == STACKS[0] else pytest.mark.slow)
            for stack in stacks
        ]
        metafunc.parametrize("stack", marked, scope="session")


def pytest_make_parametrize_id(val, argname):
    """A file's content makes a poor name: it is long, and a timestamp in it varies by process."""
    if isinstance(val, bytes) or (isinstance(val, str) and len(val) > LONGEST_ID):
        return argname
    return None


def pytest_itemcollected(item):
    if SLOW_FIXTURES.intersection(item.fixturenames):
        item.add_marker("slow")
    if not item.get_closest_marker("xdist_group"):
        item.add_marker(pytest.mark.xdist_group(group_of(item)))


def group_of(item):
    """Tests that share a module's fixtures, kernels or a cluster run in the same process."""
    if item.path.is_relative_to(KERNEL_TESTS):
        return "kernels"
    stack = item.callspec.params.get("stack") if hasattr(item, "callspec") else None
    if stack not in (None, STACKS[0]) and "server" in item.fixturenames:
        return stack
    return item.nodeid.partition("::")[0]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    lacks_real_files = REAL_FILE_FIXTURES.intersection(item.fixturenames) and not real_files.FOLDER
    return report if lacks_real_files else failing_a_skip_in_ci(report)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return failing_a_skip_in_ci((yield))


def failing_a_skip_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


def real_folder(name):
    if not real_files.FOLDER:
        pytest.skip(f"{real_files.VARIABLE} names no folder of real recordings.")
    return real_files.FOLDER / name


@pytest.fixture(scope="session")
def real_data():
    """Public recordings, with the right answers in each folder's expected.json."""
    return real_folder("data")


@pytest.fixture(scope="session")
def field_data():
    """More of them, many of them awkward."""
    return real_folder("field-data")


@pytest.fixture(scope="session")
def cases():
    """Small constructed inputs, each with one kind of fault, listed in cases.json."""
    return real_folder("cases")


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
def servers():
    """The shared server of each stack. pytest itself would stop one at every change of stack."""
    return {}


@pytest.fixture(scope="session")
def server(stack, servers, request, tmp_path_factory):
    """A running deployment without keys, which all tests share."""
    if stack not in servers:
        deployment = Deployment(tmp_path_factory.mktemp(stack), **stack_settings(stack, request))
        request.session.addfinalizer(deployment.close)
        deployment.start()
        servers[stack] = deployment
    return servers[stack]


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
