import json
from pathlib import Path

import numpy as np
import pytest

from compute.electrode import PRESETS
from service.analyses.conversions import inline_signal
from service.analyses.electrode import ANALYSES
from service.analyses.electrode.circuits import example_beats
from tests.service.analyses.support import has_plot, table, table_file
from tests.support.client import codes

SWEEP = Path(__file__).parents[3] / "examples" / "synthetic_impedance.csv"
PLATINUM = {"preset": "crd2_platinum"}
FREQUENCY_HZ = np.geomspace(2, 2000, 20)
EXAMPLES = {analysis.name: analysis.example() for analysis in ANALYSES}


def spectrum(impedance):
    return {
        "frequency_hz": FREQUENCY_HZ.tolist(),
        "magnitude_ohm": np.abs(impedance).tolist(),
        "phase_deg": np.angle(impedance, deg=True).tolist(),
    }


def signal(values):
    return inline_signal(np.array(values), 1000)


@pytest.fixture(scope="module")
def fit(api):
    return api.run("electrode/fit", {}, files=[SWEEP])


def test_an_uploaded_sweep_is_enough_to_find_the_electrode(fit):
    best = fit["result"]["fits"][0]
    assert best["circuit"] == fit["result"]["best_circuit"] == "faradaic"
    for name in ("series_resistance_ohm", "q", "alpha", "faradaic_resistance_ohm"):
        assert best[name] == pytest.approx(getattr(PRESETS["agcl_on_tissue"], name), rel=0.2)
        assert best["intervals"][name]["low"] < best[name] < best["intervals"][name]["high"]
    assert fit["result"]["kramers_kronig"]["consistent"] is True
    assert fit["warnings"] == []


def test_magnitude_and_phase_within_a_band(api):
    request = {"spectrum": spectrum(PRESETS["crd2_platinum"].impedance(FREQUENCY_HZ))}
    result = api.run("electrode/fit", request | {"band_hz": [10, 1000]})["result"]
    fits = {fit["circuit"]: fit for fit in result["fits"]}
    assert len(result["spectrum"]["frequency_hz"]) == 13
    assert fits["cpe"]["alpha"] == pytest.approx(0.778)
    assert fits["faradaic"]["faradaic_resistance_ohm"] is None
    assert fits["capacitor"]["capacitance_f"] > 0


def test_a_fit_serves_as_an_electrode_by_its_id_or_its_parameters(api, fit):
    def gain(electrode):
        request = {"electrode": electrode, "frequency_hz": 100}
        return api.run("electrode/response", request)["result"]["gain"]

    by_id = gain({"job_id": fit["id"]})
    assert by_id == pytest.approx([0.3069], rel=0.02)
    assert by_id == gain(fit["result"]["fits"][0]["optimum"])


def test_doubts_about_a_fit_follow_it(api, fit):
    poor = {"electrode": {"job_id": fit["id"], "circuit": "capacitor"}}
    assert codes(api.run("electrode/response", poor)) == {"electrode_poorly_fitted"}
    bare = api.run("electrode/fit", {"spectrum": spectrum(1e5 / (1j * FREQUENCY_HZ))})
    job = api.run("electrode/response", {"electrode": {"job_id": bare["id"]}})
    assert codes(job) == {"electrode_corner_unknown"}
    resistor = api.run("electrode/fit", {"spectrum": spectrum(np.full(20, 100 + 0j))})
    problem = api.refused("electrode/response", {"electrode": {"job_id": resistor["id"]}})
    assert problem["errors"][0]["pointer"] == "/electrode/job_id"
    assert has_plot(api, resistor)


def test_response_with_a_ring_and_a_bootstrap(api):
    request = {"frequency_hz": [0, 100], "ring": PLATINUM, "bootstrap_gain": 1}
    job = api.run("electrode/response", request | {"electrode": PLATINUM})
    result = job["result"]
    assert result["gain"] == pytest.approx([1 / 6, 0.2037], abs=1e-4)
    assert result["phase_deg"] == pytest.approx([0, 17.48], abs=0.01)
    assert result["ring"]["ratio"]["gain"] == [None, pytest.approx(0.5)]
    assert result["bootstrap"]["gain"][0] == pytest.approx(0.2)
    assert result["impedance"]["magnitude_ohm"][0] is None
    assert codes(job) == {"impedance_infinite"}
    assert has_plot(api, job)


def test_filter_there_and_back(api):
    trace = example_beats(1000, 1000.0)[52:]
    request = {"signal": signal(trace), "electrode": PLATINUM, "direction": "apply"}
    recorded = api.run("electrode/filter", request)["result"]["values"]
    request |= {"signal": signal(recorded), "direction": "correct"}
    assert np.ptp(recorded) < 0.25 * np.ptp(trace)
    assert api.run("electrode/filter", request)["result"]["values"] == pytest.approx(
        trace, abs=1e-4
    )


def test_filter_bridges_a_missing_sample_and_marks_a_long_gap(api):
    trace = example_beats(1000, 1000.0)
    request = {"electrode": PLATINUM, "direction": "apply"}
    whole = api.run("electrode/filter", request | {"signal": signal(trace)})["result"]["values"]
    trace[200] = trace[900:950] = np.nan
    job = api.run("electrode/filter", request, files=[table_file({"MAP (mV)": trace}, 1000, 4)])
    assert {"gaps_bridged", "gaps_left_out"} <= codes(job)
    assert job["result"]["left_out_s"] == [pytest.approx([0.9, 0.95])]
    assert job["result"]["values"][:850] == pytest.approx(whole[:850], abs=0.02)
    rows = api.get(f"/v1/jobs/{job['id']}/tables/trace.csv").text.splitlines()[1:]
    assert [at for at, row in enumerate(rows) if row.endswith(",")] == list(range(900, 950))


def test_a_drifting_sweep_of_platinum_is_not_given_a_faradaic_resistance(api, cases):
    request = json.loads((cases / "electrode" / "electrode_3pct_drift.json").read_text())
    result = api.run("electrode/fit", request)["result"]
    alpha = result["fits"][0]["intervals"]["alpha"]
    assert result["best_circuit"] == "cpe"
    assert alpha["low"] < 0.778 < alpha["high"]


@pytest.mark.parametrize("name", ["electrode/filter", "map/measure"])
def test_a_correction_says_when_its_coupling_is_assumed(api, name):
    request = {"signal": signal(example_beats(2000, 1000.0))}
    request |= {"direction": "correct"} if name == "electrode/filter" else {}
    assumed, given = (
        codes(api.run(name, request | {"electrode": PLATINUM | coupling}))
        for coupling in ({}, {"coupling": 0.2})
    )
    assert assumed - given == {"coupling_assumed"}


@pytest.mark.parametrize(
    ("wiring", "curve"),
    [({"ring": {"preset": "agcl_in_bath"}}, "ring"), ({"bootstrap_gain": 1}, "bootstrap")],
)
def test_a_wired_filter_has_the_gain_and_phase_of_the_response(api, wiring, curve):
    request = {"electrode": PLATINUM, **wiring}
    expected = api.run("electrode/response", request | {"frequency_hz": 50})["result"][curve]
    turn = np.exp(2j * np.pi * 50 * np.arange(2000) / 1000)
    result = api.run("electrode/filter", request | {"signal": signal(turn.imag)})["result"]
    found = 2j * np.mean((result["values"] / turn)[500:1500])
    assert abs(found) == pytest.approx(expected["gain"][0], rel=1e-3)
    assert np.angle(found, deg=True) == pytest.approx(expected["phase_deg"][0], abs=0.1)


@pytest.mark.parametrize("ring_model", ["approximate", "exact"])
def test_a_ring_and_feedback_together_can_be_undone(api, ring_model):
    trace = example_beats(1000, 1000.0)[52:]
    request = {"electrode": PLATINUM, "ring": {"preset": "agcl_in_bath"}, "bootstrap_gain": 0.9}
    request |= {"ring_model": ring_model, "signal": signal(trace)}
    recorded = api.run("electrode/filter", request)["result"]["values"]
    job = api.run(
        "electrode/filter", request | {"signal": signal(recorded), "direction": "correct"}
    )
    assert job["result"]["values"] == pytest.approx(trace, abs=1e-3)
    assert "correction_amplifies_drift" in codes(job)


def test_dual_check_takes_two_files_in_order(api):
    example = EXAMPLES["electrode/dual-check"]
    request = {name: example[name] for name in ("electrode", "ring", "band_hz")}
    files = [
        table_file({"MAP (mV)": example[name]["values"]}, 100, decimals=2)
        for name in ("ring_off", "ring_on")
    ]
    result = api.run("electrode/dual-check", request, files=files)["result"]
    assert result["agrees"] is True
    assert result["ring_off_channel"] == result["ring_on_channel"] == "MAP (mV)"
    assert result["measured_ratio"] == pytest.approx(result["exact"]["ratio"], rel=0.02)


@pytest.mark.parametrize(
    ("name", "change", "pointer", "cause"),
    [
        ("response", {"electrode": {}}, "/electrode", "exactly one of"),
        ("response", {"electrode": PLATINUM | {"alpha": 0.5}}, "/electrode", "every parameter"),
        ("response", {"electrode": {"series_resistance_ohm": 1, "q": 1}}, "/electrode", "alpha"),
        ("response", {"frequency_hz": 1e-300}, "/frequency_hz", "at least 1e-09 Hz"),
        ("fit", {"band_hz": [3000, 4000]}, "/band_hz", "runs from 2 to 1000 Hz"),
        ("fit", {"spectrum": {"frequency_hz": [1], "real_ohm": [1]}}, "/spectrum", "imaginary_ohm"),
        ("dual-check", {"ring": None}, "", "give both"),
        ("filter", {"signal": signal([1e308, -1e308])}, "/signal", "finite"),
    ],
)
def test_bad_requests_are_told_where_and_why(api, name, change, pointer, cause):
    [error] = api.refused(f"electrode/{name}", EXAMPLES[f"electrode/{name}"] | change)["errors"]
    assert error["pointer"] == pointer
    assert cause in error["detail"]


def test_the_table_of_fits_has_the_ends_of_each_interval(api, fit):
    row, intervals = table(api, fit, "fits")[0], fit["result"]["fits"][0]["intervals"]
    assert float(row["series_resistance_low_ohm"]) == intervals["series_resistance_ohm"]["low"]
    assert float(row["q_high"]) == intervals["q"]["high"]
    assert row["capacitance_low_f"] == ""
