"""Real recordings against what their own software, or an independent reader, found in them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.support import read, refusal, survives_mutation

# These files state no unit, rate or name: the expected one comes from their sources' notes.
NO_UNIT = ("plux", "byb", "biosppy", "ktk", "bmclab", "openbci", "celegans", "optical", "1hz")
NO_RATE = ("celegans",)
NO_NAME = ("byb", "bmclab", "celegans")
BINARIES = [
    "emg/semg_plux_fatigue.h5",
    "emg/semg_byb_biceps_sustained_max.wav",
    "emg/semg_biopac_biceps.acq",
    "emg/fmt_opensignals_eda.edf",
    "iap/iap_motoneuron_v73.mat",
    "iap/iap_neuron_ramp_abf2.abf",
    "action-potentials/myocyte_patch_19114001.abf",
    "motor-units/mu_spike2_diaphragm.smr",
]


def expectations(folder):
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))


def assert_as_expected(recording, name, expected):
    def among(parts):
        return any(part in name for part in parts)

    channels = [channel for channel in recording.channels if not channel.sweep]
    names = expected.get("channel_names") or expected["labels"]
    units = np.broadcast_to(expected["units"], len(names)).tolist()
    if "labchart_100hz" in name:
        units[1], units[3] = "", "cmH2O"  # See the test of converted channels below.
    assert among(NO_NAME) or [channel.name for channel in channels] == names, name
    assert [one.unit or "" for one in channels] == ([""] * len(names) if among(NO_UNIT) else units)
    rates = [channel.sampling_rate_hz for channel in channels]
    if among(NO_RATE):
        assert rates == [None]
    else:
        assert_allclose(rates, expected["sampling_rate_hz"], rtol=1e-4, err_msg=name)
    checked = channels[names.index(expected.get("channel") or expected["check_channel"])]
    assert_allclose(checked.values[:3], expected["first3"], rtol=1e-6, err_msg=name)
    sweeps = [channel for channel in recording.channels if channel.name == checked.name]
    assert len(sweeps) == expected.get("sweeps", expected.get("blocks", 1)), name
    counted = sweeps if len(sweeps) > 1 else channels
    assert np.all(np.equal([one.values.size for one in counted], expected["n_samples"])), name
    assert all(np.isfinite(channel.values).all() for channel in sweeps), name


@pytest.mark.parametrize("folder", ["emg", "iap", "action-potentials"])
def test_every_file_reads_as_expected(real_data, folder):
    for name, expected in expectations(real_data / folder).items():
        assert_as_expected(read(real_data / folder / name), name, expected)


def test_labchart_s_converted_channels_are_not_in_the_unit_of_their_range(real_data):
    channels = read(real_data / "emg/fmt_labchart_100hz.txt").channels
    flow, copy = channels[1], channels[4]
    assert (flow.name, copy.name, copy.unit) == ("Flow", "Flow BIS", "L/min")
    assert_allclose(flow.values, copy.values, atol=1e-3)  # So not the mV of Flow's range.
    assert flow.unit is None


def test_spike2_gives_channels_and_sorted_units(real_data):
    name = "mu_spike2_diaphragm.smr"
    recording = read(real_data / "motor-units" / name)
    expected = expectations(real_data / "motor-units")[name]
    assert_as_expected(recording, name, expected)
    for unit, stated in zip(recording.motor_units, expected["motor_units"], strict=True):
        assert (unit.id, unit.times_s.size) == (stated["unit"], stated["count"])
        assert 1000 * np.diff(unit.times_s).mean() == pytest.approx(stated["mean_isi_ms"], 1e-5)


def test_wfdb_matches_its_checksums(real_data):
    recording = read(*sorted((real_data / "ep-systems/wfdb").iterdir()))
    expected = expectations(real_data / "ep-systems")["wfdb/iaf1_afw.dat"]
    assert_as_expected(recording, "iaf1_afw", expected)
    assert [warning.code for warning in recording.warnings] == ["uncalibrated"]


@pytest.mark.parametrize("name", BINARIES)
def test_truncated_and_mutated_copies(real_data, name):
    content = (real_data / name).read_bytes()
    for length in (100, len(content) // 3, len(content) * 2 // 5):
        assert "truncated" in refusal(content[:length])
    survives_mutation(content, n=15)
