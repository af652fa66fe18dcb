"""The EMG analyses over HTTP, on synthetic and on real recordings."""

import json
from pathlib import Path

import numpy as np
import pytest

from api_schemas.emg import PlanckFitRequest
from compute.emg import Constants, SpectrumSettings, planck_shape, synthetic_emg
from service.analyses.context import Context
from service.analyses.conversions import inline_signal
from service.analyses.emg.inputs import constants_of, settings_of
from tests.service.analyses.support import has_plot, table, table_file
from tests.support.client import codes

EXAMPLES = Path(__file__).parents[3] / "examples"
EXAMPLE = EXAMPLES / "synthetic_emg.csv"
AS_RECORDED = {"mains_hz": None, "exclude_rest": False}


def inline(f0_hz=25, duration_s=10, seed=0):
    return inline_signal(synthetic_emg(f0_hz, duration_s, 1000, seed=seed).round(4), 1000)


def csv_file(**columns):
    return table_file(columns, 1000, decimals=4)


def test_the_example_file_needs_no_request(api):
    fit, fatigue = (api.run(name, files=[EXAMPLE]) for name in ("emg/planck-fit", "emg/fatigue"))
    assert fit["result"]["characteristic_frequency_hz"] == pytest.approx(25, rel=0.03)
    assert fit["result"]["unit"] == "mV"
    assert fatigue["result"]["verdict"] == "fatigue"
    slope = fatigue["result"]["characteristic_frequency_slope_hz_per_s"]
    assert slope == pytest.approx(-10 / 20, rel=0.15)
    assert fatigue["result"]["inequality"] is None
    assert not codes(fit) | codes(fatigue)


@pytest.mark.parametrize(("velocities", "holds"), [([4.5, 2.0], True), ([4.5, 4.0], False)])
def test_measured_velocities_test_the_inequality(api, velocities, holds):
    job = api.run("emg/fatigue", {"conduction_velocity_m_per_s": velocities}, [EXAMPLE])
    assert job["result"]["inequality"]["holds"] is holds


@pytest.mark.every_stack
def test_several_files_are_trials(api):
    files = [csv_file(EMG=inline(seed=seed)["values"]) for seed in range(3)]
    result = api.run("emg/planck-fit", files=files)["result"]
    assert (result["n_trials"], result["n_segments"]) == (3, 57)
    assert result["characteristic_frequency_hz"] == pytest.approx(25, rel=0.03)


def test_the_raw_emg_is_preferred_to_other_channels(api):
    values = inline()["values"]
    file = csv_file(**{"Force (V)": values, "EMG RMS (mV)": values, "Biceps EMG (mV)": values})
    job = api.run("emg/planck-fit", {"mains_hz": 50.0}, [file])
    assert job["result"]["channel"].startswith("Biceps EMG")
    assert sum(job["result"]["spectrum"]["excluded"]) == 8 * 5 + 3


def test_the_service_and_the_library_have_the_same_defaults():
    request = PlanckFitRequest(signal=inline())
    assert settings_of(request) == SpectrumSettings()
    assert constants_of(request, Context(None)) == Constants()


def test_a_bad_trial_is_named(api):
    flat = {"values": [1] * 2000, "sampling_rate_hz": 1000}
    problem = api.refused("emg/planck-fit", {"trials": [inline(), flat]})
    assert problem["errors"][0]["pointer"] == "/trials/1"


def test_a_ready_spectrum_at_uneven_frequencies(api):
    frequency_hz = np.geomspace(1, 1000, 900)
    power = planck_shape(frequency_hz, 22)
    spectrum = {"frequency_hz": frequency_hz.tolist(), "power": power.tolist()}
    job = api.run("emg/planck-fit", {"spectrum": spectrum, "band_hz": [0, 1000]})
    result = job["result"]
    assert result["characteristic_frequency_hz"] == pytest.approx(22, rel=1e-4)
    for name in ("median", "mean", "peak"):
        model_hz = result[f"model_{name}_frequency_hz"]
        assert result[f"{name}_frequency_hz"] == pytest.approx(model_hz, rel=0.01)
    assert result["characteristic_frequency_low_hz"] is result["implied_emitting_area_m2"] is None
    assert codes(job) == {"no_f0_interval", "no_voltage_unit"}


def test_every_emg_channel_in_one_job(api):
    file = csv_file(
        Force=np.arange(10_000),
        EMG1=inline(20)["values"],
        EMG2=np.zeros(10_000),
        EMG3=inline(35)["values"],
    )
    assert "all_channels" in api.refused("emg/planck-fit", files=[file])["detail"]
    job = api.run("emg/planck-fit", {"all_channels": True}, [file])
    first, flat, third = table(api, job, "channels")
    assert [row["name"] for row in (first, flat, third)] == ["EMG1", "EMG2", "EMG3"]
    assert float(first["characteristic_frequency_hz"]) == pytest.approx(20, rel=0.05)
    assert float(third["characteristic_frequency_hz"]) == pytest.approx(35, rel=0.05)
    assert "flat" in flat["problem"]
    assert "channels_skipped" in codes(job)
    assert has_plot(api, job)


@pytest.mark.parametrize("analysis", ["emg/planck-fit", "emg/fatigue", "myoelectric/measure"])
@pytest.mark.parametrize(
    ("values", "cause"),
    [([2.5] * 7000, "flat"), ([1, 2] * 10, "too short"), ([1, 2, None] * 3000, "finite")],
)
def test_unusable_signals_are_refused(api, analysis, values, cause):
    problem = api.refused(analysis, {"signal": {"values": values, "sampling_rate_hz": 1000}})
    assert cause in problem["errors"][0]["detail"]


@pytest.mark.parametrize(
    "state",
    [
        {"temperature_c": 25},
        {"characteristic_frequency_hz": 1.1891 * 25},
        {"conduction_velocity_m_per_s": 2 * 0.0953 * 1.1891 * 25},
    ],
)
def test_a_prediction_from_any_of_its_three_inputs(api, state):
    result = api.run("emg/planck-predict", state | {"muscle": "vastus_medialis"})["result"]
    assert result["median_frequency_hz"] == pytest.approx(3.503019 * 1.1891 * 25)
    assert result["median_of_reference_percent"] == pytest.approx(100 * 25 / 37)
    assert [round(row["ratio"], 3) for row in result["acidity"]] == [1, 0.946, 0.892]
    assert round(result["ageing"]["total_decline"], 2) == 0.15
    assert [step["holds"] for step in result["fatigue"]] == [True, True]
    power = np.trapezoid(result["spectrum"]["power_v2_per_hz"], result["spectrum"]["frequency_hz"])
    assert power / 2.83e-4 / result["irradiance_v2_per_m2"] == pytest.approx(1, rel=1e-3)


@pytest.mark.every_stack
def test_a_cohort_of_fit_jobs(api):
    jobs = [
        api.run("emg/planck-fit", {"signal": inline(f0_hz, seed=f0_hz)})
        for f0_hz in (18, 22, 27, 31, 38)
    ]
    job_ids = [job["id"] for job in jobs]
    cohort = api.run("emg/planck-cohort", {"job_ids": job_ids})
    assert [row["subject"] for row in table(api, cohort, "rows")] == job_ids
    median = next(each for each in cohort["result"]["slopes"] if each["name"] == "median_hz_per_c")
    assert median["slope"] == pytest.approx(median["theory"], rel=0.03)
    assert cohort["result"]["irradiance_law"]["exponent"] == pytest.approx(2, abs=0.15)
    assert codes(cohort) == {"predictors_model_implied", "column_constant"}

    other = api.run("emg/planck-predict")["id"]
    problem = api.refused("emg/planck-cohort", {"job_ids": [*job_ids, other]})
    assert problem["errors"][0]["pointer"].startswith("/job_ids")


@pytest.mark.parametrize(
    "name",
    [
        "semg_plux_fatigue.h5",
        "semg_byb_biceps_sustained_max.wav",
        "semg_biopac_biceps.acq",
        "semg_biosppy.txt",
        "semg_delsys_trigno.csv",
        "semg_vicon_nexus.csv",
        "semg_ktk_biceps.csv",
        "semg_bmclab.csv",
        "fmt_openbci_v6_jawclench.txt",
    ],
)
def test_real_spectra_match_the_reference(api, real_data, name):
    expected = json.loads((real_data / "emg" / "expected.json").read_text(encoding="utf-8"))[name]
    request = AS_RECORDED | {"band_hz": expected["welch"]["band_hz"]}
    if len(expected["channel_names"]) > 1:
        request["signal"] = {"channel": expected["channel"]}
    result = api.run("emg/planck-fit", request, [real_data / "emg" / name])["result"]
    for figure in ("median", "mean", "peak"):
        reference_hz = expected["welch"][f"{figure}_hz"]
        assert result[f"{figure}_frequency_hz"] == pytest.approx(reference_hz, rel=1e-3)
    for figure, reference in expected.get("planck", {}).items():
        assert result[figure] == pytest.approx(reference, rel=1e-3)


def test_real_fatigue_is_found_and_matches_the_reference(api, real_data):
    file = real_data / "emg" / "semg_plux_fatigue.h5"
    assert api.run("emg/fatigue", files=[file])["result"]["verdict"] == "fatigue"
    result = api.run("emg/fatigue", AS_RECORDED | {"window_s": 10}, [file])["result"]
    assert result["median_slope_hz_per_s"] == pytest.approx(-0.1458, abs=1e-4)


def test_no_fatigue_is_claimed_in_a_real_sustained_contraction(api, real_data):
    job = api.run("emg/fatigue", files=[real_data / "emg" / "semg_byb_biceps_sustained_max.wav"])
    assert job["result"]["verdict"] == "no evidence"
    assert {"rest_excluded", "amplitude_changed"} <= codes(job)


def test_real_hum_is_reported(api, real_data):
    file = real_data / "emg" / "semg_delsys_trigno.csv"
    job = api.run("emg/planck-fit", {"all_channels": True}, [file])
    assert [row["detected_mains_hz"] for row in job["result"]["channels"]] == [60, None]
    assert "mains_hum" in codes(api.run("emg/planck-fit", {"signal": {"channel": 0}}, [file]))


def test_a_real_100_hz_emg_is_too_slow(api, real_data):
    problem = api.refused("emg/planck-fit", files=[real_data / "emg" / "fmt_labchart_100hz.txt"])
    assert "too slow" in problem["detail"]
