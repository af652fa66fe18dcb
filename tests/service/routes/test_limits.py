"""Each limit refuses before the memory is spent: here a worker may hold no more than 1 GB."""

import gzip
import http.client
import io
import zipfile
from contextlib import ExitStack

import pytest

from tests.support.client import NO_WAIT, kind
from tests.support.deployment import Deployment
from tests.support.in_process import in_process
from tests.support.waiting import until
from tests.support.work import FIT, QUICK, SMALL_FILE, frozen_workers, until_running

MEGABYTE = 2**20


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"max_upload_mb": 8, "max_json_mb": 1, "max_unpacked_mb": 16, "max_files": 3}
    folder = tmp_path_factory.mktemp("strict")
    with in_process(folder, max_worker_memory_mb=1024, **limits) as api:
        yield api


@pytest.mark.parametrize("path", ["/v1/recordings", f"/v1/{FIT}"])
def test_a_body_that_says_it_is_too_large_is_refused_unread(server, path):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=60)
    connection.request("POST", path, headers={"Content-Length": str(10**12)})
    response = connection.getresponse()
    assert (response.status, response.getheader("Content-Type")) == (
        413,
        "application/problem+json",
    )
    connection.close()


@pytest.mark.parametrize(
    ("path", "setting"), [("/v1/recordings", "MAX_UPLOAD_MB"), (f"/v1/{FIT}", "MAX_JSON_MB")]
)
def test_a_body_of_unstated_length_is_refused_when_it_proves_too_large(strict, path, setting):
    response = strict.post(path, content=(b" " * MEGABYTE for _ in range(10)))
    assert kind(response) == "too-large"
    assert setting in response.json()["detail"]


def test_the_request_part_of_a_form_has_the_json_limit(strict):
    form = {"files": {"file": SMALL_FILE}, "data": {"request": " " * 2 * MEGABYTE}}
    assert kind(strict.post(f"/v1/{FIT}", **form)) == "too-large"


def test_too_many_files(strict):
    assert kind(strict.post_files(*[SMALL_FILE] * 4)) == "too-large"


def test_an_archive_that_unpacks_too_far(strict):
    rows = b"1,2\n" * (4 * MEGABYTE)
    assert kind(strict.post_files(gzip.compress(rows) * 128)) == "too-large"
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as members:
        members.writestr("a.csv", rows * 2)
    assert kind(strict.post_files(archive.getvalue())) == "too-large"


def test_deep_nesting(strict):
    response = strict.post(f"/v1/{FIT}", content=b'{"a":' * 33 + b"1" + b"}" * 33)
    assert "nested more than 32" in response.json()["detail"]


def test_too_large_a_simulation(strict):
    problem = strict.refused("map/simulate", {"dx_mm": 0.05, "dt_ms": 0.005})
    assert "job_id" not in problem


@pytest.mark.every_stack
def test_a_full_queue_says_when_to_retry(deploy):
    deployment = deploy(max_queued_jobs=2, fit_workers=1)
    api = deployment.api
    with frozen_workers(deployment):
        until_running(api, api.start(QUICK))
        queued = [api.start(QUICK), api.start(QUICK)]
        response = api.submit(QUICK, headers=NO_WAIT)
        assert (response.status_code, kind(response)) == (429, "queue-full")
        assert int(response.headers["Retry-After"]) > 0
    assert [api.job(job_id, wait=True)["status"] for job_id in queued] == ["succeeded"] * 2
    api.run(QUICK)


@pytest.mark.slow
def test_large_requests_share_a_budget(tmp_path):
    with Deployment(tmp_path, max_json_mb=5) as deployment, ExitStack() as open_calls:
        for _ in range(4):
            call = http.client.HTTPConnection(deployment.url.removeprefix("http://"), timeout=60)
            open_calls.callback(call.close)
            call.request("POST", f"/v1/{QUICK}", headers={"Content-Length": str(5 * MEGABYTE)})
            call.send(b" " * (5 * MEGABYTE - 1))
        deployment.api.run(QUICK)
        large = {"url": f"/v1/{QUICK}", "content": b" " * 5 * MEGABYTE}
        until(lambda: deployment.api.post(**large).status_code == 503)
        deployment.api.run(QUICK)
        open_calls.close()
        until(lambda: deployment.api.post(**large).is_success)
