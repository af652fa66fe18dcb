"""The EMG analyses on untidy input over HTTP: the choice of channels, made cases and real files."""

import numpy as np
import pytest

from compute.emg import screen, synthetic_emg
from compute.signal import Signal
from tests.service.analyses.support import has_plot, table, table_file
from tests.service.readers.support import read
from tests.support.client import codes

FIT, FATIGUE, MEASURE = ANALYSES = ("emg/planck-fit", "emg/fatigue", "myoelectric/measure")


def muscle(f0_hz):
    return synthetic_emg(f0_hz, 6, 1000, seed=f0_hz)


def mixed_file(*names):
    columns = {
        "Biceps": muscle(20),
        "EMG Triceps": muscle(35),
        "EMG_Rate": np.full(6000, 1000),
        "EMG smoothed": np.convolve(np.abs(muscle(20)), np.ones(100), "same"),
        "Plate": np.sin(np.arange(6000) / 500),
    }
    return table_file({name: columns[name] for name in names or columns}, 1000, decimals=3)


def values_of(job):
    return {one["name"]: one["value"] for one in job["findings"]}


def test_the_channel_is_chosen_by_what_it_holds(api):
    job = api.run(FIT, files=[mixed_file("EMG_Rate", "EMG smoothed", "Plate", "Biceps")])
    assert job["result"]["channel"] == "Biceps"
    assert "channel_chosen" not in codes(job)
    assert "channel_chosen" in codes(api.run(FIT, files=[mixed_file()]))


@pytest.mark.parametrize(
    ("analysis", "figure"),
    [(FIT, "median_frequency_hz"), (FATIGUE, "initial_median_frequency_hz"), (MEASURE, "snr_rms")],
)
def test_all_channels_gives_each_muscle_under_its_name(api, analysis, figure):
    job = api.run(analysis, {"all_channels": True}, [mixed_file()])
    alone = api.run(analysis, files=[mixed_file("Biceps")])
    assert [row["name"] for row in table(api, job, "channels")] == ["Biceps", "EMG Triceps"]
    assert values_of(job)[f"biceps_{figure}"] == values_of(alone)[figure]
    assert "channels_not_emg" in codes(job)


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [FATIGUE, MEASURE])
def test_all_channels_is_drawn(api, analysis):
    assert has_plot(api, api.run(analysis, {"all_channels": True}, [mixed_file()]))


def test_every_trend_has_its_interval(api):
    job = api.run(FATIGUE, {"window_s": 0.5}, [mixed_file("Biceps")])
    assert all(one["low"] < one["value"] < one["high"] for one in job["findings"][1:])


@pytest.mark.parametrize(
    ("name", "verdict", "slope", "code"),
    [
        ("curved_fall", "fatigue", None, None),
        ("ecg_false_fatigue", "no evidence", 0.03, "ecg_contamination"),
        ("ecg_hides_fatigue", "fatigue", -0.38, "ecg_contamination"),
        ("envelope_of_fatigue", "no evidence", None, "not_raw_emg"),
        ("envelope_preferred", "fatigue", -2.06, None),
        ("loud_start", "fatigue", -1.01, "artefact_suspected"),
        ("noise_only", "no evidence", None, "not_raw_emg"),
        ("rectified", "no evidence", None, "not_raw_emg"),
        ("one_gap", "no evidence", None, "gaps_bridged"),
    ],
)
def test_cases_of_fatigue(api, cases, name, verdict, slope, code):
    job = api.run(FATIGUE, files=[cases / "emg" / f"{name}.csv"])
    assert job["result"]["verdict"] == verdict
    assert slope is None or job["result"]["median_slope_hz_per_s"] == pytest.approx(slope, abs=0.1)
    assert code in codes(job) if code else not codes(job)


@pytest.mark.parametrize(
    ("analysis", "name", "code"),
    [
        (FIT, "held_samples", "not_raw_emg"),
        (FIT, "noise_only", "not_raw_emg"),
        (FIT, "rectified", "not_raw_emg"),
        (FIT, "noisy_rails", "clipping"),
        (FIT, "one_gap", "gaps_bridged"),
        (MEASURE, "one_gap", "gaps_bridged"),
    ],
)
def test_cases_that_warn(api, cases, analysis, name, code):
    assert code in codes(api.run(analysis, files=[cases / "emg" / f"{name}.csv"]))


def test_cases_of_channels(api, cases):
    def fit(name, **request):
        return api.run(FIT, request, [cases / "emg" / f"{name}.csv"])

    assert fit("constant_column_named_emg")["result"]["channel"] == "TA_left"
    assert len(fit("one_of_three_muscles", all_channels=True)["result"]["channels"]) == 3
    first, second = (values_of(fit(name, all_channels=True)) for name in ("order_a", "order_b"))
    named = [name for name in first if name.startswith(("vm_", "rf_"))]
    assert len(named) == 4
    assert all(first[name] == second[name] for name in named)


def test_repetitions_are_followed_burst_by_burst(api, cases, real_data):
    equal = api.run(FATIGUE, files=[cases / "emg" / "equal_bursts.csv"])["result"]
    assert abs(equal["rms_change_percent"]) < 10
    real = api.run(FATIGUE, files=[real_data / "emg" / "semg_plux_fatigue.h5"])["result"]
    assert (real["n_bursts"], real["trends_over"]) == (30, "bursts")
    assert real["rms_change_percent"] == pytest.approx(48, abs=4)


@pytest.mark.parametrize(
    ("name", "signal", "median_hz", "code"),
    [
        ("ecg_contaminated_8ch.mat", {"channel": 4}, 75, "ecg_contamination"),
        (
            "ecg_contaminated_trigno.csv",
            {"channel": "Snaplead 37", "sampling_rate_hz": 1259.2593},
            59,
            "ecg_contamination",
        ),
        ("loud_artefact.wav", {"channel": 0}, 191, "artefact_suspected"),
        ("rectified_bts.emt", {}, 233, "not_raw_emg"),
    ],
)
def test_real_faults(api, field_data, name, signal, median_hz, code):
    job = api.run(FIT, {"signal": signal}, [field_data / "emg" / name])
    assert job["result"]["median_frequency_hz"] == pytest.approx(median_hz, rel=0.05)
    assert code in codes(job)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("clean_bts_gait.c3d", 8),
        ("clean_gait_15_muscles.c3d", 15),
        ("clean_spike2_tremor.smr", 2),
        ("biometrics_header_commas.txt", 4),
    ],
)
def test_real_muscles_are_told_from_other_sensors(api, field_data, name, count):
    job = api.run(MEASURE, {"all_channels": True}, [field_data / "emg" / name])
    assert len(job["result"]["channels"]) == count
    assert not codes(job) & {"not_raw_emg", "ecg_contamination"}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ecg_contaminated_trigno.csv", [None, None, *["ecg_contamination"] * 4]),
        ("biometrics_gait_impacts.txt", [None] * 4),
        ("envelope_ceinms.txt", ["not_raw_emg"] * 16),
        ("held_samples_gaps_myo.txt", ["not_raw_emg"] * 8),
        ("clean_plux_twitches.h5", [None] * 2),
        ("clean_calf_recruitment.wav", [None]),
    ],
)
def test_what_real_channels_hold(field_data, name, expected):
    channels = read(field_data / "emg" / name).channels
    for channel, code in zip(channels, expected, strict=False):
        rate_hz = channel.sampling_rate_hz or (1259.26 if "trigno" in name else 1000)
        found = {one.code for one in screen(Signal(channel.values, rate_hz)).warnings}
        assert found - {"clipping", "gaps_bridged", "gaps_left_out"} == {code} - {None}
