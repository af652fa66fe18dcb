"""The rates, times and names that people save beside their arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.signals.samples import COUNTS, EMG, FORCE, hdf5, mat, written
from tests.service.readers.signals.test_formats import assert_holds
from tests.service.readers.support import codes, read

TIMES_S = np.arange(40) / 2000


@pytest.mark.parametrize(
    ("beside", "warnings"),
    [
        ({"fsample": 2000}, set()),
        ({"fs_khz": 2}, set()),
        ({"EMG_fs": 2000, "fs": 100}, set()),
        ({"dt_ms": 0.5}, set()),
        ({"fs": 2000, "t": 1000 * TIMES_S}, set()),
        ({"fs": 2000, "t": 2 * TIMES_S}, {"rate_conflict"}),
        ({"dt": 0.0005}, {"time_unit_assumed"}),
        ({"frequency": 2000}, {"rate_assumed"}),
        ({"settings": {"fs": 2000}}, {"rate_assumed"}),
        ({"fs": 2000, "spectrum": EMG * 1j}, {"parts_skipped"}),
    ],
)
def test_the_rate_and_the_doubt_about_it(beside, warnings):
    recording = read(mat(emg=EMG, **beside))
    assert_holds(recording, "mat", ("emg", None, 2000, EMG))
    assert codes(recording) == warnings


def test_two_possible_rates_are_none():
    assert codes(read(mat(emg=EMG, freq=50, settings={"fs": 2000}))) == {"rate_unknown"}


def test_time_unit_settles_an_interval():
    assert_holds(read(mat(v=EMG, dt=0.05), time_unit="ms"), "mat", ("v", None, 20_000, EMG))


def test_a_slower_array_has_its_own_rate_or_a_warning():
    arrays = {"emg": EMG, "force": FORCE[:20], "fs": 2000}
    expected = ("emg", None, 2000, EMG), ("force", None, 1000, FORCE[:20])
    assert_holds(read(mat(**arrays, fs_force=1000)), "mat", *expected)
    assert codes(read(mat(**arrays))) == {"rate_assumed"}


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_matrix_s_first_column_of_times_is_no_channel(turn):
    content = written(np.save, turn([TIMES_S, EMG]))
    assert_holds(read(content), "numpy", ("channel", None, 2000, EMG))
    assert len(read(content, time_column="none").channels) == 2


def test_a_ramp_with_another_name_stays_a_channel():
    recording = read(mat(data=[TIMES_S, EMG], labels=["Ramp", "EMG "], fs=10))
    assert [one.name for one in recording.channels] == ["Ramp", "EMG"]


def test_delsys_s_names_for_one_s_own_variables():
    recording = read(mat(Channels=2, Fs=2000, Data=np.column_stack([EMG, FORCE])))
    assert_holds(recording, "mat", ("Data 1", None, 2000, EMG), ("Data 2", None, 2000, FORCE))


def test_noraxon_s_nested_structs():
    signal = {"name": "Biceps", "units": "uV", "frequency": 1500, "data": EMG}
    record = {"info": {"name": "Persona"}, "movements": {"signals": {"signal_1": signal}}}
    assert_holds(read(mat(record=record)), "mat", ("Biceps", "uV", 1500, EMG))


@pytest.mark.parametrize("name", ["time", "time_ms"])
def test_hdf5_attributes_scale_once(name):
    def fill(root):
        root.create_dataset(name, data=1000 * TIMES_S).attrs["units"] = "ms"
        root.create_dataset("emg", data=COUNTS[0]).attrs.update(units="mV", scale_factor=1e-4)

    recording = read(hdf5(fill))
    assert_holds(recording, "hdf5", ("emg", "mV", 2000, EMG))
    assert not codes(recording)


def test_an_array_called_rate_can_be_a_signal():
    [channel] = read(mat(rate=EMG, fs=100)).channels
    assert_allclose(channel.values, EMG)
