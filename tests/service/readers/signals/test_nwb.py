"""NWB files as pynwb writes them."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.signals import samples
from tests.service.readers.signals.binary_samples import nwb
from tests.service.readers.signals.samples import COUNTS, EMG, FORCE
from tests.service.readers.signals.test_formats import assert_holds
from tests.service.readers.support import codes, read, refusal, survives_mutation


def patch_clamp(file):
    from pynwb import icephys

    cell = file.create_icephys_electrode(
        name="soma", description="", device=file.create_device(name="amplifier")
    )
    common = {"electrode": cell, "gain": 1.0, "rate": 20_000.0}
    stopped = np.r_[COUNTS[1], np.zeros(200)]
    for name, sweep, counts in (("a", 10, stopped), ("b", 9, COUNTS[0])):
        file.add_acquisition(
            icephys.CurrentClampSeries(
                name=name,
                data=np.int16(counts),
                conversion=1e-4,
                offset=-0.07,
                sweep_number=np.uint32(sweep),
                **common,
            )
        )
    file.add_acquisition(icephys.VoltageClampSeries(name="seal", data=FORCE, **common))
    file.add_stimulus(icephys.VoltageClampStimulusSeries(name="step", data=EMG, **common))
    file.add_acquisition(icephys.CurrentClampStimulusSeries(name="astray", data=EMG, **common))


@pytest.mark.slow
def test_an_electrode_s_sweeps_are_one_channel_and_commands_are_none():
    content = nwb(patch_clamp)
    recording = read(content)
    assert_holds(
        recording,
        "nwb",
        ("soma clamp current", "A", 20_000, FORCE),
        ("soma membrane potential", "V", 20_000, EMG - 0.07),
        ("soma membrane potential", "V", 20_000, FORCE - 0.07),
    )
    assert [one.sweep for one in recording.channels] == [None, 0, 1]
    assert codes(recording) == {"parts_skipped"}
    assert "Persona" not in repr(recording)
    survives_mutation(content, n=30)


@pytest.mark.slow
def test_channel_conversions_and_shared_timestamps():
    from pynwb import TimeSeries, behavior, ecephys

    def fill(file):
        device = file.create_device(name="grid")
        group = file.create_electrode_group("arm", description="", location="arm", device=device)
        for _ in range(2):
            file.add_electrode(group=group, location="arm")
        emg = ecephys.ElectricalSeries(
            name="EMG",
            data=np.int16(COUNTS.T),
            electrodes=file.create_electrode_table_region([0, 1], ""),
            conversion=1e-4,
            channel_conversion=[1.0, 2.0],
            timestamps=5 + np.arange(40) / 2000,
        )
        grip = TimeSeries(name="grip", data=FORCE, unit="newtons", timestamps=emg)
        file.add_acquisition(emg)
        file.add_acquisition(behavior.BehavioralTimeSeries(grip, name="task"))

    assert_holds(
        read(nwb(fill)),
        "nwb",
        ("EMG 1", "V", 2000, EMG),
        ("EMG 2", "V", 2000, 2 * FORCE),
        ("task.grip", "N", 2000, FORCE),
    )


def bare(fill, path="acquisition/emg", version_1=False):
    def fill_root(root):
        (root if version_1 else root.attrs)["nwb_version"] = "1.0.5" if version_1 else "2.7.0"
        root.require_group("acquisition")
        series = root.create_group(path)
        series["data"], series["starting_time"] = EMG, 0.0
        series["data"].attrs["unit"], series["starting_time"].attrs["rate"] = "Volts", 1000.0
        fill(series)

    return samples.hdf5(fill_root)


def test_a_file_of_commands_is_refused():
    assert "command" in refusal(bare(id, "stimulus/presentation/step"))


def test_processed_series_are_read_only_for_want_of_raw_ones():
    recording = read(bare(id, "processing/muscles/emg"))
    assert_holds(recording, "nwb", ("muscles.emg", "V", 1000, EMG))
    assert codes(recording) == {"processed_series"}


def test_version_1():
    def fill(series):
        series.attrs["ancestry"] = ["TimeSeries", "PatchClampSeries", "CurrentClampSeries"]
        series.parent.copy(series, "Sweep_10")
        series.parent["Sweep_10/data"][:] = FORCE

    channels = read(bare(fill, "acquisition/timeseries/Sweep_9", version_1=True)).channels
    assert [(one.name, one.sweep) for one in channels] == [
        ("Sweep membrane potential", sweep) for sweep in (0, 1)
    ]
    assert_allclose([one.values for one in channels], [EMG, FORCE])


@pytest.mark.parametrize(
    ("target", "cause"), [("/general/out/trial/emg", "never opened"), ("data", "ring")]
)
def test_a_link_never_leads_out_of_the_file_or_round(target, cause, tmp_path):
    (tmp_path / "other.h5").write_bytes(samples.plain_hdf5())

    def fill(series):
        series.file["general/out"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/")
        del series["data"]
        series["data"] = h5py.SoftLink(target)

    assert cause in refusal(bare(fill))


def test_a_series_stored_with_a_row_for_each_channel():
    def fill(series):
        del series["data"]
        series["data"] = [EMG, FORCE]

    recording = read(bare(fill))
    assert_holds(recording, "nwb", ("emg 1", None, 1000, EMG), ("emg 2", None, 1000, FORCE))
    assert codes(recording) == {"axes_assumed"}
