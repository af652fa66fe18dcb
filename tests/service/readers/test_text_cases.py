"""Awkward text files, constructed and real, against the answers in their listings."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.service.readers.support import codes, read, survives_mutation
from tests.support.real_files import listing

EMG_AT_1_KHZ = [("emg", None, 1000, 4000)]
MUSCLES = [("biceps", "mV", 1000, 4000), ("triceps", "mV", 1000, 4000)]
CASES = {
    "arduino_plotter.csv": [("EMG", None, None, 4000), ("Env", None, None, 4000)],
    "biometrics.txt": [("Biceps", "mV", None, 6000), ("Elbow", "deg", None, 6000)],
    "bts.emt": [("Biceps", "mV", 1000, 6000)],
    "delsys_api.csv": [
        ("EMG 1 (1925.926)", None, 1925.926, 6000),
        ("ACC X (148.148)", None, 148.148, 460),
    ],
    "long.csv": MUSCLES,
    "long_notime.csv": MUSCLES,
    "lvm.csv": [("Voltage_0", "V", 1000, 4000), ("Voltage_1", "V", 1000, 4000)],
    "rate_range_rows.anc": [("TA", None, 1000, 2000), ("SOL", None, 1000, 2000)],
    "sweeps_current_clamp.atf": [("Vm", "mV", 50_000, 3000)] * 3,
    "three_hdr.csv": [("Biceps", "mV", 2000, 4000), ("Triceps", "mV", 2000, 4000)],
    "wrap.csv": [("emg_mV", "mV", None, 4000)],
    **dict.fromkeys(("bunch200.csv", "drop_ble.csv", "excel_serial.csv"), EMG_AT_1_KHZ),
    **dict.fromkeys(("hms_colon_ms.csv", "host_stall.csv", "sec_nsec.csv"), EMG_AT_1_KHZ),
    "timedelta.csv": EMG_AT_1_KHZ,
}
TEXTS = {
    name: entry
    for name, entry in listing("field-data/expected.json").items()
    if name.endswith((".txt", ".csv", ".emt", "average.dat"))
}


def peaks_ms(channel, above):
    values = channel.values
    tops = (values[1:-1] > above) & (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
    return 1000 * (np.flatnonzero(tops) + 1) / channel.sampling_rate_hz


@pytest.mark.parametrize("name", CASES)
def test_constructed_cases(cases, name):
    channels = read(cases / "files" / name).channels
    found = [(one.name, one.unit, one.sampling_rate_hz, one.values.size) for one in channels]
    assert found == CASES[name]
    assert np.isnan(channels[0].values).sum() == (360 if name == "drop_ble.csv" else 0)
    survives_mutation(cases / "files" / name, n=8)


def test_a_long_table_equals_its_wide_twin(cases):
    wide = [one.values for one in read(cases / "files/long_reference_wide.csv").channels]
    for name in ("long.csv", "long_notime.csv"):
        assert_array_equal([one.values for one in read(cases / "files" / name).channels], wide)


def test_resampled_spikes_keep_their_times(cases, field_data):
    [channel] = read(cases / "files/variable_step.csv").channels
    assert_allclose(peaks_ms(channel, 0), [21.5], atol=0.05)
    name = "iap/variable_time_step.txt"
    recording = read(field_data / name, time_unit="ms")
    peaks = peaks_ms(recording.channels[0], -20)
    assert (peaks.size, codes(recording)) == (TEXTS[name]["facts"]["n_spikes"], {"resampled"})
    assert_allclose(peaks[:3], TEXTS[name]["facts"]["first_peaks_ms"], atol=0.03)


@pytest.mark.parametrize("name", TEXTS)
def test_real_files(field_data, name):
    facts = TEXTS[name]["facts"]
    options = {key: str(value) for key, value in TEXTS[name]["options"].items()}
    recording = read(field_data / name, **options)
    names = [one.name.removesuffix(" (mV)") for one in recording.channels]
    wanted = facts.get("channel", 0)
    channel = recording.channels[names.index(wanted) if isinstance(wanted, str) else wanted]
    found = {
        "channel_names": names,
        "n_samples": channel.values.size,
        "n_missing": np.isnan(channel.values).sum(),
        "unit": channel.unit,
        "sampling_rate_hz": pytest.approx(channel.sampling_rate_hz, 1e-6),
        "first3": pytest.approx(channel.values[:3].tolist()),
    }
    assert {key: found[key] for key in found if key in facts} == {
        key: facts[key] for key in found if key in facts
    }
    assert "option_not_applied" not in codes(recording)
    assert ("resampled" in codes(recording)) == ("variable" in name)


@pytest.mark.parametrize("name", ["matlab_empty", "r_boxed", "utf16"])
def test_requests_of_other_languages(api, cases, name):
    body = (cases / f"files/request_{name}.json").read_bytes()
    answer = api.post("/v1/emg/planck-predict", content=body, headers={"Prefer": "wait=60"})
    assert (answer.status_code, answer.json()["request"]["temperature_c"]) == (200, 30)
