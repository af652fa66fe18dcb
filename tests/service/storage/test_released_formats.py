"""A database written by a released version opens, whole, in this one.

Each file in `released/` holds one job of every analysis and a recording of every kind, as that
format's first release stored them. Never rewrite one; with each release that migrates,
add another by `keep_format`.
"""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from service.analyses.catalog import CATALOG
from service.exports.hl7 import escape
from tests.support.client import expect
from tests.support.in_process import in_process
from tests.support.studies import rows_of

RELEASED = sorted((Path(__file__).parent / "released").glob("*.db.xz"))


@pytest.mark.slow
@pytest.mark.parametrize("archive", RELEASED, ids=lambda path: path.name)
def test_every_job_and_recording_opens(tmp_path, archive):
    (tmp_path / "myoserve.db").write_bytes(lzma.decompress(archive.read_bytes()))
    with in_process(tmp_path) as api:
        jobs = expect(api.get("/v1/jobs?label=format"), 200)["items"]
        assert len({job["analysis"] for job in jobs}) >= 18
        for job in jobs:
            CATALOG[job["analysis"]].request.model_validate(api.job(job["id"])["request"])
            assert [path for path in job["links"].values() if not api.get(path).is_success] == []

        for study in expect(api.get("/v1/studies"), 200)["items"]:
            assert [row["status"] for row in rows_of(api, study)] == ["succeeded", "failed"]
            assert [path for path in study["links"].values() if not api.get(path).is_success] == []

        *_, spectrum, units, signal = expect(api.get("/v1/recordings"), 200)["items"]
        assert api.channel(signal["id"], 1)["values"] == [10, 20, 30, 40]
        discharges = expect(api.get(f"/v1/recordings/{units['id']}/motor-units"), 200)["units"]
        assert [len(one["times_s"]) for one in discharges] == [
            one["n_discharges"] for one in units["motor_units"]
        ]
        points = expect(api.get(f"/v1/recordings/{spectrum['id']}/spectra/0"), 200)
        assert np.all(np.sign([points["real_ohm"], points["imaginary_ohm"]]).T == [1, -1])


@pytest.mark.slow
def test_old_warnings_gain_a_severity_and_keep_their_number_order_and_words(tmp_path):
    path = tmp_path / "myoserve.db"
    path.write_bytes(lzma.decompress(RELEASED[0].read_bytes()))
    codes = ["rest_excluded", "clipping", "f0_not_fixed", "clipping"]
    untidy = [{"code": code, "message": f"In sources[{at}]."} for at, code in enumerate(codes)]
    with closing(sqlite3.connect(path)) as database, database:
        [first] = database.execute("SELECT min(id) FROM jobs").fetchone()
        database.execute("UPDATE jobs SET warnings = ? WHERE id = ?", (json.dumps(untidy), first))
        stored = dict(database.execute("SELECT id, warnings FROM jobs"))
    with in_process(tmp_path) as api:
        for job in expect(api.get("/v1/jobs?label=format"), 200)["items"]:
            warnings = api.job(job["id"])["warnings"]
            assert job["warnings"] == warnings
            severities = [one.pop("severity") for one in warnings]
            assert warnings == json.loads(stored[job["id"]])
            if job["id"] == first:
                assert severities == ["note", "caution", "serious", "caution"]
            lines = [f"Warning ({one['code']}): {one['message']}" for one in warnings]
            report = api.get(job["links"]["fhir"]).json()["entry"][0]["resource"]
            assert report["conclusion"].split("\n")[1 : 1 + len(lines)] == lines
            notes = [line.split("|")[-1] for line in api.get(job["links"]["hl7"]).text.split("\r")]
            assert [one for one in notes if one.startswith("Warning")] == list(map(escape, lines))
            assert len([one for one in notes if one.startswith("Severity")]) == len({*severities})
