"""Each format, on a file written in its layout."""

import struct

import edfio
import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from tests.service.readers.signals import samples
from tests.service.readers.signals.samples import COUNTS, EMG, FORCE, written
from tests.service.readers.support import codes, named, read, refusal, survives_mutation

# What each sample holds: its format, then the name, unit, rate and values of every channel.
TEXTS = {
    "table": ("table", ("EMG (mV)", "mV", 2000, EMG), ("Force (N)", "N", 2000, FORCE)),
    "delsys_emgworks": (
        "delsys_emgworks",
        ("Biceps: EMG 1", "V", 1259.259, EMG),
        ("Biceps: ACC.X 1", "g", 148.1481, FORCE[:5]),
    ),
    "delsys_discover": (
        "delsys_discover",
        ("Biceps (7001): EMG 1", "mV", 2148.1481, EMG),
        ("Biceps (7001): ACC X", "G", 148.1481, FORCE[:3]),
        ("Triceps (7002): EMG 1", "mV", 2148.1481, FORCE),
    ),
    "delsys_discover_with_times": (
        "delsys_discover",
        ("Biceps (7001): EMG 1", "mV", 1000, EMG),
        ("Biceps (7001): ACC X", "G", 500, FORCE[:20]),
    ),
    "noraxon": (
        "noraxon",
        ("RT BICEPS BR. (uV)", "uV", 1500, EMG),
        ("LT BICEPS BR. (uV)", "uV", 1500, FORCE),
    ),
    "vicon": (
        "vicon",
        ("EMG1", "V", 2000, EMG),
        ("Plate 1 - Force: Fz", "N", 2000, FORCE),
        ("Plate 2 - Force: Fz", "N", 2000, -FORCE),
    ),
    "opensignals_text": (
        "opensignals_text",
        ("A1", None, 1000, COUNTS[0]),
        ("A2", None, 1000, COUNTS[1]),
    ),
    "openbci": ("openbci", ("EXG Channel 0", None, 250, EMG), ("EXG Channel 1", None, 250, FORCE)),
    "biosppy": ("biosppy", ("EMG", None, 1000, COUNTS[0])),
    "labchart_text": (
        "labchart_text",
        ("EMG", "mV", 2000, EMG),
        ("Grip", "N", 2000, FORCE),
        ("EMG", "mV", 2000, FORCE[:20]),
        ("Grip", "N", 2000, EMG[:20]),
    ),
}
BINARIES = {
    "labchart_mat": (
        "labchart_mat",
        ("EMG", "V", 2000, EMG),
        ("Grip", "N", 1000, FORCE[:20]),
        ("EMG", "V", 2000, FORCE),
    ),
    "delsys_mat": ("delsys_mat", ("EMG 1", None, 1200, EMG), ("ACC.X 1", None, 150, FORCE[:5])),
    "megawin_mat": ("megawin_mat", ("Biceps", None, 1000, EMG), ("Triceps", None, 1000, FORCE)),
    "spike2_mat": ("spike2_mat", ("EMG", "mV", 20_000, EMG)),
    "mat73": ("mat", ("TA", None, 2048, EMG), ("SOL", None, 2048, FORCE)),
    "plain_hdf5": ("hdf5", ("trial.emg", "mV", 2000, EMG)),
    "npz": ("numpy", ("emg", None, 2000, EMG)),
    "wav": ("wav", ("channel 1", None, 10_000, COUNTS[0]), ("channel 2", None, 10_000, COUNTS[1])),
    "edf": ("edf", ("EMG", "mV", 20, EMG), ("Force", "N", 10, FORCE[:20])),
    "c3d": ("c3d", ("EMG1", "mV", 1000, EMG), ("Fz", "N", 1000, FORCE)),
    "abf1": (
        "abf",
        ("Im", "pA", 20_000, EMG[:20]),
        ("Vm", "mV", 20_000, FORCE[:20]),
        ("Im", "pA", 20_000, EMG[20:]),
        ("Vm", "mV", 20_000, FORCE[20:]),
    ),
    "spike2": ("spike2", ("EMG", "mV", 10_000, EMG)),
}
EXPECTED = TEXTS | BINARIES


def assert_holds(recording, format_name, *channels):
    described = [(one.name, one.unit, one.sampling_rate_hz) for one in recording.channels]
    assert (recording.format, described) == (format_name, [one[:3] for one in channels])
    for channel, expected in zip(recording.channels, channels, strict=True):
        assert_allclose(channel.values, expected[3], atol=1e-5)


@pytest.mark.parametrize("sample", EXPECTED)
def test_a_format_is_read_by_content_and_keeps_no_name_of_a_person(sample):
    recording = read(("Persona.xyz", getattr(samples, sample)()))
    assert_holds(recording, *EXPECTED[sample])
    assert codes(recording) <= {"parts_skipped", "events_as_units"}
    assert "Persona" not in repr(recording)


@pytest.mark.slow
@pytest.mark.parametrize("sample", EXPECTED)
@pytest.mark.slow
def test_a_mutated_file_is_read_or_refused(sample):
    survives_mutation(getattr(samples, sample)(), n=40)


@pytest.mark.parametrize("sample", BINARIES)
@pytest.mark.parametrize("share", [0.3, 0.6, 0.79])
def test_a_truncated_binary_is_never_read_as_shorter(sample, share):
    content = getattr(samples, sample)()
    assert "truncated" in refusal(content[: int(share * len(content))])


def test_blocks_are_sweeps():
    assert [one.sweep for one in read(samples.labchart_text()).channels] == [0, 0, 1, 1]
    assert [one.sweep for one in read(samples.labchart_mat()).channels] == [0, 0, 1]


def test_labchart_text_may_have_no_times():
    text = "Interval=\t0.001 s\nChannelTitle=\tA\tB\nRange=\t2 V\t2 V\n"
    recording = read(text + samples.rows(EMG, FORCE, separator="\t"))
    assert_holds(recording, "labchart_text", ("A", "V", 1000, EMG), ("B", "V", 1000, FORCE))


def test_old_openbci_files_name_no_columns():
    header = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n"
    header += "%Other Columns = EEG data in microvolts followed by Accel Data (in G)\n"
    body = samples.rows(np.arange(40), *[EMG] * 8, *[FORCE] * 3, separator=", ")
    recording = read(header + body.replace("\n", ", 18:51:16.059\n"))
    assert_holds(recording, "openbci", *[(f"EXG Channel {n}", "uV", 250, EMG) for n in range(8)])


def test_noraxon_s_folder_of_separate_signals():
    signal = "type,name,time_units,begin_time,frequency,count,units\n"
    signal += "signal,LT VMO,s,0.00000,2000,40,uV\n\ntime,value\n"
    files = {
        "info.csv": "type,last_name,measurement_date\nrecord,Persona,2024-03-01T10:00:00.000\n",
        "emg.csv": signal + samples.rows(np.arange(40) / 2000, EMG),
    }
    assert_holds(read(samples.zipped(files)), "noraxon", ("LT VMO", "uV", 2000, EMG))


def test_a_skipping_packet_counter_is_reported():
    counter = np.delete(np.arange(43), [20, 21, 22]) % 16
    assert codes(read(samples.opensignals_text(counter))) == {"samples_lost"}


def test_a_stated_length_that_the_file_does_not_reach_is_reported():
    shortened = "".join(samples.noraxon().splitlines(keepends=True)[:-10])
    assert codes(read(shortened)) == {"length_differs"}


def test_sorted_spikes_and_events_are_timed_from_the_first_sample():
    [events] = read(samples.spike2()).motor_units
    assert_allclose(events.times_s, [0.0005, 0.0025, 0.008])
    first, second = read(samples.spike2_mat()).motor_units
    assert (first.id, second.id) == ("nw-1 1", "nw-1 2")
    assert_allclose([*first.times_s, *second.times_s], [0.1, 0.4, 0.2])


def test_spike2_blocks_in_a_ring_are_refused():
    content = bytearray(samples.spike2())
    struct.pack_into("<i", content, 1024 + 4, 1024)
    assert "overlap" in refusal(bytes(content))


def test_bdf_and_the_filter_corners():
    recording = read(samples.edf("Bdf"))
    assert_holds(recording, "bdf", *BINARIES["edf"][1:])
    assert (recording.channels[0].high_pass_hz, recording.channels[0].low_pass_hz) == (10, 1500)


def test_a_pause_in_discontinuous_edf_starts_a_sweep():
    content = samples.edf(annotations=[edfio.EdfAnnotation(0, None, "go")])
    recording = read(content.replace(b"EDF+C", b"EDF+D").replace(b"+1\x14\x14", b"+7\x14\x14"))
    assert [(one.sweep, one.values.size) for one in recording.channels[::2]] == [(0, 20), (1, 20)]
    assert codes(recording) == {"time_restarts"}


def test_24_bit_wav_gives_its_own_counts():
    data = b"".join(int(count).to_bytes(3, "little", signed=True) for count in COUNTS[0])
    chunks = b"WAVEfmt " + struct.pack("<IHHIIHH4sI", 16, 1, 1, 8000, 24_000, 3, 24, b"data", 120)
    recording = read(b"RIFF" + struct.pack("<I", len(chunks) + 120) + chunks + data)
    assert_holds(recording, "wav", ("channel 1", None, 8000, COUNTS[0]))


@pytest.mark.parametrize("version", [{"format": "4"}, {}, {"do_compression": True}])
def test_saved_variables_take_their_rate_from_an_array_of_times(version):
    variables = {"time_ms": np.arange(40) / 2, "Vm_mV": EMG, "gains": [1.0, 2.0]}
    recording = read(written(scipy.io.savemat, variables, **version))
    assert_holds(recording, "mat", ("Vm_mV", "mV", 2000, EMG))


@pytest.mark.parametrize("array", [COUNTS, COUNTS.T])
def test_time_runs_along_the_longer_axis(array):
    expected = [(f"channel {index + 1}", None, None, COUNTS[index]) for index in range(2)]
    assert_holds(read(written(np.save, array)), "numpy", *expected)


def test_pickles_are_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    trap = np.array([Trap()], dtype=object)
    assert "pickled" in refusal(written(np.save, trap))
    assert "parts_skipped" in codes(read(written(np.savez, emg=EMG, notes=trap)))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_never_opens_another_file(way, tmp_path):
    other = tmp_path / "other.h5"
    other.write_bytes(samples.plain_hdf5())

    def fill(root):
        if way == "link":
            root["emg"] = h5py.ExternalLink(str(other), "trial/emg")
        elif way == "storage":
            root.create_dataset("emg", (40,), "u1", external=[(str(other), 0, 40)])
        else:
            layout = h5py.VirtualLayout((40,), "f8")
            layout[:] = h5py.VirtualSource(str(other), "trial/emg", (40,))
            root.create_virtual_dataset("emg", layout)

    assert "never opened" in refusal(samples.hdf5(fill))


def test_hdf5_damage_that_would_hang_or_crash_the_library():
    content = samples.plain_hdf5()
    heap, attribute = bytearray(content), bytearray(content)
    heap[content.index(b"GCOL") + 24] = 101  # The size of the first string.
    attribute[content.index(b"units") + 9] = 255  # The kind of its type.
    assert "damaged" in refusal(bytes(heap))
    assert read(bytes(attribute)).channels[0].unit is None


def test_a_bad_date_never_blocks_the_samples():
    (name, header), data = samples.wfdb()
    assert_holds(read((name, header.replace("4000 40", "4000 40 25:61 31/02/0")), data), *WFDB)
    content = samples.edf()
    assert_holds(read(content[:168] + b"xx.99.zz" + content[176:]), *BINARIES["edf"])


def test_hdf5_groups_in_a_ring_are_refused():
    assert "ring" in refusal(samples.hdf5(lambda root: root.update(again=root)))


WFDB = ("wfdb", ("EMG", "uV", 4000, EMG), ("Grip force", "N", 4000, FORCE))


@pytest.mark.parametrize("layout", [(), ("61", ">"), ("16", "<", "\r")])
def test_wfdb_pairs_header_and_samples_in_any_order(layout):
    header, data = samples.wfdb(*layout)
    for recording in (
        read(header, data),
        read(data, header),
        read(samples.zipped(dict([data, header]))),
    ):
        assert_holds(recording, *WFDB)
        assert not recording.warnings


def test_wfdb_names_what_is_missing_short_or_changed():
    header, (name, data) = samples.wfdb()
    assert "rec.dat" in refusal(header)
    assert ".hea" in refusal((name, data))
    assert "truncated" in refusal(header, (name, data[:-4]))
    assert codes(read(header, (name, data[:-1] + b"\x11"))) == {"checksum_mismatch"}


def test_a_wfdb_header_never_opens_a_path(tmp_path):
    (_, header), (name, data) = samples.wfdb()
    (tmp_path / name).write_bytes(data)
    assert "never opened" in refusal(header.replace(name, str(tmp_path / name)))


@pytest.mark.slow
def test_mutated_wfdb_is_read_or_refused():
    header, data = samples.wfdb()
    survives_mutation(named(header), data, n=60)
    survives_mutation(data, header, n=10)
