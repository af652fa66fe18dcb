"""What HTTP's standards lead a client or a proxy to expect."""

import hashlib
import json
from contextlib import closing
from http.client import HTTPConnection

import orjson
import pytest

from service.analyses.catalog import CATALOG
from service.core.problems import Kind, ProblemError
from service.jobs import preparation, provenance
from service.settings import Settings
from tests.support.client import expect, kind
from tests.support.work import FIT, QUICK


def test_head_is_get_without_the_body(api):
    job = api.run(QUICK)
    for path in ("/", "/healthz", "/v1/analyses", job["links"]["self"], "/v1/jobs/none"):
        head, get = api.head(path), api.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        for name in ("Content-Type", "Content-Length"):
            assert head.headers[name] == get.headers[name]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/jobs/x", "GET, HEAD, DELETE"),
        ("/v1/recordings", "GET, HEAD, POST"),
        ("/", "GET, HEAD"),
    ],
)
def test_allow_lists_every_method(api, path, allowed):
    response = api.put(path)
    assert (kind(response), response.headers["Allow"]) == ("method-not-allowed", allowed)


def test_each_of_several_prefer_headers_counts_and_samples_can_be_left_out(api):
    request = {"frequency_hz": [1.0 + index for index in range(500)]}
    prefer = [("Prefer", "return=minimal"), ("Prefer", "wait=280")]
    answer = api.post("/v1/electrode/response", json=request, headers=prefer)
    minimal = expect(answer, 200)
    assert answer.headers["Preference-Applied"] == "return=minimal"
    assert minimal["request"] == {"frequency_hz": {"n_values": 500}}
    assert api.job(minimal["id"]) == minimal | {"request": request}
    assert api.get(minimal["links"]["self"], headers=prefer[::-1]).json() == minimal


def test_a_request_s_hash_is_that_of_its_sorted_json():
    parameters = {"z": 1, "values": [10.0**power / 3 for power in range(-40, 40)] + [0.0, 1e16]}
    text = orjson.dumps(parameters, option=orjson.OPT_SORT_KEYS)
    assert provenance.request_hash(parameters) == hashlib.sha256(text).hexdigest()


def inline(count):
    return b'{"signal":{"sampling_rate_hz":1000,"values":[' + b"1,0,3,2," * (count // 4) + b"1]}}"


def test_more_inline_samples_than_a_worker_has_memory_for_are_refused_unread():
    with pytest.raises(ProblemError, match="Upload the samples as a file") as refusal:
        preparation.prepare(CATALOG[FIT], inline(10**6), [], Settings(max_worker_memory_mb=300))
    assert refusal.value.kind is Kind.MEMORY_LIMIT


def test_large_requests_and_stalled_ones_end_cleanly(deploy):
    deployment = deploy(max_worker_memory_mb=700, max_upload_idle_s=2)
    prefer = {"Prefer": "wait=280, return=minimal"}
    answer = deployment.api.post(f"/v1/{FIT}", content=inline(3_200_000), headers=prefer)
    assert answer.status_code in (200, 422) and len(answer.content) < 200_000
    assert "/v1/jobs/" in answer.headers["Location"]

    for path in ("/v1/recordings", f"/v1/{FIT}"):
        with closing(HTTPConnection(deployment.url.removeprefix("http://"), timeout=120)) as call:
            call.request("POST", path, b"{", {"Content-Length": "1000"})
            response = call.getresponse()
            assert (response.status, response.will_close) == (408, True)
            assert "MYOSERVE_MAX_UPLOAD_IDLE_S" in json.load(response)["detail"]
    assert not deployment.server.events("worker died")
