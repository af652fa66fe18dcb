"""A database written by a released version opens, whole, in this one.

Each file in `released/` holds one job of every analysis and a recording of every kind, as that
format's first release stored them. Never rewrite one; add another with each migration.
"""

import lzma
from pathlib import Path

import numpy as np
import pytest

from service.analyses.catalog import CATALOG
from tests.support.client import expect
from tests.support.in_process import in_process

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

        spectrum, units, signal = expect(api.get("/v1/recordings"), 200)["items"]
        assert api.channel(signal["id"], 1)["values"] == [10, 20, 30, 40]
        discharges = expect(api.get(f"/v1/recordings/{units['id']}/motor-units"), 200)["units"]
        assert [len(one["times_s"]) for one in discharges] == [
            one["n_discharges"] for one in units["motor_units"]
        ]
        points = expect(api.get(f"/v1/recordings/{spectrum['id']}/spectra/0"), 200)
        assert np.all(np.sign([points["real_ohm"], points["imaginary_ohm"]]).T == [1, -1])
