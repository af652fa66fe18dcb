import csv
import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from api_schemas.cardiac import MapCellRequest, MapSimulateRequest
from compute.cardiac.bidomain import Experiment
from compute.cardiac.cells import Pacing
from service.analyses.cardiac.slab import experiment_of
from tests.compute.cardiac import niederer
from tests.compute.cardiac.slabs import reference, rms_share
from tests.support.client import codes

SMALL = {
    "tissue_mm": [8, 6, 2],
    "bath_mm": 1.5,
    "electrodes": [
        {"name": "A", "x_mm": 2, "y_mm": 3, "pressed": False},
        {"name": "E", "x_mm": 5.5, "y_mm": 3, "compressed_ratio": 0.25, "junction_ratio": 0.25},
    ],
}
BRIEF = {"tissue_mm": [8, 2, 0.5], "bath_mm": 0.5, "settle_ms": 0, "cycle_length_ms": 5}


@pytest.fixture(scope="module")
def small(api):
    return api.run("map/simulate", SMALL)


def test_an_empty_request_is_the_published_experiment():
    experiment, published = experiment_of(MapSimulateRequest()), Experiment()
    assert experiment == replace(published, waits_for_recovery=True)
    assert (published.grid.tissue_cells, published.grid.cells) == (96_000, 144_000)


def test_the_cell_has_the_same_defaults_as_the_library():
    request, pacing = MapCellRequest(), Pacing("mahajan", 400, 15, 3)
    for name in ("beats", "dt_ms", "stimulus_start_ms", "output_interval_ms"):
        assert getattr(request, name) == getattr(pacing, name)


def test_the_small_slab_matches_the_reference(small):
    result, expected = small["result"], reference("slab-small")
    floating, pressed = result["electrodes"]
    assert result["time_ms"] == expected["time_ms"].tolist()
    assert rms_share(floating["junction_mv"], expected["ve_A_mV"]) < 1e-4
    assert rms_share(pressed["junction_mv"], expected["ve_E_mV"]) < 1e-4
    assert rms_share(pressed["ring_mv"], expected["ve_R_mV"]) < 1e-4
    assert pressed["resting_junction_mv"] == pytest.approx(expected["ve_E_mV"][99], abs=1e-3)
    assert pressed["corrected"]["form"]["kind"] == "map"
    assert abs(pressed["corrected"]["apd90_error_ms"]) < 12
    assert set(codes(small)) == {"grid_coarse", "far_field"}
    assert result["beats"][0]["stimulus_ms"] == 50


def test_the_recorded_signal_is_what_the_electrode_filter_gives(api, small):
    pressed = small["result"]["electrodes"][1]
    signal = {"values": pressed["composite_mv"], "sampling_rate_hz": 2000}
    request = {"signal": signal, "electrode": {"preset": "crd2_platinum"}, "direction": "apply"}
    filtered = api.run("electrode/filter", request)["result"]["values"]
    np.testing.assert_allclose(pressed["recorded_mv"], filtered, atol=1e-9)


def test_the_tables_hold_the_result(api, small):
    def rows(name):
        text = api.get(f"/v1/jobs/{small['id']}/tables/{name}.csv").content.decode("utf-8-sig")
        return list(csv.DictReader(io.StringIO(text)))

    result = small["result"]
    assert float(rows("traces")[200]["ring_E_mv"]) == result["electrodes"][1]["ring_mv"][200]
    assert [row["corrected_form"] == "map" for row in rows("electrodes")] == [False, True]
    cell = rows("activation")[10 * 32 + 3]
    assert (cell["x_mm"], cell["y_mm"]) == ("0.875", "2.625")
    assert float(cell["activation_ms"]) == result["activation_map"]["activation_ms"][10][3]
    signals = [row["signal"] for row in rows("measurements") if row["electrode"] == "E"]
    assert signals == ["true", "recorded", "corrected"]
    section = rows("section")
    assert float(section[1]["rest_mv"]) == result["section"]["rest_mv"][0][1]
    assert sum(row["plateau_mv"] == "" for row in section) == 4 * 5


@pytest.mark.slow
@pytest.mark.parametrize("grid", list(niederer.ACTIVATION_MS)[:3])
def test_the_niederer_benchmark(api, grid):
    job = api.run("map/simulate", niederer.request(*grid))
    assert niederer.share_of_tolerance(job["result"], niederer.ACTIVATION_MS[grid]) < 0.2
    assert job["result"]["wave_axis"] == "x"
    assert set(codes(job)) == {"grid_coarse"}


@pytest.mark.slow
def test_a_catheter_measures_the_true_restitution_of_human_tissue(api):
    floating, pressed = SMALL["electrodes"]
    request = SMALL | {
        "cell_model": "ten_tusscher",
        "intervals_ms": [500, 350],
        "electrodes": [floating, pressed | {"diameter_mm": 1.5, "reference": "A"}],
    }
    job = api.run("map/simulate", request)
    first, second, third = (beat["stimulus_ms"] for beat in job["result"]["beats"])
    assert (second - first, third - second) == (500, 350)
    assert set(codes(job)) == {"grid_coarse", "settled_after_wave"}
    slow, fast = job["result"]["electrodes"][1]["restitution"]
    assert fast["true_apd90_ms"] < slow["true_apd90_ms"] - 30
    for point in (slow, fast):
        for name in ("apd90_ms", "diastolic_interval_ms"):
            assert point[f"corrected_{name}"] == pytest.approx(point[f"true_{name}"], abs=3)
    assert "Restitution at E" in api.get(f"/v1/jobs/{job['id']}/plot.svg").text


def test_one_probe_needs_no_outer_brackets_and_no_bath_no_wait(api):
    request = {"tissue_mm": [1, 3, 0.5], "bath_mm": 0, "electrodes": [], "cycle_length_ms": 15}
    result = api.run("map/simulate", request | {"probes_mm": [0.5, 3, 0]})["result"]
    assert result["beats"][0]["stimulus_ms"] == 0
    assert [probe["activation_ms"] for probe in result["probes"]] == [pytest.approx(9, abs=1.5)]


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 7])
def test_a_run_in_which_nothing_fires_still_plots(api, count):
    electrodes = [
        {"name": f"_${index}^$ and a long name", "x_mm": index + 0.5, "y_mm": 1, "pressed": False}
        for index in range(count)
    ]
    request = BRIEF | {"electrodes": electrodes, "stimulus": {"amplitude_ua_per_cm2": 0}}
    job = api.run("map/simulate", request)
    assert "no_capture" in codes(job)
    assert job["result"]["conduction_velocity_m_per_s"] is None
    assert api.get(f"/v1/jobs/{job['id']}/plot.svg").status_code == 200


@pytest.mark.parametrize(
    ("analysis", "request_body", "pointer", "advice"),
    [
        ("map/simulate", {"dx_mm": 0.125}, "/dt_ms", "0.059 or less"),
        ("map/simulate", {"dx_mm": 0.02}, "/dx_mm", "0.083 or more"),
        ("map/simulate", {"beats": 1000}, "/beats", "173 or fewer"),
        ("map/simulate", {"tissue_mm": [8, 12, 2]}, "/electrodes/1/x_mm", "0.5 to 7.5"),
        ("map/simulate", {"bath_mm": 0}, "/electrodes", "electrodes: []"),
        ("map/simulate", {"probes_mm": [[1, 13, 1]]}, "/probes_mm/0/1", "0 to 12.5"),
        ("map/cell", {"intervals_ms": [300], "beats": 8}, "/beats", "Leave beats out"),
        ("map/cell", {"dt_ms": 1}, "/dt_ms", "0.25 or less"),
    ],
)
def test_what_cannot_run_is_refused(api, analysis, request_body, pointer, advice):
    (error,) = api.refused(analysis, request_body)["errors"]
    assert error["pointer"].removeprefix("#") == pointer
    assert advice in error["detail"]


def test_divergence_fails_the_job_clearly(api):
    request = BRIEF | {"electrodes": [], "stimulus": {"amplitude_ua_per_cm2": 1e5}}
    response = api.submit("map/simulate", request)
    assert 400 <= response.status_code < 500
    assert "diverged at 0.1 ms" in response.json()["detail"]


@pytest.mark.parametrize(
    ("name", "apd90_ms"), [("mahajan", 185.6), ("beeler_reuter", 285.2), ("ten_tusscher", 306.95)]
)
def test_a_cell_is_paced_as_its_reference_was(api, name, apd90_ms):
    result = api.run("map/cell", {"cell_model": name})["result"]
    expected = reference("cell-" + name.replace("_", "-"))
    assert rms_share(result["transmembrane_mv"], expected["vm_mV"]) < 1e-3
    assert result["apd90_ms"] == pytest.approx(apd90_ms, abs=0.2)


def test_checking_a_request_does_not_import_numba():
    script = """
import sys
from service.analyses.declaration import SubmissionLimits
from service.analyses.cardiac import CELL, SIMULATE
for analysis in (SIMULATE, CELL):
    analysis.check(analysis.request(), SubmissionLimits(1e11, 4_000_000))
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
