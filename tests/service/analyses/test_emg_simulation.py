import numpy as np
import pytest

from service.analyses.catalog import CATALOG
from tests.support.client import codes, expect

NAME = "emg/simulate"
SMALL = {"duration_s": 1, "muscle": {"n_fibres": 500, "width_mm": 8}, "pool": {"n_units": 5}}


@pytest.mark.every_stack
def test_the_result_is_stored_as_a_recording(api):
    job = api.run(NAME, SMALL | {"electrodes": {"positions_mm": [20, 30, 40]}})
    result, recording_id = job["result"], job["result"]["recording_id"]
    recording = expect(api.get(f"/v1/recordings/{recording_id}"), 200)
    assert [(one["name"], one["unit"]) for one in recording["channels"]] == [
        ("EMG 1", "mV"),
        ("EMG 2", "mV"),
        ("Force", "%"),
    ]
    assert api.channel(recording_id, 1)["values"] == result["channels"][1]["emg_mv"]
    assert api.channel(recording_id, 2)["values"] == result["force_percent"]
    stored = expect(api.get(f"/v1/recordings/{recording_id}/motor-units"), 200)["units"]
    active = [unit["times_s"] for unit in result["units"] if unit["times_s"]]
    assert [unit["times_s"] for unit in stored] == active
    assert len(active) == result["n_active_units"] == 4


@pytest.mark.slow
def test_the_other_analyses_find_the_truth_by_id(api):
    request = {"duration_s": 30, "drive_percent": 30, "velocity_fall_percent_per_s": 1}
    result = api.run(NAME, request)["result"]
    signal = {"signal": {"recording_id": result["recording_id"]}}
    fatigue, fit, snr = (
        api.run(name, signal) for name in ("emg/fatigue", "emg/planck-fit", "myoelectric/measure")
    )
    stages = api.run("motor-units/stage-index", {"sources": signal["signal"]})
    assert fatigue["result"]["verdict"] == "fatigue"
    assert fatigue["result"]["median_slope_hz_per_s"] == pytest.approx(-0.83, abs=0.2)
    median_hz = result["channels"][0]["median_frequency_hz"]
    assert fit["result"]["median_frequency_hz"] == pytest.approx(median_hz, abs=2)
    assert stages["result"]["groups"][0]["k_likelihood"] == pytest.approx(16, rel=0.25)
    warnings = [one for job in (fatigue, fit, snr, stages) for one in job["warnings"]]
    assert [one for one in warnings if one["severity"] == "serious"] == []


def test_the_source_may_be_a_fit(api):
    fit = api.run("iap/fit", CATALOG["iap/fit"].example())
    model = fit["result"]["general_model"] or fit["result"]["fits"][0]
    terms = [{k: one[k] for k in ("shape", "rate_per_ms", "gain")} for one in model["components"]]
    by_id, by_terms, usual = (
        api.run(NAME, {"fibre": {}} | source)["result"]["channels"][0]["emg_mv"]
        for source in ({"job_id": fit["id"]}, {"components": terms}, {})
    )
    assert by_id == pytest.approx(by_terms, abs=1e-12)
    assert np.ptp(np.subtract(by_id, usual)) > 0.1 * np.ptp(usual)


@pytest.mark.parametrize("changes", [SMALL | {"drive_percent": 1}, {"fibre": {}}])
def test_a_silent_muscle_and_a_lone_fibre_can_be_drawn(api, changes):
    job = api.run(NAME, changes)
    silent = "drive_percent" in changes
    assert ("below_threshold" in codes(job)) == silent
    assert (job["result"]["channels"][0]["median_frequency_hz"] is None) == silent
    assert api.get(job["links"]["plot_svg"]).is_success


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"duration_s": 3000}, "the limit is 10,000,000"),
        ({"fibre": {}, "drive_percent": 20}, "leave out drive_percent"),
        ({"drive_percent": [{"time_s": 1, "percent": 5}] * 2}, "must rise"),
        ({"electrodes": {"positions_mm": [20, 20]}}, "same position"),
        ({"model": "published", "job_id": "x"}, "exactly one"),
    ],
)
def test_refusals(api, request_, words):
    assert words in api.refused(NAME, request_)["detail"]


def test_the_spectra_of_figure_8_move_down_and_grow(api):
    result = api.run("emg/planck-predict")["result"]
    f = np.array(result["spectrum"]["frequency_hz"][1:])
    for state, (f0, c) in zip(
        result["fatigue_spectra"], [(36.6, 4.539), (23.87, 2.179), (16.47, 1.226)], strict=True
    ):
        law = np.pi * 2.83e-4 * 1.59e-13 / c**2 * f**3 / np.expm1(f / f0)
        assert state["power_v2_per_hz"][1:] == pytest.approx(law, rel=1e-9, abs=0)
    assert (np.diff([max(one["power_v2_per_hz"]) for one in result["fatigue_spectra"]]) > 0).all()
