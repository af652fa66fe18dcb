"""iap/fit and iap/sfap over HTTP."""

import json

import numpy as np
import pytest

from service.analyses.conversions import inline_signal
from tests.compute.iap.synthetic import Truth, train
from tests.service.analyses.support import table, table_file
from tests.support.client import codes


def inline(signal):
    return inline_signal(signal.values, 20_000)


def cell_file(columns):
    return table_file(columns, 20_000, decimals=7)


def ratios(result):
    return [potential["peak_to_peak_ratio"] for potential in result["potentials"]]


@pytest.fixture(scope="module")
def fitted(api):
    return api.run("iap/fit", {"signal": inline(train([10, 70.013, 130.031], 190))})


def test_each_spike_and_the_general_model_are_the_published_fit(fitted):
    result = fitted["result"]
    assert [fit["onset_ms"] for fit in result["fits"]] == pytest.approx([10, 70.013, 130.031], 1e-5)
    for fit in (*result["fits"], result["general_model"]):
        assert [term["shape"] for term in fit["components"]] == [8, 5, 1]
        assert [t["gain"] for t in fit["components"]] == pytest.approx([20373, 599.7, 8.7], 1e-3)
        assert fit["resting_mv"] == pytest.approx(-80, abs=0.01)
    assert len(result["optimisers"]) == 3


def test_the_tables_hold_every_term_and_the_plot_draws_several_spikes(api, fitted):
    rows = table(api, fitted, "components")
    assert [row["fit_index"] for row in rows[::3]] == ["0", "1", "2", "general"]
    assert float(rows[-1]["time_to_peak_ms"]) == pytest.approx(1 / 0.3, 1e-3)
    assert "General model" in api.get(f"/v1/jobs/{fitted['id']}/plot.svg").text


def test_a_fit_job_is_verified_against_its_measured_trace(api, fitted):
    job = api.run("iap/sfap", {"job_id": fitted["id"], "radial_distance_mm": 0.1})
    (measured,) = job["result"]["comparisons"]
    assert (job["result"]["source"], measured["source"]) == ("fit", "measured")
    assert ratios(job["result"]) + ratios(measured) == pytest.approx([0.889] * 2, abs=0.003)
    assert not codes(job)
    problem = api.refused("iap/sfap", {"job_id": fitted["id"], "fit_index": 3})
    assert problem["errors"][0]["pointer"] == "/fit_index"


def test_the_warnings_of_a_fit_are_repeated_by_the_job_that_uses_it(api):
    clipped = inline_signal(np.minimum(Truth().signal(0.1).values, -5), 20_000)
    fit = api.run("iap/fit", {"signal": clipped, "compare_optimisers": False})
    job = api.run("iap/sfap", {"job_id": fit["id"], "radial_distance_mm": 0.1})
    (first,), (again,) = ([w for w in j["warnings"] if w["code"] == "clipping"] for j in (fit, job))
    assert again["severity"] == first["severity"]
    assert first["message"] in again["message"]
    assert "shapes_not_unique" not in codes(job)


def test_fitted_components_can_be_sent_back_as_they_are(api, fitted):
    components = fitted["result"]["fits"][0]["components"]
    given, default = (api.run("iap/sfap", r)["result"] for r in ({"components": components}, {}))
    assert ratios(given) == pytest.approx(ratios(default), 1e-4)
    assert default["sensitivity_minus_published"]["overall_per_mm"] == pytest.approx(
        default["sensitivity"]["overall_per_mm"] - 0.05
    )


def test_an_uploaded_trace_is_compared_with_its_fit_and_with_rosenfalck(api):
    file = cell_file({"Vm (mV)": Truth().signal().values})
    result = api.run("iap/sfap", {"compare_with": "rosenfalck"}, [file])["result"]
    fit, rival = result["comparisons"]
    assert [each["source"] for each in (result, fit, rival)] == ["measured", "fit", "rosenfalck"]
    assert fit["largest_ratio_difference"] < 0.005 < 0.2 < rival["largest_ratio_difference"]
    assert ratios(rival) == ratios(api.run("iap/sfap", {"model": "rosenfalck"})["result"])


@pytest.mark.parametrize(
    "method", ["modified_newton", "steepest_descent", "conjugate_gradient", "gamma"]
)
def test_each_of_the_papers_methods_can_be_chosen(api, method):
    request = {"method": method, "smoothing_points": 5, "compare_optimisers": False}
    job = api.run("iap/fit", request | {"signal": inline(Truth().signal(0.5))})
    (fit,) = job["result"]["fits"]
    assert fit["rmse_mv"] < (0.7 if method == "steepest_descent" else 0.3)
    assert fit["history"][-1] == pytest.approx(fit["rmse_mv"] ** 2 * fit["n_samples"])


def test_a_bare_upload_finds_the_cell_among_other_channels(api):
    cell = Truth().signal(0.2).values
    pulse = 5.0 * (np.abs(np.arange(cell.size) - 30) < 4)
    file = cell_file({"A (pA)": cell, "B (V)": pulse, "C (V)": cell / 1e3, "D (mV)": 0 * cell})
    (fit,) = api.run("iap/fit", files=[file])["result"]["fits"]
    assert fit["resting_mv"] == pytest.approx(-80, abs=0.2)
    two_cells = cell_file({"A (mV)": cell, "B (mV)": cell})
    assert api.refused("iap/fit", files=[two_cells])["errors"][0]["pointer"] == "/signal/channel"


@pytest.mark.parametrize(
    ("analysis", "request_", "cause"),
    [
        ("iap/fit", {"signal": inline(train([], 30, 0.5))}, "No spike"),
        ("iap/fit", {"signal": inline(train([0], 0.5))}, "Too few samples"),
        ("iap/fit", {"signal": inline(train([1], 9)), "shapes": [1, 2.5, 8]}, "gamma"),
        ("iap/fit", {"signal": inline(train([1], 9)), "real_shapes": True}, "whole shapes"),
        ("iap/fit", {"signal": inline(train([1], 9)), "smoothing_points": 4}, "odd"),
        ("iap/sfap", {"radial_distance_mm": [0.1, 0.01]}, "inside the fibre"),
        ("iap/sfap", {"electrode_position_mm": 60}, "beyond the end"),
        ("iap/sfap", {"components": {"shape": 1, "rate_per_ms": 1, "gain": 0}}, "gain is 0"),
        ("iap/sfap", {"components": {"shape": 10, "rate_per_ms": 0.01, "gain": 9}}, "peaks at"),
        ("iap/sfap", {"half_length_mm": 1000, "velocity_m_per_s": 0.05}, "steps"),
    ],
)
def test_a_request_that_cannot_be_met_is_told_why(api, analysis, request_, cause):
    assert cause in json.dumps(api.refused(analysis, request_))


@pytest.mark.parametrize(
    ("name", "n_spikes", "lowest_r_squared", "warned"),
    [
        ("iap_celegans_muscle.txt", 27, 0.9, {"poor_fit", "slow_spike"}),
        ("iap_motoneuron_v73.mat", 1, 0.99, set()),
        ("iap_neuron_ramp_abf2.abf", 15, 0.9, {"poor_fit", "afterhyperpolarisation"}),
    ],
)
def test_real_recordings_fit_without_help(api, real_data, name, n_spikes, lowest_r_squared, warned):
    expected = json.loads((real_data / "iap" / "expected.json").read_text())[name]["ap"]
    request = {"signal": {"sampling_rate_hz": 5000, "unit": "V"}} if name.endswith("txt") else {}
    job = api.run("iap/fit", request, [real_data / "iap" / name])
    fits = job["result"]["fits"]
    assert len(fits) == n_spikes
    assert sum(fit["sweep"] == 0 for fit in fits) == expected["count"]
    assert fits[0]["peak_ms"] == pytest.approx(expected["first_peak_ms"])
    assert fits[0]["half_width_ms"] == pytest.approx(expected["first_halfwidth_ms"], rel=0.02)
    assert warned <= codes(job)
    for fit in fits:
        curves = fit["curves"]
        unexplained = np.mean(np.square(curves["residual_mv"])) / np.var(curves["measured_mv"])
        assert lowest_r_squared < fit["r_squared"] == pytest.approx(1 - unexplained)


@pytest.mark.parametrize(
    ("name", "peaks_ms", "warned"),
    [
        ("iap/broadening_train.csv", [3.9, 22.7, 42.7], set()),
        ("iap/starts_within_spike.csv", [21.5, 41.5], {"spike_cut_off"}),
        ("iap/two_shocks.csv", [21.5], {"stimulus_artefact"}),
        ("files/variable_step.csv", [21.5], {"resampled"}),
        ("files/sweeps_current_clamp.atf", [21.5, 22.5, 23.5], set()),
    ],
)
def test_awkward_recordings_give_their_spikes(api, cases, name, peaks_ms, warned):
    job = api.run("iap/fit", {"compare_optimisers": False}, [cases / name])
    fits = job["result"]["fits"]
    assert [fit["peak_ms"] for fit in fits] == pytest.approx(peaks_ms, abs=0.2)
    assert 1 < fits[0]["half_width_ms"] < 2
    assert warned <= codes(job)


@pytest.mark.parametrize(
    ("name", "cause"), [("ms_without_header.txt", "time_unit"), ("voltage_clamp.nwb", "membrane")]
)
def test_a_file_without_a_usable_spike_is_refused_with_its_cause(api, cases, name, cause):
    assert cause in json.dumps(api.refused("iap/fit", files=[cases / "files" / name]))


def test_a_findings_interval_includes_the_choice_of_shapes(api, cases):
    job = api.run("iap/fit", json.loads((cases / "iap" / "iap_standard_error.json").read_text()))
    (first,) = (one for one in job["findings"] if one["name"] == "term_1_height_mv")
    assert first["low"] < 31.85 < first["high"]
