"""Whatever is wrong with a call, the answer is a problem that says so."""

import pytest

from tests.support.client import kind
from tests.support.work import FIT, QUICK, SMALL_FILE


def test_routing_failures_are_problems(api):
    assert kind(api.get("/nowhere")) == kind(api.post("/v1/emg/nothing")) == "not-found"
    response = api.get(f"/v1/{FIT}")
    assert (kind(response), response.headers["Allow"]) == ("method-not-allowed", "POST")


@pytest.mark.parametrize(
    "body", [b"{", b"time,emg\n0,1", b"\xff\xfe{\x00", b'{"a": "\\ud800"}', b"[" * 100_000]
)
def test_a_body_that_is_not_json(api, body):
    assert kind(api.post(f"/v1/{FIT}", content=body)) == "malformed-request"


@pytest.mark.parametrize("bad", ["NaN", "Infinity", "-Infinity", "1e999", "null"])
def test_a_non_finite_sample_is_pointed_at(api, bad):
    body = f'{{"signal": {{"sampling_rate_hz": 1000, "values": [0, 1, {bad}]}}}}'
    (error,) = api.post(f"/v1/{FIT}", content=body).json()["errors"]
    assert error["pointer"] == "/signal/values/2"
    assert "non-finite" in error["detail"]


def test_each_fault_has_its_pointer_and_the_value_received(api):
    request = {"signal": {"recording_id": "x", "channel": -1, "end_s": "soon"}, "seed": -4}
    errors = api.refused(FIT, request)["errors"]
    assert {error["pointer"] for error in errors} == {"/signal/channel", "/signal/end_s", "/seed"}
    assert any("greater than or equal to 0; received -4" in error["detail"] for error in errors)


def test_json_as_windows_saves_it_and_any_content_type_are_accepted(api):
    body = b'\xef\xbb\xbf{"labels": {"a": "[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[\\""}}\r\n'
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert api.post(f"/v1/{QUICK}", content=body, headers=form).is_success


@pytest.mark.parametrize(
    "query", ["limit=0", "status=done", "label=%00", "cursor=%00", "colour=red", "created_after=x"]
)
def test_a_bad_query_parameter_is_named(api, query):
    response = api.get(f"/v1/jobs?{query}")
    assert kind(response) == "invalid-input"
    assert response.json()["errors"][0]["pointer"] == "/" + query.partition("=")[0]


@pytest.mark.parametrize(
    ("content_type", "body"),
    [
        ("multipart/form-data", b"x"),
        ("multipart/form-data; boundary=b", b"nonsense"),
        (
            "multipart/form-data; boundary=b",
            b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n1,2\n3,4',
        ),
    ],
)
def test_a_broken_form(api, content_type, body):
    response = api.post("/v1/recordings", content=body, headers={"Content-Type": content_type})
    assert kind(response) == "malformed-request"


def test_a_misnamed_part_lists_the_right_names(api):
    response = api.post(f"/v1/{FIT}", files={"upload": SMALL_FILE})
    assert kind(response) == "invalid-input"
    assert "file, request" in response.json()["detail"]


def test_a_request_id_ties_the_answer_to_the_log(server, api):
    response = api.get("/nowhere", headers={"X-Request-ID": "trace-1"})
    assert response.headers["X-Request-ID"] == response.json()["request_id"] == "trace-1"
    assert api.get("/healthz", headers={"X-Request-ID": "a b"}).headers["X-Request-ID"] != "a b"
    logged = [
        entry for entry in server.server.events("request") if entry["request_id"] == "trace-1"
    ]
    assert [entry["status"] for entry in logged] == [404]


def test_a_misplaced_field_is_told_from_a_misspelt_one(api):
    request = {"electrode": "crd2_platinum"}
    assert api.run("electrode/response", request)["request"]["electrode"]["preset"]
    assert "another part" in api.refused("electrode/response", request | {"coupling": 1})["detail"]
    assert "in braces" in api.refused(FIT, {"signal": [1, 2, 3]})["detail"]
