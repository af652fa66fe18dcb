import json
from pathlib import Path

import numpy as np
import pytest

from compute.electrode import PRESETS, Electrode, apply_electrode
from service.analyses.conversions import inline_signal
from tests.compute.cardiac.measurement.constructed import Shape, train
from tests.service.analyses.support import has_plot, table
from tests.support.client import codes

EXAMPLE = Path(__file__).parents[3] / "examples" / "synthetic_map.csv"
LABELLED = [
    "atrial_ehm_1hz_stim_artefact.txt",
    "atrial_ehm_3hz_labchart.txt",
    "ipsc_patch_spontaneous.csv",
    "myocyte_patch_19114001.abf",
    "optical_100hz_drift.csv",
    "optical_alternans.txt",
    "optical_cl125.txt",
]


def inline(values, **fields):
    return {"signal": inline_signal(values, 1000), **fields}


@pytest.mark.parametrize("request_", [{"reference": "peak"}, {}], ids=["peak", "bare"])
@pytest.mark.parametrize("name", LABELLED)
def test_real_traces_agree_with_their_labels(api, real_data, name, request_):
    folder = real_data / "action-potentials"
    labels = json.loads((folder / "expected.json").read_text())[name]["model_labelled"]
    summary = api.run("map/measure", request_, [folder / name])["result"]["summary"]
    assert abs(summary["n_beats"] - labels["beats"]) <= 1
    assert summary["median_cycle_length_ms"] == pytest.approx(labels["median_cycle_ms"], rel=0.01)
    assert summary["median_apd50_ms"] == pytest.approx(labels["median_apd50_ms"], abs=10)
    if name == "optical_alternans.txt":
        assert summary["alternans"]["present"]
    else:
        assert summary["median_apd90_ms"] == pytest.approx(labels["median_apd90_ms"], abs=15)


def test_the_silent_cell_has_no_beats_and_still_a_plot(api, real_data):
    job = api.run("map/measure", {}, [real_data / "action-potentials/ipsc_patch_no_beats.csv"])
    assert job["result"]["beats"] == [] and job["result"]["summary"]["median_apd90_ms"] is None
    assert "no_beats" in codes(job)
    assert has_plot(api, job)


def test_a_channel_high_passed_at_30_hz_warns_from_its_header(api, real_data):
    file = real_data / "ep-systems/labsystem/bard-avnrt.txt"
    job = api.run("map/measure", {"signal": {"channel": "RV 1-2"}}, [file])
    assert "high_pass_destroys_apd" in codes(job) and job["result"]["form"]["kind"] == "neither"
    overruled = api.run("map/measure", {"signal": {"channel": "I"}, "high_pass_hz": 0}, [file])
    assert not any(code.startswith("high_pass") for code in codes(overruled))
    assert "'HIS d'" in api.refused("map/measure", {}, [file])["detail"]


def test_correcting_for_the_electrode_restores_the_map(api):
    shape = Shape(sag=0.3)
    true_mv = 15 * train(shape, [200, 900, 1600], 2300)[1]
    recorded = apply_electrode(true_mv, 1000, Electrode(PRESETS["agcl_on_tissue"], 0.2))
    plain = api.run("map/measure", inline(recorded))
    corrected = api.run("map/measure", inline(recorded, electrode={"preset": "agcl_on_tissue"}))
    assert plain["result"]["summary"]["median_amplitude"] < 4 and "low_amplitude" in codes(plain)
    summary = corrected["result"]["summary"]
    assert summary["median_amplitude"] == pytest.approx(15, rel=0.01)
    assert summary["median_apd90_ms"] == pytest.approx(shape.apd_ms(90), abs=0.5)
    assert corrected["result"]["electrode"]["coupling"] == 0.2
    assert codes(corrected) == {"coupling_assumed"}


def test_the_table_has_a_column_for_each_level_and_times_keep_the_recordings_clock(api):
    job = api.run("map/measure", {"signal": {"start_s": 0.6}, "levels_percent": 80}, [EXAMPLE])
    rows = table(api, job, "beats")
    assert len(rows) == 9 and float(rows[0]["activation_ms"]) == pytest.approx(850, abs=2)
    assert all(
        float(row["apd50_ms"]) < float(row["apd80_ms"]) < float(row["apd90_ms"]) for row in rows
    )
    assert "plateau" in job["result"]["convention"]


def test_one_cut_out_beat_is_measured_and_drawn(api):
    shape = Shape(spike=1, notch=0.3, dip=0.3)
    job = api.run("map/measure", inline(2.5 * train(shape, [12], 370)[1], reference="plateau"))
    [beat] = job["result"]["beats"]
    assert beat["apd90_ms"] == pytest.approx(shape.apd_ms(90), abs=3)
    assert beat["cycle_length_ms"] is None and codes(job) == {"low_amplitude"}
    assert api.get(f"/v1/jobs/{job['id']}/plot.svg").status_code == 200


def test_undoing_a_high_pass_needs_its_corner(api):
    problem = api.refused("map/measure", inline(np.zeros(500), undo_high_pass=True))
    assert problem["errors"][0]["pointer"].endswith("/undo_high_pass")
