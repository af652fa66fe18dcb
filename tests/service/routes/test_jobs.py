import hashlib
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import NO_WAIT, WAIT, expect, kind
from tests.support.work import EMG_FILE, FIT, QUICK


def listed(api, **query):
    return [job["id"] for job in expect(api.get("/v1/jobs", params=query), 200)["items"]]


@pytest.mark.every_stack
def test_a_file_alone_gives_a_finished_job_with_its_provenance(api):
    response = api.post(f"/v1/{FIT}", files={"file": EMG_FILE.read_bytes()}, headers=WAIT)
    job = expect(response, 200)
    assert response.headers["Location"] == job["links"]["self"]
    assert (job["status"], job["progress"], job["attempts"]) == ("succeeded", 1, 1)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    provenance = job["provenance"]
    assert provenance["input_sha256"] == hashlib.sha256(EMG_FILE.read_bytes()).hexdigest()
    assert provenance["seed"] == 0
    assert {"myoserve", "numpy", "scipy"} <= set(provenance["versions"])
    assert provenance["resolved"]["signal"]["unit"] == "mV"
    assert provenance["resolved"]["band_hz"][0] == 20
    assert listed(api, recording=job["request"]["signal"]["recording_id"]) == [job["id"]]


@pytest.mark.every_stack
def test_a_job_that_is_not_waited_for_is_finished_later(api):
    job_id = api.start(QUICK)
    assert api.job(job_id, wait=True)["result"] == api.run(QUICK)["result"]


@pytest.mark.every_stack
def test_long_arrays_come_back_exactly(api):
    values = [(index * 7919 % 1009) / 1009 - 0.5 for index in range(300_000)]
    job = api.run(FIT, {"signal": {"values": values, "sampling_rate_hz": 1000}})
    assert api.job(job["id"])["request"]["signal"]["values"] == values
    assert job["provenance"]["resolved"]["signal"]["values"] == {"n_values": len(values)}


@pytest.mark.every_stack
def test_a_job_that_fails_answers_with_its_problem_and_is_kept(api):
    problem = api.refused(FIT, {"signal": {"values": [1.0] * 5000, "sampling_rate_hz": 1000}})
    assert "flat" in problem["detail"]
    job = api.job(problem["job_id"])
    assert (job["status"], job["result"]) == ("failed", None)
    assert job["error"]["errors"] == problem["errors"]
    assert kind(api.get(f"/v1/jobs/{job['id']}/plot.png")) == "wrong-job-status"


@pytest.mark.every_stack
def test_pages_run_newest_first_and_filters_combine(api):
    study = secrets.token_hex(4)
    jobs = [api.run(QUICK, {"labels": {study: f"s={index % 2}"}}) for index in range(5)]
    ids = [job["id"] for job in reversed(jobs)]
    seen, query = [], {"label": study, "limit": 2}
    while True:
        page = expect(api.get("/v1/jobs", params=query), 200)
        seen += [job["id"] for job in page["items"]]
        if page["next_cursor"] is None:
            break
        query["cursor"] = page["next_cursor"]
    assert seen == ids
    assert listed(api, label=[study, f"{study}=s=1"]) == [ids[1], ids[3]]
    assert listed(api, label=study, analysis=QUICK, status="succeeded") == ids
    assert listed(api, label=study, analysis=FIT) == listed(api, label=study, status="failed") == []
    assert listed(api, label=study, created_after=jobs[3]["created_at"]) == ids[:2]
    assert listed(api, label=study, created_before=jobs[3]["created_at"]) == ids[2:]
    assert listed(api, label=study, created_after="0001-01-01T00:00:00+14:00") == ids


@pytest.mark.every_stack
def test_labels_stay_text(api):
    labels = {"note": "'; DROP TABLE jobs; -- <b>%é😀"}
    job = api.run(QUICK, {"labels": labels})
    assert job["labels"] == labels
    assert job["id"] in listed(api, label=f"note={labels['note']}")


@pytest.mark.every_stack
def test_an_idempotency_key_gives_one_job_however_often_it_is_sent(api):
    headers = {"Idempotency-Key": secrets.token_hex(8), **NO_WAIT}
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(lambda _: api.submit(QUICK, headers=headers), range(8)))
    assert len({answer.json()["id"] for answer in answers}) == 1
    other = api.submit(QUICK, {"labels": {"a": "b"}}, headers=headers)
    assert (other.status_code, kind(other)) == (422, "idempotency-key-reused")


@pytest.mark.every_stack
def test_a_retried_upload_stores_no_second_recording(api):
    headers = {"Idempotency-Key": secrets.token_hex(8), **WAIT}
    first, second = (expect(api.submit(FIT, None, [EMG_FILE], headers), 200) for _ in range(2))
    assert first == second
    newest = api.get("/v1/recordings").json()["items"][0]
    assert newest["id"] == first["request"]["signal"]["recording_id"]
    changed = EMG_FILE.read_bytes() + b"\n"
    assert kind(api.submit(FIT, None, [changed], headers)) == "idempotency-key-reused"


@pytest.mark.every_stack
def test_an_invalid_request_stores_neither_job_nor_recording(api):
    before = [api.get(path).json() for path in ("/v1/jobs", "/v1/recordings")]
    api.refused(FIT, {"band_hz": [450, 20]}, [EMG_FILE])
    api.refused(QUICK, None, [EMG_FILE])
    after = [api.get(path).json() for path in ("/v1/jobs", "/v1/recordings")]
    assert [[item["id"] for item in page["items"]] for page in before] == [
        [item["id"] for item in page["items"]] for page in after
    ]


@pytest.mark.every_stack
def test_an_erased_job_is_gone_and_its_recording_stays(server, api):
    secret = secrets.token_hex(8)
    job = api.run(FIT, {"labels": {"note": secret}}, [EMG_FILE])
    assert kind(api.post(f"/v1/jobs/{job['id']}/cancel")) == "wrong-job-status"
    assert api.delete(job["links"]["self"]).status_code == 204
    for path in job["links"].values():
        assert kind(api.get(path)) == "not-found"
    assert kind(api.delete(job["links"]["self"])) == "not-found"
    assert api.get(f"/v1/recordings/{job['request']['signal']['recording_id']}").is_success
    assert secret not in server.dump_database()
    for path in server.settings["data_dir"].glob("*"):
        assert secret.encode() not in path.read_bytes()


@pytest.mark.every_stack
def test_a_plot_outlives_its_recording(api):
    job = api.run(FIT, None, [EMG_FILE])
    signal = job["request"]["signal"]
    plot = api.get(job["links"]["plot_png"]).content
    assert api.delete(f"/v1/recordings/{signal['recording_id']}").status_code == 204
    assert api.get(job["links"]["plot_png"]).content == plot
    assert api.refused(FIT, {"signal": signal})["errors"][0]["pointer"] == "/signal/recording_id"


@pytest.mark.every_stack
@pytest.mark.parametrize("job_id", ["nonsense", "%00", "job_" + "0" * 30])
def test_an_unknown_job_is_not_found(api, job_id):
    assert kind(api.get(f"/v1/jobs/{job_id}", headers=WAIT)) == "not-found"
    assert kind(api.post(f"/v1/jobs/{job_id}/cancel")) == "not-found"


@pytest.mark.every_stack
def test_an_unknown_table_lists_those_there_are(api):
    job = api.run(QUICK)
    response = api.get(f"/v1/jobs/{job['id']}/tables/nothing.csv")
    assert kind(response) == "not-found"
    assert "spectrum" in response.json()["detail"]
