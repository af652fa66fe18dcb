"""A study over HTTP: from files to one table, and its life as a stored thing."""

import io
from contextlib import closing
from datetime import datetime

import openpyxl
import pytest
import scipy

from service.settings import Settings
from service.storage import erasure, keys
from service.storage.database import Database
from service.storage.ids import after
from tests.support.client import NO_WAIT, WAIT, expect, kind
from tests.support.in_process import in_process
from tests.support.studies import (
    FATIGUE,
    PATTERN,
    emg_file,
    post_study,
    rows_of,
    run_study,
    table_of,
    zipped,
)

SLOPE = "median_slope_hz_per_s"
ALL = FATIGUE | {"channels": "all", "pattern": PATTERN}


def column(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def stored(api, count=1, **options):
    recording = {"recording_id": api.upload(emg_file(), **options)["id"]}
    return FATIGUE | {"recordings": [recording] * count}


@pytest.mark.every_stack
def test_files_become_one_table_and_a_paired_comparison(api):
    files = [("S0_pre.csv", b"")]
    for seed in (1, 2, 3):
        files.append((f"S{seed}_post.csv", emg_file(seed, Triceps=29, Biceps=15)))
        files.append((f"S{seed}_pre.csv", emg_file(seed, Biceps=28, Triceps=30)))
    study, rows = run_study(api, ALL | {"name": "Curls"}, files)

    assert (study["name"], study["status"]) == ("Curls", "succeeded")
    assert study["counts"] == {
        "queued": 0,
        "running": 0,
        "succeeded": 12,
        "failed": 1,
        "cancelled": 0,
    }
    assert list(rows[0])[:3] == ["subject", "condition", "channel"]
    assert column(rows[:2], "subject", "channel", "error") == [
        ("S0", None, "The file is empty."),
        ("S1", "Triceps (mV)", None),
    ]
    job = api.job(rows[2]["job_id"])
    assert job["result"]["channel"] == rows[2]["channel"] == "Biceps (mV)"
    assert job["result"]["median_slope_low_hz_per_s"] == rows[2][f"{SLOPE}_low"]
    assert job["labels"] == {"subject": "S1", "condition": "post"}
    assert len(api.get(study["links"]["jobs"]).json()["items"]) == 12
    assert [one[SLOPE] and float(one[SLOPE]) for one in table_of(api, study)] == [
        row[SLOPE] or "" for row in rows
    ]

    wanted = {"measure": SLOPE, "by": "condition", "include_serious": True}
    compared = api.run("groups/compare", wanted | {"study_id": study["id"]})["result"]
    assert compared == api.run("groups/compare", wanted | {"rows": rows})["result"]
    biceps = next(one for one in compared["comparisons"] if one["channel"] == "Biceps (mV)")
    slopes = [row[SLOPE] for row in rows if row["channel"] == "Biceps (mV)"]
    assert (biceps["reference"], biceps["paired"], biceps["n_subjects"]) == ("pre", True, 3)
    assert biceps["p_value"] == pytest.approx(
        scipy.stats.ttest_rel(slopes[::2], slopes[1::2]).pvalue
    )


def test_a_channel_is_found_by_name_and_never_by_position(api):
    files = [("a_x.csv", emg_file(Biceps=20, Triceps=30)), ("b_x.csv", emg_file(TRICEPS=30))]
    _, rows = run_study(api, ALL | {"channels": ["Triceps", "0"]}, files)
    assert column(rows, "channel", "status") == [("Triceps", "succeeded"), ("0", "failed")] * 2
    assert rows[0][SLOPE] == rows[2][SLOPE]
    assert "'Biceps (mV)', 'Triceps (mV)'" in rows[1]["error"]


@pytest.mark.every_stack
def test_a_manifest_labels_the_files_of_a_zip_and_no_name_is_kept(api, server):
    manifest = b"File;Subject;Age (years);start_s;end_s\nsmith/a.csv;=1+1;31;0;4,5\n"
    manifest += b"smith/a.csv;=1+1;31;0,5;\njones/a;S2;40;;\nbrown.csv;S3;;;\n"
    members = [(f"{folder}/a.csv", emg_file()) for folder in ("smith", "jones", "green")]
    files = [
        ("all.zip", zipped([*members, ("manifest.csv", manifest)])),
        ("cut.zip", b"PK\x03\x04"),
    ]
    study, rows = run_study(api, FATIGUE, files, manifest)

    assert column(rows, "subject", "Age_years", "status") == [
        ("=1+1", "31", "succeeded"),
        ("=1+1", "31", "succeeded"),
        ("S2", "40", "succeeded"),
        (None, None, "failed"),
        (None, None, "failed"),
        ("S3", None, "failed"),
    ]
    assert api.job(rows[0]["job_id"])["request"]["signal"]["end_s"] == 4.5
    assert rows[0]["recording_id"] == rows[1]["recording_id"] != rows[2]["recording_id"]
    assert table_of(api, study)[0]["subject"] == "'=1+1"
    sheet = openpyxl.load_workbook(io.BytesIO(api.get(study["links"]["table_xlsx"]).content)).active
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")
    assert sheet.cell(2, list(rows[0]).index(SLOPE) + 1).value == pytest.approx(rows[0][SLOPE])
    kept = server.dump_database() + server.log_text()
    assert not any(name in kept for name in ("smith/", "jones/", "brown.csv"))


def test_channels_pick_among_spectra(api):
    sweep = [(10 ** (step / 5), 100 + 1e4 / (1 + 0.02j * 10 ** (step / 5))) for step in range(25)]
    lines = [f"{f},{k * z.real},{k * z.imag}" for k in (1, 2) for f, z in sweep]
    files = ["\n".join(["frequency_hz,real_ohm,imaginary_ohm", *lines]).encode()]
    _, rows = run_study(api, {"analysis": "electrode/fit", "channels": [1, 2]}, files)
    assert column(rows, "channel", "status") == [("spectrum 1", "succeeded"), ("2", "failed")]
    assert api.job(rows[0]["job_id"])["request"]["spectrum"]["index"] == 1


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"analysis": "emg/planck-predict"}, "/analysis"),
        ({"request": {"windw_s": 1}}, "/request/windw_s"),
        ({"request": {"signal": 3}}, "/request/signal"),
        ({"pattern": "{subject"}, "/pattern"),
        ({"pattern": "{subject}-{condition}.csv"}, "/pattern"),
        ({"recordings": [{"recording_id": "rec_1"}]}, "/recordings/0/recording_id"),
    ],
)
def test_a_study_that_is_wrong_as_a_whole_stores_nothing(api, change, pointer):
    before = api.get("/v1/recordings").json()
    problem = expect(post_study(api, ALL | change, [("S1_pre.csv", emg_file())]), 422)
    assert problem["errors"][0]["pointer"] in (pointer, "/request/file")
    assert api.get("/v1/recordings").json() == before


@pytest.mark.every_stack
def test_a_retry_gives_the_same_study(api):
    def post(name):
        key = {"Idempotency-Key": "one study"}
        return post_study(api, ALL, [(name, emg_file())], headers=WAIT | key)

    assert expect(post("S1_pre.csv"), 200) == expect(post("S1_pre.csv"), 200)
    assert kind(post("S2_pre.csv")) == "idempotency-key-reused"


@pytest.mark.every_stack
def test_a_study_is_cancelled_and_erased_with_its_jobs(api):
    request = stored(api, 100)
    study = expect(post_study(api, request, headers=NO_WAIT), 202)
    path = study["links"]["self"]
    early = api.refused("groups/compare", {"study_id": study["id"], "measure": SLOPE, "by": "x"})
    assert "to go" in early["detail"]

    cancelled = expect(api.post(study["links"]["cancel"]), 200)
    assert cancelled["status"] == "cancelled" and sum(cancelled["counts"].values()) == 100
    assert expect(api.post(study["links"]["cancel"]), 200) == cancelled
    assert api.get("/v1/studies?status=cancelled").json()["items"][0] == cancelled
    last_job = f"/v1/jobs/{rows_of(api, study)[-1]['job_id']}"

    assert api.delete(path).status_code == 204
    assert {api.get(one).status_code for one in (path, f"{path}/rows", last_job)} == {404}
    assert api.get(f"/v1/recordings/{request['recordings'][0]['recording_id']}").is_success
    trail = api.get("/v1/audit", params={"target": study["id"]}).json()["items"]
    assert [event["action"] for event in trail] == ["erase", "export", "cancel", "create"]


@pytest.mark.every_stack
def test_a_recordings_name_and_labels_are_shown(api):
    request = stored(api, name="S7_pre.csv", labels="side=left, error=none")
    path = f"/v1/recordings/{request['recordings'][0]['recording_id']}"
    study, (row,) = run_study(api, request | {"pattern": PATTERN})
    assert column([row], "side", "label_error", "subject") == [("left", "none", "S7")]

    renamed = expect(api.patch(path, json={"name": "<Trial> $2$"}), 200)
    assert (renamed["name"], renamed["labels"]["side"]) == ("<Trial> $2$", "left")
    assert api.get("/v1/recordings").json()["items"][0] == renamed
    assert rows_of(api, study)[0]["recording_name"] == "<Trial> $2$"
    signal = {"recording_id": renamed["id"], "channel": "Calf"}
    assert api.refused("emg/fatigue", {"signal": signal})["detail"].startswith("<Trial> $2$: ")
    assert expect(api.patch(path, json={"labels": None}), 200)["labels"] == {}
    assert kind(api.patch(path, json={"labels": {"a b": "c"}})) == "invalid-input"
    assert kind(api.post(f"{study['links']['self']}/cancel")) == "wrong-job-status"


@pytest.mark.slow
def test_plots_and_reports_show_the_recordings_name(api):
    _, (row,) = run_study(api, stored(api, name="<Trial> $2$", labels='{"side": "left"}'))
    links = api.job(row["job_id"])["links"]
    assert "Recording: <bdi>&lt;Trial&gt; $2$ (side left)" in api.get(links["report"]).text
    assert "(side left)" in api.get(links["plot_svg"]).text


@pytest.mark.slow
def test_limits_projects_and_retention(tmp_path):
    limits = {"max_queued_jobs": 1, "max_study_rows": 40, "max_project_mb": 5}
    with (
        in_process(tmp_path, **limits) as api,
        closing(Database(Settings(data_dir=tmp_path))) as database,
    ):
        assert kind(post_study(api, stored(api, 41))) == "too-large"
        request = stored(api, 40)
        study = expect(post_study(api, request, headers=NO_WAIT), 202)
        single = api.run("emg/planck-predict")
        finished = expect(api.get(study["links"]["self"], headers=WAIT), 200)
        assert finished["counts"]["succeeded"] == 40
        last = api.job(rows_of(api, study)[-1]["job_id"])
        assert single["started_at"] < last["started_at"]

        before = api.get("/v1/recordings").json()
        large = emg_file(rate_hz=20_000)
        assert kind(post_study(api, FATIGUE, [large] * 8)) == "quota-exceeded"
        assert api.get("/v1/recordings").json() == before

        with database.write() as connection:
            other = {"Authorization": f"Bearer {keys.create(connection, 'x', read_only=False)[1]}"}
        assert api.get("/v1/studies", headers=other).json()["items"] == []
        for link in ("self", "rows", "table_csv"):
            assert kind(api.get(study["links"][link], headers=other)) == "not-found"
        assert kind(api.delete(study["links"]["self"], headers=other)) == "not-found"
        assert kind(post_study(api, request, headers=other)) == "invalid-input"
        wanted = {"study_id": study["id"], "measure": SLOPE, "by": "channel"}
        assert "no study" in api.submit("groups/compare", wanted, headers=other).json()["detail"]

        erasure.erase_older(database, datetime.fromisoformat(last["started_at"]))
        assert api.get(study["links"]["self"]).json() == finished
        erasure.erase_older(database, after(1))
        assert api.get("/v1/studies").json()["items"] == api.get("/v1/jobs").json()["items"] == []
