"""The myoelectric analyses over HTTP."""

import numpy as np
import pytest

from tests.support.client import codes


def test_a_point_for_each_combination(api):
    request = {"current_na": [6.5, 10, 14.2], "shape_factor_per_s": [500, 1000], "n_units": [1, 9]}
    result = api.run("myoelectric/snr", request)["result"]
    points = result["points"]
    assert [round(point["firing_rate_hz"], 3) for point in points] == [8.744, 28.136, 40.035] * 4
    assert points[4]["snr"] == pytest.approx(0.06063, abs=5e-6)
    assert points[0]["muap_duration_ms"] == pytest.approx(2 * points[3]["muap_duration_ms"])
    figures = {curve["figure"] for curve in result["curves"]}
    assert figures == {"3a", "3b", "5", "6", "7", "8a", "8b", "9", "10"}


def test_a_rate_may_replace_the_current(api):
    job = api.run("myoelectric/snr", {"firing_rate_hz": 8, "shape_factor_per_s": 4000})
    (point,) = job["result"]["points"]
    assert point["snr"] == pytest.approx(0.00408, abs=5e-6)
    assert point["current_na"] is None


def test_unit_types_saturate_at_their_peak_rates(api):
    job = api.run("myoelectric/snr", {"current_na": 40, "unit_type": ["S", "FR", "FF"]})
    points = job["result"]["points"]
    assert [point["firing_rate_hz"] for point in points] == [16.7, 35, 50]
    assert {point["shape_factor_per_s"] for point in points} == {1200}


def test_a_current_below_threshold(api):
    closed, simulated = (
        api.run(f"myoelectric/{name}", {"current_na": 5}) for name in ("snr", "simulate")
    )
    assert [(point["firing_rate_hz"], point["snr"]) for point in closed["result"]["points"]] == [
        (0, 0)
    ]
    result = simulated["result"]
    assert (result["snr"], result["n_discharges"]) == (None, 0)
    assert result["traces"]["membrane_potential_mv"][-1] == pytest.approx(12.5, rel=1e-4)
    assert codes(closed) == codes(simulated) == {"below_threshold"}
    assert api.get(f"/v1/jobs/{simulated['id']}/plot.svg").is_success


def test_overlap_is_a_warning_until_the_closed_form_ends(api):
    request = {"firing_rate_hz": 90, "shape_factor_per_s": 500}
    assert codes(api.run("myoelectric/snr", request)) == {"muaps_overlap"}
    for name in ("snr", "simulate"):
        problem = api.refused(f"myoelectric/{name}", request | {"shape_factor_per_s": 100})
        assert "κ" in problem["detail"]


def test_the_default_simulation_is_the_papers_unit(api):
    result = api.run("myoelectric/simulate")["result"]
    assert result["snr_theory"] == pytest.approx(0.06063, abs=5e-6)
    assert result["snr"] == pytest.approx(0.06063, rel=0.01)
    traces = result["traces"]
    assert max(traces["emg_mv"]) == pytest.approx(0.1, rel=0.01)
    resets = np.flatnonzero(np.diff(traces["membrane_potential_mv"]) < -15)
    assert np.array(traces["time_s"])[resets] == pytest.approx(
        result["discharges"]["time_s"], abs=1e-4
    )


@pytest.mark.parametrize(("current_na", "recruited"), [(4, 5), (7, 8), (12, 10)])
def test_a_pool_is_recruited_by_size(api, current_na, recruited):
    pool = [{"unit_type": name, "n_units": n} for name, n in (("FF", 2), ("S", 5), ("FR", 3))]
    job = api.run("myoelectric/simulate", {"current_na": current_na, "pool": pool})
    result = job["result"]
    assert [group["unit_type"] for group in result["groups"]] == ["S", "FR", "FF"]
    assert (result["n_recruited"], result["jitter_percent"]) == (recruited, 10)
    assert set(result["discharges"]["unit"]) == set(range(recruited))
    assert result["snr"] == pytest.approx(result["snr_theory"], rel=0.1)
    assert not codes(job)


@pytest.mark.parametrize(
    ("name", "request_body", "cause"),
    [
        ("snr", {"current_na": 10, "firing_rate_hz": 20}, "not both"),
        ("snr", {"current_na": [10] * 200, "n_units": [1] * 200}, "40000 combinations"),
        ("simulate", {"pool": {"unit_type": "S"}, "n_units": 4}, "in each of its groups"),
        ("simulate", {"n_units": 2000, "duration_s": 1000}, "Shorten"),
    ],
)
def test_refusals(api, name, request_body, cause):
    assert cause in api.refused(f"myoelectric/{name}", request_body)["errors"][0]["detail"]


def test_a_real_recording_is_measured_without_its_rest(api, real_data):
    file = real_data / "emg" / "semg_byb_biceps_sustained_max.wav"
    job = api.run("myoelectric/measure", files=[file])
    result = job["result"]
    before, after = result["rest_periods"]
    assert (before["end_s"], after["start_s"]) == pytest.approx((1.3, 23.3), abs=0.2)
    assert result["contraction_to_rest_db"] > 30
    assert result["snr"] < result["processors"][0]["median_window_snr"] < 0.5
    assert "unsteady_contraction" in codes(job)
