import numpy as np
import pytest

from tests.support.client import codes, expect, kind
from tests.support.work import EMG_FILE, FIT, SMALL_FILE


@pytest.mark.every_stack
def test_a_raw_body_and_a_form_store_the_same(api):
    raw = expect(api.post("/v1/recordings?filename=a.csv", content=SMALL_FILE), 201)
    form = api.upload(("b.csv", SMALL_FILE))
    assert (raw["channels"], raw["sha256"]) == (form["channels"], form["sha256"])
    assert expect(api.get(f"/v1/recordings/{raw['id']}"), 200) == raw
    first = expect(api.get("/v1/recordings?limit=1"), 200)
    second = expect(api.get(f"/v1/recordings?limit=1&cursor={first['next_cursor']}"), 200)
    assert first["items"] + second["items"] == [form, raw]


@pytest.mark.every_stack
def test_a_stretch_of_a_channel(api):
    recording = api.upload(SMALL_FILE)
    stretch = api.channel(recording["id"], 1, start_s=0.1, end_s=0.3)
    assert (stretch["values"], stretch["unit"]) == ([20, 30], "V")
    assert stretch["sampling_rate_hz"] == pytest.approx(10)
    path = f"/v1/recordings/{recording['id']}"
    assert kind(api.get(f"{path}/channels/0?start_s=5")) == "invalid-input"
    for absent in ("channels/2", "channels/99999999999999999999999", "spectra/0"):
        assert kind(api.get(f"{path}/{absent}")) == "not-found"


@pytest.mark.every_stack
def test_stretches_across_chunks_are_exact(api):
    count = 300_000
    text = "x\n" + "\n".join(map(str, -np.arange(count) % 9973))
    recording = api.upload(text.encode(), sampling_rate_hz=1)
    for start, end in ((0, count), (131_071, 131_073), (131_072, 262_144), (262_143, count)):
        values = api.channel(recording["id"], 0, start_s=start, end_s=end)["values"]
        assert values == (-np.arange(start, end) % 9973).tolist()
    thinned = api.channel(recording["id"], 0, max_points=500)
    assert len(thinned["values"]) <= 500
    assert (min(thinned["values"]), max(thinned["values"])) == (0, 9972)
    assert thinned["values"] == [-position % 9973 for position in thinned["positions"]]


@pytest.mark.every_stack
def test_a_file_without_a_rate_is_stored_and_the_analysis_asks_for_one(api):
    noise = np.random.default_rng(0).normal(size=4000)
    recording = api.upload("\n".join(map(str, noise)).encode())
    assert recording["channels"][0]["sampling_rate_hz"] is None
    signal = {"recording_id": recording["id"]}
    problem = api.refused(FIT, {"signal": signal})
    assert problem["errors"][0]["pointer"] == "/signal/sampling_rate_hz"
    job = api.run(FIT, {"signal": signal | {"sampling_rate_hz": 1000}})
    assert "rate_unknown" not in codes(job)


@pytest.mark.every_stack
def test_options_may_be_form_fields(api):
    form = {"files": {"file": b"5\n1\n4\n2\n"}, "data": {"sampling_rate_hz": "250", "unit": "uV"}}
    channel = expect(api.post("/v1/recordings", **form), 201)["channels"][0]
    assert (channel["sampling_rate_hz"], channel["unit"]) == (250, "uV")


@pytest.mark.every_stack
def test_an_ambiguous_or_absent_channel_lists_the_choices(api):
    recording_id = api.upload(SMALL_FILE)["id"]
    for choice in ({}, {"channel": "c"}, {"channel": 2}):
        problem = api.refused(FIT, {"signal": {"recording_id": recording_id, **choice}})
        assert problem["errors"][0]["pointer"] == "/signal/channel"
        assert "0: 'a (mV)', 1: 'b (V)'" in problem["detail"]


@pytest.mark.parametrize("channel", [1, "1", "b (V)", "b", "B"])
def test_a_channel_by_index_or_name(api, channel):
    request = {"signal": {"channel": channel}, "electrode": {"preset": "crd2_platinum"}}
    job = api.run("electrode/filter", request | {"direction": "apply"}, [SMALL_FILE])
    assert job["provenance"]["resolved"]["signal"]["channel"] == "b (V)"


@pytest.mark.every_stack
@pytest.mark.parametrize(
    ("files", "expected", "cause"),
    [
        ([b""], "unreadable-file", "empty"),
        ([bytes(range(256)) * 8], "unknown-format", "format"),
        ([SMALL_FILE, b""], "unreadable-file", "File 2"),
        ([SMALL_FILE, EMG_FILE], "invalid-input", "2 separate"),
    ],
)
def test_a_refused_upload_names_the_cause_and_stores_nothing(api, files, expected, cause):
    before = api.get("/v1/recordings").json()
    response = api.post_files(*files)
    assert kind(response) == expected
    assert cause in response.json()["detail"]
    assert api.get("/v1/recordings").json() == before


@pytest.mark.every_stack
def test_an_erased_recording_leaves_no_samples(server, api):
    recording_id = api.upload(SMALL_FILE)["id"]
    assert api.delete(f"/v1/recordings/{recording_id}").status_code == 204
    assert kind(api.get(f"/v1/recordings/{recording_id}/channels/0")) == "not-found"
    mentions = [row for row in server.dump_database().splitlines() if recording_id in row]
    assert all(row.startswith("('evt_") for row in mentions)


@pytest.mark.every_stack
def test_a_file_name_is_neither_stored_nor_logged(server, api):
    api.upload(("Surname_1970.csv", SMALL_FILE))
    api.post("/v1/recordings?filename=Surname_1970.csv", content=SMALL_FILE)
    assert "Surname" not in server.dump_database() + server.log_text()
