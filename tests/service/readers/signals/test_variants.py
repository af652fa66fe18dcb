"""Layouts that other versions, options and programs give to the vendors' formats."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.signals import samples
from tests.service.readers.signals.samples import COUNTS, EMG, FORCE, rows
from tests.service.readers.signals.test_formats import assert_holds
from tests.service.readers.support import codes, read, refusal, survives_mutation

DISCOVER = (
    "Application:, Trigno Discover (1.6.4)\nDate/Time:, 3/1/2024 10:00:00 AM\n"
    "Collection Length (seconds):, 0.02\n"
)


def patched(content, *changes):
    copy = bytearray(content)
    for offset, layout, *values in changes:
        struct.pack_into(f"<{layout}", copy, offset, *values)
    return bytes(copy)


def test_discover_1_4_has_rounded_rates_in_its_names():
    text = DISCOVER + "Biceps (1), , Trigger (2), \nsensor mode: 55, , sensor mode: 423, \n"
    text += "EMG 1 (1259Hz), ACC X (148Hz), Analog I (4444Hz), \n"
    assert_holds(
        read(text + rows(EMG[:11], FORCE[:2], FORCE, separator=", ")),
        "delsys_discover",
        ("Biceps (1): EMG 1", None, 1259.2593, EMG[:11]),
        ("Biceps (1): ACC X", None, 148.1481, FORCE[:2]),
        ("Trigger (2): Analog I", None, 4444.4444, FORCE),
    )


def test_discover_s_linked_devices_have_no_rate_and_are_left_out():
    text = DISCOVER + "Biceps (1), , Strap  (6)\nsensor mode: 45, , sensor mode: 0\n"
    text += "EMG 1 Time Series (s), EMG 1 (mV), Heart Rate Time Series (s), Heart Rate (BPM)\n"
    text += ", 2000 Hz, , -1 Hz\n"
    recording = read(text + rows(np.arange(40) / 2000, EMG, [0, 1, 4], [70] * 3, separator=", "))
    assert_holds(recording, "delsys_discover", ("Biceps (1): EMG 1", "mV", 2000, EMG))
    assert codes(recording) == {"parts_skipped"}


@pytest.mark.parametrize(
    ("sensors", "modes", "expected"),
    [
        ("A, B", "sensor mode: 65, , sensor mode: 40", "AAB"),
        ("A, B", "sensor mode: 65, sensor mode: 40", "AAB"),
        ("A, , , B", "", "AAB"),
        (", A, B", "", "AAB"),
        ("Biceps, left, , B", "", ["sensor 1", "sensor 1", "sensor 2"]),
        ("A", "", ["sensor 1", "sensor 1", "sensor 2"]),
    ],
)
def test_discover_s_sensors_that_do_not_line_up(sensors, modes, expected):
    text = f"{DISCOVER}{sensors}\n{modes}\nEMG 1 (mV), ACC X (G), EMG 1 (mV)\n"
    recording = read(text + "2000 Hz, 150 Hz, 2000 Hz\n" + rows(EMG, FORCE[:3], FORCE))
    assert [one.name.partition(":")[0] for one in recording.channels] == list(expected)
    assert codes(recording) == {"sensors_assumed"}


def test_discover_s_dropouts_are_reported():
    text = DISCOVER + "A\nsensor mode: 40\nEMG 1 (mV)\n2000 Hz\n"
    assert codes(read(text + rows(np.r_[EMG, np.zeros(27), EMG]))) == {"dropouts_suspected"}
    assert not codes(read(text + rows(np.r_[EMG, 0, 0, EMG])))


@pytest.mark.parametrize(
    ("heading", "timed", "separator"),
    [
        ("min\tCH1\tCH2\t\n\t40\t40\t\n", True, "\t"),
        ("CH1\tCH2\t\n40\t40\t\n", False, "\t"),
        ("sec,CH1,CH2,\n,40 samples,40 samples,\n", True, ","),
        ("CH1,CH2\n", False, ","),
        ("", False, "\t"),
    ],
)
def test_biopac_text_s_row_of_lengths_is_no_sample(heading, timed, separator):
    text = f"Persona.acq\n0.5 msec/sample\n2 channels\nEMG (5 - 250 Hz)\nmV\nGrip\nkg\n{heading}"
    text += rows(*[np.arange(40) / 120_000] * timed, EMG, FORCE, separator=separator)
    expected = ("EMG (5 - 250 Hz)", "mV", 2000, EMG), ("Grip", "kg", 2000, FORCE)
    assert_holds(read(text), "biopac_text", *expected)
    survives_mutation(text, n=15)


def test_labchart_text_with_titles_only_and_a_date_in_three_columns():
    date = [[3] * 40, [1] * 40, [2024] * 40]
    text = "ChannelTitle=\tEMG\n" + rows(*date, np.arange(40) / 2000, EMG, separator="\t")
    assert_holds(read(text), "labchart_text", ("EMG", None, 2000, EMG))


def test_labchart_s_older_mat_has_a_matrix_of_counts_for_each_block():
    block = {"data": np.int16(COUNTS - 5), "scale": [[1e-4, 5], [1e-4, 5]], "units": ["mV", "N "]}
    block |= {"ticktimes": 60 + np.arange(40) / 2000, "titles": ["EMG ", "Grip"]}
    content = samples.mat(**{f"{key}_block{n}": block[key] for n in (1, 2) for key in block})
    recording = read(content)
    expected = [("EMG", "mV", 2000, EMG), ("Grip", "N", 2000, FORCE)]
    assert_holds(recording, "labchart_mat", *expected * 2)
    assert [one.sweep for one in recording.channels] == [0, 0, 1, 1]


def test_abf1_agrees_with_neo_on_inputs_out_of_order_with_their_own_gains(tmp_path):
    from neo.io import AxonIO

    changes = [(20, "i", 0), (410, "2h", 1, 0), (730, "2f", 2, 4), (922, "2f", 0.01, 0.5)]
    changes += [(986, "2f", 3, 0), (1114, "2f", 0, 7), (4512, "2h", 0, 1), (4576, "2f", 9, 5)]
    path = tmp_path / "cell.abf"
    path.write_bytes(patched(samples.abf1(), *changes))
    sweeps = AxonIO(str(path)).read_block(signal_group_mode="split-all").segments
    expected = [signal for sweep in sweeps for signal in sweep.analogsignals]
    for channel, signal in zip(read(path).channels, expected, strict=True):
        assert (channel.name, channel.sampling_rate_hz) == (signal.name, pytest.approx(20_000))
        assert_allclose(channel.values, signal.magnitude.ravel(), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(("mode", "sweeps"), [(5, [0, 0, 1, 1]), (3, [None, None])])
def test_abf1_without_a_table_of_sweeps(mode, sweeps):
    content = patched(samples.abf1(), (8, "h", mode), (92, "ii", 0, 0), (138, "i", 40))
    assert [one.sweep for one in read(content).channels] == sweeps


def test_abf1_s_short_header_has_its_amplifier_gain_elsewhere():
    changes = [(4, "f", 1.3), (8, "h", 3), (40, "i", 4), (92, "ii", 0, 0), (262, "hh2xf", 1, 1, 10)]
    content = patched(samples.abf1()[:2048], *changes) + COUNTS.T.astype("<i2").tobytes()
    assert_holds(read(content), "abf", ("Im", "pA", 20_000, EMG), ("Vm", "mV", 20_000, FORCE / 10))


def test_abf1_with_two_rates_in_a_sweep_is_refused():
    assert "changes its sampling rate" in refusal(patched(samples.abf1(), (126, "f", 100)))


@pytest.mark.parametrize("mode", [1, 4])
def test_abf2_in_the_event_driven_and_oscilloscope_modes(real_data, mode):
    content = (real_data / "iap/iap_neuron_ramp_abf2.abf").read_bytes()
    changed = patched(content, (512 * struct.unpack_from("<I", content, 76)[0], "h", mode))
    for one, other in zip(read(changed).channels, read(content).channels, strict=True):
        assert np.array_equal(one.values, other.values)


def test_c3d_with_a_stale_count_of_frames():
    stale = struct.pack("<bb", 6, 1) + b"FRAMES" + struct.pack("<hbBhB", 7, 2, 0, 900, 0)
    content = samples.c3d()
    content = content[:516] + stale + content[516 : 1024 - len(stale)] + content[1024:]
    assert_holds(read(content), "c3d", ("EMG1", "mV", 1000, EMG), ("Fz", "N", 1000, FORCE))


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF])
def test_a_wav_that_was_never_closed(size):
    recording = read(patched(samples.wav(), (4, "I", size), (40, "I", size)) + b"\1")
    assert_allclose([one.values for one in recording.channels], COUNTS)
    assert codes(recording) == {"length_differs"}


@pytest.mark.parametrize(("old", "new"), [(b"0.1", b"0,1"), (b" ", b"\0")])
def test_edf_with_decimal_commas_or_nul_padding(old, new):
    content = samples.edf()
    recording = read(content[:256] + content[256:768].replace(old, new) + content[768:])
    assert_holds(recording, "edf", ("EMG", "mV", 20, EMG), ("Force", "N", 10, FORCE[:20]))


def test_wfdb_212_from_a_database_folder():
    first, second = COUNTS & 0xFFF
    packed = np.column_stack([first & 255, first >> 8 | second >> 8 << 4, second & 255])
    header = "100 2 360 40\n" + "".join(f"100.dat 212 10000 11 0 0 0 0 {n}\n" for n in "AB")
    files = {"RECORDS": "100\n101\n", "100.atr": bytes(range(20)), "100.hea": header}
    recording = read(*files.items(), ("100.dat", packed.astype("u1").tobytes()))
    assert_holds(recording, "wfdb", ("A", "mV", 360, EMG), ("B", "mV", 360, FORCE))


def test_names_with_spaces_and_numbers_are_no_row_of_samples():
    text = "Begin data\nChannel 0  Channel 1\n" + rows(EMG, FORCE, separator="  ")
    expected = ("Channel 0", None, None, EMG), ("Channel 1", None, None, FORCE)
    assert_holds(read(text), "table", *expected)
