import json

import numpy as np
import pytest

from compute.motor_units import Screen, fit_likelihood
from compute.motor_units.trains import screen_intervals
from tests.compute.motor_units.contractions import TRAPEZOID, following, force, pool, steady
from tests.service.analyses.support import has_plot, table
from tests.support.client import codes

STAGE_INDEX = "motor-units/stage-index"
SIMULATE = "motor-units/simulate"
SAMPLE = "mu_openhdemg_sample_2ch.json"


def inline(source, change=lambda times: times):
    return [{"id": one.id, "times_s": change(one.times_s).tolist()} for one in source.trains]


UNITS = inline(steady(8, 4, 80))


def one_source(units=UNITS, **fields):
    return {"sources": [{"units": units, **fields}]}


def contraction_file(k, corners, force_name="Force (N)"):
    """A row for each millisecond: the force, and a 0/1 column for each unit."""
    trace, trains = force(corners, rate_hz=1000), following(corners, k, n_units=8, seed=k)
    rows = np.zeros((trace.values.size, len(trains)), dtype=int)
    for index, train in enumerate(trains):
        rows[(1000 * train.times_s).astype(int), index] = 1
    lines = [",".join(["time_s", force_name, *(f"MU{train.id}" for train in trains)])]
    for row, (value, ones) in enumerate(zip(trace.values, rows.tolist(), strict=True)):
        lines.append(f"{row / 1000},{80 * value:.2f},{','.join(map(str, ones))}")
    return "\n".join(lines).encode()


@pytest.mark.every_stack
def test_two_uploads_alone_are_compared_over_their_own_holds(api):
    later = ((0, 0), (5, 0), (10, 1), (28, 1), (31, 0))
    job = api.run(STAGE_INDEX, files=[contraction_file(3, TRAPEZOID), contraction_file(12, later)])
    result = job["result"]
    assert [source["epoch_from"] for source in result["sources"]] == ["force", "force"]
    epochs_s = [source["epoch_s"] for source in result["sources"]]
    np.testing.assert_allclose(epochs_s, [(7, 25), (10, 28)], atol=1)
    assert [group["name"] for group in result["groups"]] == ["group 1", "group 2"]
    for group, k in zip(result["groups"], (3, 12), strict=True):
        assert group["k_likelihood_low"] < k < group["k_likelihood_high"]
    assert result["comparisons"][0]["verdict"] == "more regular"
    assert result["b_high"] < 0 and result["p_value"] < 0.001
    assert float(table(api, job, "epochs")[1]["start_s"]) == epochs_s[1][0]
    assert len(table(api, job, "units")) == 16
    assert has_plot(api, job)


def test_a_force_channel_with_an_opaque_name_can_be_named(api):
    recording = api.upload(contraction_file(8, TRAPEZOID, "aux 3"))

    def origin(**fields):
        job = api.run(STAGE_INDEX, {"sources": [{"recording_id": recording["id"], **fields}]})
        return job["result"]["sources"][0]["epoch_from"]

    assert (origin(), origin(force_channel="aux 3")) == ("pooled_rate", "force")
    wrong = {"sources": [{"recording_id": recording["id"], "force_channel": "aux 9"}]}
    [error] = api.refused(STAGE_INDEX, wrong)["errors"]
    assert error["pointer"].endswith("/sources/0/force_channel") and "aux 3" in error["detail"]


def test_force_can_be_given_in_the_request(api):
    units = [{"id": int(one.id), "times_s": one.times_s.tolist()} for one in following()]
    trace = {"values": force(rate_hz=50).values.tolist(), "sampling_rate_hz": 50}
    [source] = api.run(STAGE_INDEX, one_source(units, force=trace))["result"]["sources"]
    assert source["epoch_from"] == "force"
    assert source["epoch_s"] == pytest.approx([7, 25], abs=1)


def test_the_openhdemg_sample_gives_the_check_values(api, real_data):
    folder = real_data / "motor-units"
    expected = json.loads((folder / "expected.json").read_text())[SAMPLE]
    recording_id = api.upload(folder / SAMPLE)["id"]
    epochs_s = ([7, 25], expected["plateau_s"], None)
    sources = [{"recording_id": recording_id, "epoch_s": epoch_s} for epoch_s in epochs_s]
    result = api.run(STAGE_INDEX, {"sources": sources})["result"]
    assert result["groups"][0]["n_units"] == 5
    assert result["groups"][0]["a"] == pytest.approx(0.270, rel=0.005)
    assert result["groups"][0]["k"] == pytest.approx(13.7, rel=0.01)
    on_plateau = [unit for unit in result["units"] if unit["source"] == 1]
    for unit, known in zip(on_plateau, expected["motor_units"], strict=True):
        assert unit["n_discharges"] == known["plateau"]["count"]
        assert unit["n_intervals"] == known["plateau_20_250ms"]["n_isi"]
        assert unit["cv"] == pytest.approx(known["plateau_20_250ms"]["cv"], rel=1e-4)
    assert result["sources"][2]["epoch_from"] == "force"
    assert result["sources"][2]["epoch_s"] == pytest.approx([7, 25], abs=1)


def study_table(n_subjects=4, duration_s=10):
    random, lines = np.random.default_rng(0), ["subject,condition,unit,time_s"]
    for subject in range(1, n_subjects + 1):
        for condition, k in (("pre", 4), ("post", 24)):
            for train in pool(k, random, 4, duration_s).trains:
                lines += [f"P{subject},{condition},{train.id},{t:.4f}" for t in train.times_s]
    return "\n".join(lines).encode()


@pytest.mark.every_stack
def test_one_table_supplies_the_subjects_and_the_conditions(api):
    job = api.run(STAGE_INDEX, {"paired": True}, files=[study_table()])
    result = job["result"]
    assert [(one["name"], one["n_subjects"]) for one in result["groups"]] == [
        ("pre", 4),
        ("post", 4),
    ]
    [test] = result["comparisons"]
    assert (test["verdict"], test["tested_over"], test["n_pairs"]) == (
        "more regular",
        "subjects",
        16,
    )
    assert (test["subjects_paired"], test["degrees_of_freedom"]) == (True, 3)
    assert [one["request_index"] for one in result["sources"]] == [0] * 8
    assert "not_tested_over_subjects" not in codes(job)
    found = {one["name"]: one["value"] for one in job["findings"]}
    assert found["group_1_mean_rate_hz"] == pytest.approx(10, rel=0.15)
    assert found["group_2_mean_cv"] == pytest.approx(0.6 / 24**0.5, rel=0.15)


def test_a_fault_in_one_contraction_of_a_table_points_at_the_table(api):
    recording = api.upload(study_table(2) + b"\nP3,pre,1,0.5")
    request = {"sources": [{"recording_id": recording["id"]}]}
    [error] = api.refused(STAGE_INDEX, request)["errors"]
    assert error["pointer"] == "/sources/0" and "subject P3" in error["detail"]


def case(cases, name):
    return json.loads((cases / "motor-units" / name).read_text())


@pytest.mark.parametrize(
    ("name", "subjects"),
    [("four_subjects_request.json", "abcdabcd"), ("stage_subjects_null.json", "abcdefgh")],
)
def test_subjects_who_only_differ_among_themselves_show_no_effect(api, cases, name, subjects):
    request = case(cases, name)
    assert "not_tested_over_subjects" in codes(api.run(STAGE_INDEX, request))
    for source, subject in zip(request["sources"], subjects, strict=True):
        source["subject"] = subject
    result = api.run(STAGE_INDEX, request)["result"]
    assert result["comparisons"][0]["verdict"] == "no clear difference"
    assert result["p_value"] > 0.05 and result["b_low"] < 0 < result["b_high"]


@pytest.mark.parametrize("name", ["stage_1pct_missed.json", "stage_2pct_false.json"])
def test_a_few_errors_leave_k_at_16(api, cases, name):
    result = api.run(STAGE_INDEX, case(cases, name))["result"]
    assert all(one["k_likelihood"] == pytest.approx(16, rel=0.16) for one in result["groups"])
    assert all(one["verdict"] == "no clear difference" for one in result["comparisons"])


def test_one_percent_missed_is_measured_and_leaves_k_near_30(api, cases):
    job = api.run(STAGE_INDEX, files=[cases / "motor-units" / "one_percent_missed.csv"])
    [group] = job["result"]["groups"]
    assert group["k_likelihood"] == pytest.approx(30, rel=0.15)
    assert group["missed_percent"] == pytest.approx(1, abs=0.3)


def test_the_interval_reflects_units_that_differ(api, cases):
    job = api.run(STAGE_INDEX, files=[cases / "motor-units" / "units_differ_in_k.csv"])
    [group] = job["result"]["groups"]
    assert 1.15 < (group["k_likelihood_high"] / group["k_likelihood_low"]) ** 0.5 < 1.3


@pytest.mark.parametrize("name", [SAMPLE, "R00108.eaf"])
def test_random_halves_of_real_units_agree(api, real_data, name):
    recording_id = api.upload(real_data / "motor-units" / name)["id"]
    job = api.run(STAGE_INDEX, {"sources": [{"recording_id": recording_id}]})
    start_s, end_s = job["result"]["sources"][0]["epoch_s"]
    units = api.get(f"/v1/recordings/{recording_id}/motor-units").json()["units"]
    held = [np.array([t for t in unit["times_s"] if start_s <= t <= end_s]) for unit in units]
    intervals_s = [screen_intervals(times_s, Screen()).intervals_s for times_s in held]
    for seed in range(5):
        halves = np.array_split(np.random.default_rng(seed).permutation(len(held)), 2)
        one, other = (fit_likelihood([intervals_s[i] for i in half], Screen()) for half in halves)
        assert one.k_low < other.k_high and other.k_low < one.k_high


def test_the_diaphragm_warns_of_bursts(api, real_data):
    job = api.run(STAGE_INDEX, files=[real_data / "motor-units" / "mu_spike2_diaphragm.smr"])
    assert "bursts" in codes(job)


@pytest.mark.parametrize(
    ("code", "change"),
    [("unsorted_times", np.flip), ("duplicate_times", lambda times: np.repeat(times, 2))],
)
def test_disordered_times_give_the_same_answer_with_a_warning(api, code, change):
    job = api.run(STAGE_INDEX, one_source(inline(steady(8, 4, 80), change)))
    assert job["result"]["groups"] == api.run(STAGE_INDEX, one_source())["result"]["groups"]
    assert code in codes(job)


def test_unusable_units_are_skipped_by_id_with_the_reason(api):
    unusable = {"empty": [], "few": [1, 1.1, 1.22], "clock": (np.arange(50) / 10).tolist()}
    units = [*UNITS, *({"id": name, "times_s": times_s} for name, times_s in unusable.items())]
    job = api.run(STAGE_INDEX, one_source(units))
    reasons = {unit["id"]: unit["reason"] for unit in job["result"]["skipped_units"]}
    assert "no discharges" in reasons["empty"]
    assert "20 are needed" in reasons["few"]
    assert "all equal" in reasons["clock"]
    assert job["result"]["groups"][0]["n_units"] == 4
    assert "units_skipped" in codes(job)


def test_a_single_unit_has_a_k_but_no_interval(api):
    job = api.run(STAGE_INDEX, one_source(UNITS[0]))
    [group], [unit] = job["result"]["groups"], job["result"]["units"]
    assert group["k"] == pytest.approx(unit["k"])
    assert (group["k_low"], group["k_high"], job["result"]["b"]) == (None, None, None)
    assert "single_unit" in codes(job)
    assert has_plot(api, job)


def test_a_group_of_one_is_tested_only_if_another_has_scatter(api):
    def compared(reference):
        return api.run(STAGE_INDEX, {"sources": [{"units": reference}, {"units": UNITS[:1]}]})

    borrowing, alone = compared(UNITS[1:]), compared(UNITS[1:2])
    assert borrowing["result"]["p_value"] > 0 and "single_unit" in codes(borrowing)
    assert alone["result"]["p_value"] is None and "shift_not_tested" in codes(alone)


def test_the_papers_bounds_warn_when_they_decide_k(api):
    job = api.run(STAGE_INDEX, {**one_source(), "a_bounds": [0.5, 1]})
    assert job["result"]["groups"][0]["k"] == pytest.approx(4)
    assert "amplitude_at_bound" in codes(job)


@pytest.mark.slow
def test_many_groups_with_awkward_names_are_drawn(api):
    sources = [{"units": UNITS[:2], "group": f"_${index} {'x' * 100}$"} for index in range(9)]
    assert has_plot(api, api.run(STAGE_INDEX, {"sources": sources}))


@pytest.mark.parametrize(
    ("request_body", "pointer", "cause"),
    [
        (one_source(inline(steady(8, 4), lambda times: 1e3 * times)), "/sources/0", "milliseconds"),
        (one_source(inline(steady(8, 4), lambda times: times / 1e3)), "/sources/0", "in seconds"),
        (one_source(epoch_s=[100, 200]), "/sources/0/epoch_s", "outside the recording"),
        (one_source(epoch_s=[1, 1.5]), "/sources/0", "20 are needed"),
        (one_source([{"id": "a", "times_s": []}]), "/sources/0", "empty"),
        (one_source([UNITS[0], UNITS[0]]), "/sources/0", "share the id 1"),
        (one_source(hold=3), "/sources/0/hold", "no hold 3"),
        (one_source(recording_id="a"), "/sources/0", "exactly one"),
        ({**one_source(), "paired": True}, "/paired", "two groups"),
        (
            {"sources": [{"units": UNITS[:2]}, {"units": UNITS[2:]}], "paired": True},
            "/paired",
            "same id",
        ),
    ],
)
def test_refusals_name_the_cause(api, request_body, pointer, cause):
    [error] = api.refused(STAGE_INDEX, request_body)["errors"]
    assert error["pointer"].endswith(pointer)
    assert cause in error["detail"]


def test_simulation_reports_the_closed_form(api):
    result = api.run(SIMULATE, {"stage_rates_hz": [20, 100], "t0_ms": 40})["result"]
    assert result["k_eff"] == pytest.approx(60**2 / 2600)
    assert (result["mean_interval_ms"], result["variance_ms2"]) == pytest.approx((100, 2600))
    assert result["cv"] == pytest.approx(2600**0.5 / 100)


@pytest.mark.every_stack
def test_simulated_trains_go_back_in_as_units_or_as_a_file(api):
    job = api.run(SIMULATE, {"k": 5, "n_units": 20, "t0_spread_percent": 50})
    [direct] = api.run(STAGE_INDEX, one_source(job["result"]["units"]))["result"]["groups"]
    exported = api.get(f"/v1/jobs/{job['id']}/tables/discharges.csv").content
    [uploaded] = api.run(STAGE_INDEX, files=[exported])["result"]["groups"]
    assert direct["k_likelihood_low"] < 5 < direct["k_likelihood_high"]
    assert uploaded["k"] == pytest.approx(direct["k"])


def test_the_seed_fixes_the_trains(api):
    first, again, other = (api.run(SIMULATE, {"seed": seed})["result"] for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("request_body", "cause"),
    [({"k": 2, "stage_rates_hz": 30}, "set both"), ({"n_units": 5000}, "the limit is")],
)
def test_simulation_refusals(api, request_body, cause):
    assert cause in api.refused(SIMULATE, request_body)["errors"][0]["detail"]
