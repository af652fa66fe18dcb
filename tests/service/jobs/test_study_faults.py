"""A study outlives its server, and may be large."""

import pytest

from tests.support.client import NO_WAIT, WAIT, expect
from tests.support.studies import FATIGUE, PATTERN, emg_file, post_study, rows_of
from tests.support.waiting import until

pytestmark = pytest.mark.slow


@pytest.mark.every_stack
def test_a_killed_server_loses_and_doubles_no_row(deploy):
    deployment = deploy(lease_s=2, sweep_interval_s=0.1, fit_workers=1, file_workers=1)
    files = [(f"S{number}_pre.csv", emg_file(Biceps=20, Triceps=30)) for number in range(30)]
    request, headers = FATIGUE | {"channels": "all", "pattern": PATTERN}, {"Idempotency-Key": "a"}
    study = expect(post_study(deployment.api, request, files, headers=headers | NO_WAIT), 202)
    until(lambda: deployment.api.get(study["links"]["self"]).json()["counts"]["succeeded"])
    deployment.kill()
    assert "'queued'" in deployment.dump_database()

    deployment.start()
    api = deployment.api
    again = expect(post_study(api, request, files, headers=headers | WAIT), 200)
    assert (again["id"], again["counts"]["succeeded"]) == (study["id"], 60)
    rows = rows_of(api, study)
    assert [(row["subject"], row["channel"]) for row in rows] == [
        (f"S{number}", f"{name} (mV)") for number in range(30) for name in ("Biceps", "Triceps")
    ]
    assert len({(row["channel"], row["median_slope_hz_per_s"]) for row in rows}) == 2
    assert len(api.get("/v1/jobs?limit=500").json()["items"]) == 60
    assert len(api.get("/v1/recordings").json()["items"]) == 30


@pytest.mark.every_stack
def test_ten_thousand_rows_are_accepted_and_delay_no_other_job(deploy):
    api = deploy().api
    request = FATIGUE | {"recordings": [{"recording_id": api.upload(emg_file())["id"]}] * 10_000}
    study = expect(post_study(api, request, headers=NO_WAIT), 202)
    api.run("emg/planck-predict")
    assert expect(api.post(study["links"]["cancel"]), 200)["counts"]["cancelled"] > 9000
    assert len({row["job_id"] for row in rows_of(api, study)}) == 10_000
    assert api.delete(study["links"]["self"]).status_code == 204
