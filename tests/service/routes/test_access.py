"""The loopback guard, keys, projects and the audit trail."""

import http.client

import pytest

from service.analyses.catalog import CATALOG
from tests.support.client import expect, kind
from tests.support.in_process import in_process
from tests.support.studies import post_study
from tests.support.work import EMG_FILE, FIT, QUICK, SMALL_FILE


@pytest.mark.parametrize("path", ["/v1/jobs", "/healthz", "/"])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Host": "localhost.example.org"},
        {"Host": "[broken"},
        {"Origin": "https://example.org"},
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
        {"X-Forwarded-For": "192.0.2.1"},
        {"X-Forwarded-Host": "example.org"},
        {"X-Real-IP": "192.0.2.1"},
        {"Forwarded": "for=192.0.2.1"},
        {"Via": "1.1 proxy"},
    ],
)
def test_without_keys_foreign_headers_are_refused(api, path, headers):
    assert kind(api.get(path, headers=headers)) == "foreign-origin"


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1", "[::1]:8000"])
def test_without_keys_this_computer_is_let_in(api, host):
    assert api.get("/v1/jobs", headers={"Host": host, "Origin": f"http://{host}"}).is_success


@pytest.mark.parametrize(("allowed", "status"), [(False, 403), (True, 200)])
def test_a_proxy_is_let_in_without_keys_only_if_the_operator_says_so(tmp_path, allowed, status):
    headers = {"X-Forwarded-For": "192.0.2.1", "Authorization": "Basic dGhlOnByb3h5"}
    with in_process(tmp_path, allow_keyless_proxy=allowed) as api:
        assert api.get("/v1/jobs", headers=headers).status_code == status


def test_without_keys_the_server_binds_loopback_only(deploy):
    done = deploy(start=False).command("serve", "--host", "0.0.0.0", "--port", "0")
    assert done.returncode == 1
    assert "myoserve keys create" in done.stderr


@pytest.mark.every_stack
def test_the_life_of_a_key(deploy):
    deployment = deploy()
    anonymous = deployment.api
    before_keys = anonymous.run(QUICK)
    key = deployment.create_key("default")
    response = anonymous.get("/v1/jobs")
    assert (kind(response), response.headers["WWW-Authenticate"]) == ("unauthorized", "Bearer")
    assert kind(deployment.client("myo_wrong").get("/v1/analyses")) == "unauthorized"
    assert anonymous.get("/healthz", headers={"Host": "example.org"}).is_success

    unread = http.client.HTTPConnection(deployment.url.removeprefix("http://"), timeout=60)
    unread.request("POST", "/v1/recordings", headers={"Content-Length": "1000000"})
    assert unread.getresponse().status == 401
    unread.close()

    holder = deployment.client(key)
    assert holder.job(before_keys["id"]) == before_keys
    listing = deployment.command("keys", "list").stdout
    assert key not in listing + deployment.dump_database() + deployment.log_text()
    assert deployment.command("keys", "revoke", listing.split()[0]).returncode == 0
    assert kind(holder.get("/v1/jobs")) == kind(anonymous.get("/v1/jobs")) == "unauthorized"
    assert deployment.command("keys", "revoke", "key_none").returncode == 1


@pytest.mark.every_stack
def test_projects_are_isolated_and_audited(deploy):
    deployment = deploy()
    ours, theirs = (deployment.client(deployment.create_key(name)) for name in ("ours", "theirs"))
    reader = deployment.client(deployment.create_key("ours", "--read-only"))
    job = ours.run(FIT, {"labels": {"a": "b"}}, [EMG_FILE])
    recording_id = job["request"]["signal"]["recording_id"]

    paths = expect(ours.get("/openapi.json"), 200)["paths"]
    names = {"job_id": job["id"], "recording_id": recording_id, "index": 0, "name": "spectrum"}
    study = {"analysis": FIT, "recordings": [{"recording_id": recording_id}]}
    names["study_id"] = expect(post_study(ours, study), 200)["id"]
    owned = [(method, path) for path in paths for method in paths[path] if "_id}" in path]
    assert len(owned) >= 14
    for method, path in owned:
        change = {"name": "mine"} if method == "patch" else None
        assert kind(theirs.request(method, path.format(**names), json=change)) == "not-found", path
    for query in ("", f"recording={recording_id}", "label=a", f"study={names['study_id']}"):
        assert theirs.get(f"/v1/jobs?{query}").json()["items"] == []
    for path in ("/v1/recordings", "/v1/studies"):
        assert theirs.get(path).json()["items"] == []
    assert expect(post_study(theirs, study), 422)["detail"].startswith("There is no recording")
    assert theirs.get("/v1/audit", params={"target": job["id"]}).json()["items"] == []
    signal = {"values": [0.0, 1.0] * 50, "sampling_rate_hz": 1000}
    for analysis, request in (
        (FIT, {"signal": {"recording_id": recording_id}}),
        ("emg/planck-cohort", {"job_ids": [job["id"], *"abcd"]}),
        ("electrode/fit", {"spectrum": {"recording_id": recording_id}}),
        ("map/measure", {"signal": signal, "electrode": {"job_id": job["id"]}}),
        ("motor-units/stage-index", {"sources": [{"recording_id": recording_id}]}),
    ):
        detail = theirs.refused(analysis, request)["detail"]
        assert detail.startswith((f"There is no job {job['id']}", "There is no recording"))
    same_key = {"Idempotency-Key": "1"}
    assert len({one.submit(QUICK, headers=same_key).json()["id"] for one in (ours, theirs)}) == 2

    assert reader.job(job["id"]) == job
    assert reader.get(job["links"]["plot_svg"]).is_success
    for response in (
        reader.submit(QUICK),
        reader.post_files(SMALL_FILE),
        reader.delete(job["links"]["self"]),
    ):
        assert kind(response) == "read-only-key"

    ours.delete(job["links"]["self"])
    events = expect(reader.get("/v1/audit", params={"target": job["id"]}), 200)["items"][::-1]
    assert [event["action"] for event in events] == ["create", "read", "export", "erase"]
    writer, looker = events[0]["actor"], events[1]["actor"]
    assert [event["actor"] for event in events] == [writer, looker, looker, writer]
    assert writer != looker
    assert events[2]["detail"] == "plot.svg"
    erasures = expect(ours.get("/v1/audit", params={"actor": writer, "action": "erase"}), 200)
    assert erasures["items"] == events[-1:]


@pytest.mark.parametrize("name", CATALOG)
def test_every_id_in_a_request_has_a_name_that_the_service_checks(name):
    schema = CATALOG[name].request.model_json_schema()
    for part in (schema, *schema.get("$defs", {}).values()):
        for field in part.get("properties", {}):
            if field.endswith(("_id", "_ids")):
                assert field in ("recording_id", "study_id", "job_id", "job_ids")
