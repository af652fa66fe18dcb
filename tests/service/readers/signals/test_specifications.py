"""C3D, EDF and WFDB in the corners of their specifications, and as careless writers save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.signals import samples
from tests.service.readers.signals.binary_samples import c3d, saved
from tests.service.readers.signals.samples import COUNTS, EMG, FORCE
from tests.service.readers.signals.test_formats import BINARIES, assert_holds
from tests.service.readers.support import codes, read, refusal


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("processor", ["intel", "dec", "mips"])
def test_c3d_s_number_formats(processor, floats):
    content = c3d(processor, floats, COUNTS + np.array([[2048], [-7]]), ANALOG_OFFSET=[2048, -7])
    assert_holds(read(content), *BINARIES["c3d"])


@pytest.mark.parametrize(
    "layout",
    [
        {"counts": COUNTS + 32768, "ANALOG_OFFSET": [32768] * 2, "ANALOG_FORMAT": [b"UNSIGNED"]},
        {"counts": COUNTS + 32767, "ANALOG_OFFSET": [32767] * 2},
        {"counts": COUNTS + 32768, "ANALOG_OFFSET": [32768] * 2, "floats": True},
        {"header": {"analog": 2}},
        {"header": {"per_frame": 20}},
        {"header": {"points": 90}},
        {"header": {"first": 0, "last": 3}},
        {"header": {"first": 65534, "last": 1}},
        {"header": {"last": 0}, "POINT_FRAMES": 4},
        {"header": {"start": 0}, "POINT_DATA_START": 4},
        {"ANALOG_RATE": None, "ANALOG_USED": None},
    ],
    ids=lambda layout: str(layout.get("header") or [*layout]),
)
def test_c3d_layouts_with_one_meaning(layout):
    recording = read(c3d(**layout))
    assert_holds(recording, *BINARIES["c3d"])
    assert not recording.warnings


def test_what_follows_a_c3d_s_frames_is_reported_unless_it_is_padding():
    assert not read(c3d() + bytes(2048)).warnings
    assert codes(read(c3d() + b"\1" * 2048)) == {"length_differs"}


def test_c3d_that_could_be_read_in_two_ways_is_refused():
    assert "disagree" in refusal(c3d(POINT_USED=2))


@pytest.mark.parametrize(
    ("change", "code"),
    [({"ANALOG_RATE": 2000.0}, "rate_conflict"), ({"ANALOG_SCALE": [2e-4]}, "uncalibrated")],
)
def test_c3d_s_doubts_are_reported(change, code):
    assert codes(read(c3d(**change))) == {code}


@pytest.mark.parametrize(
    "stated",
    [
        {"POINT_LONG_FRAMES": 65_600.0},
        {"TRIAL_ACTUAL_START_FIELD": [1, 0], "TRIAL_ACTUAL_END_FIELD": [64, 1]},
        {},
    ],
)
@pytest.mark.slow
def test_c3d_with_more_frames_than_its_header_can_count(stated):
    recording = read(c3d(counts=np.tile(COUNTS, 16_400), **stated))
    assert_allclose(recording.channels[1].values, np.tile(FORCE, 16_400), atol=1e-6)
    assert codes(recording) == (set() if stated else {"length_differs"})


@pytest.mark.parametrize(("n_points", "n_channels"), [(0, 1), (3, 300)])
def test_c3d_as_ezc3d_writes_it(n_points, n_channels):
    import ezc3d

    values = np.random.default_rng(0).normal(size=(n_channels, 90))
    names = [f"E{number}" for number in range(n_channels)]
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [120]
    file["parameters"]["POINT"]["LABELS"]["value"] = names[:n_points]
    file["parameters"]["ANALOG"]["RATE"]["value"] = [1080]
    file["parameters"]["ANALOG"]["LABELS"]["value"] = names
    file["data"]["points"], file["data"]["analogs"] = np.ones((4, n_points, 10)), values[None]
    channels = read(saved(file.write, ".c3d")).channels
    assert [(one.name, one.sampling_rate_hz) for one in channels] == [(n, 1080) for n in names]
    assert_allclose([one.values for one in channels], values, atol=1e-6)


@pytest.mark.parametrize("name", ["clean_bts_gait", "clean_gait_15_muscles"])
def test_real_c3d_agrees_with_ezc3d(field_data, name):
    import ezc3d

    path = field_data / f"emg/{name}.c3d"
    expected = ezc3d.c3d(str(path))["data"]["analogs"][0]
    assert_allclose([one.values for one in read(path).channels], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("prefiltering", "high_pass_hz", "low_pass_hz"),
    [
        ("HP:50mHz LP:1kHz", 0.05, 1000),
        ("HP:5e-02Hz LP:1.5E+2Hz", 0.05, 150),
        ("HPF 0,5 Hz; LPF=70", 0.5, 70),
        ("HP:.1 LP:75. N:50", 0.1, 75),
        ("HP:DC; LP:417 Hz", None, 417),
        ("HP:0.3s LP:NaN", 0.5305, None),
    ],
)
def test_edf_s_filter_corners(prefiltering, high_pass_hz, low_pass_hz):
    content = samples.edf().replace(b"HP:10Hz LP:1.5kHz".ljust(40), prefiltering.encode().ljust(40))
    channel = read(content).channels[0]
    corners = (channel.high_pass_hz, channel.low_pass_hz)
    assert corners == pytest.approx((high_pass_hz, low_pass_hz), abs=1e-4)


@pytest.mark.parametrize(
    ("n_records", "extra", "warns"),
    [(2, 7, False), (2, 130, True), (-1, 0, False), (-1, 7, True), (0, 0, False)],
)
def test_edf_s_count_of_records(n_records, extra, warns):
    content = samples.edf()
    recording = read(content[:236] + b"%-8d" % n_records + content[244:] + b"\1" * extra)
    assert_holds(recording, *BINARIES["edf"])
    assert codes(recording) == ({"length_differs"} if warns else set())


def wfdb(record_line, signal_lines, before=b""):
    header = f"{record_line}\n{signal_lines}\n"
    return ("r.hea", header), ("r.dat", before + COUNTS[0].astype("<i2").tobytes())


@pytest.mark.parametrize("rate", ["2e3", "2.0E+03", "2000/100", "2000./100(5)"])
def test_wfdb_s_rate(rate):
    recording = read(*wfdb(f"r 1 {rate} 40", "r.dat 16 1e4/mV 16 0 0 0 0 EMG"))
    assert_holds(recording, "wfdb", ("EMG", "mV", 2000, EMG))


@pytest.mark.parametrize(
    ("fields", "name", "unit", "shift"),
    [
        ("1.0E4/N.m 12 100 0 0 0 Torque 1", "Torque 1", "N.m", -0.01),
        ("10000(-100)/m/s^2 12 2048 0 0 0 Hüfte", "Hüfte", "m/s^2", 0.01),
        ("10000/mm Hg 12 100 0 0 0 12 lead", "12 lead", "mm Hg", -0.01),
        ("10000/°C 12 100 Skin", "Skin", "°C", -0.01),
        ("10000", "channel 1", "mV", 0),
    ],
)
def test_wfdb_s_calibration(fields, name, unit, shift):
    recording = read(*wfdb("r 1 500 40", f"r.dat 16 {fields}"))
    assert_holds(recording, "wfdb", (name, unit, 500, EMG + shift))


def test_wfdb_s_defaults_are_reported():
    recording = read(*wfdb("r 1", "r.dat 16+24", bytes(24)))
    assert_holds(recording, "wfdb", ("channel 1", "mV", 250, COUNTS[0] / 200))
    assert codes(recording) == {"rate_assumed", "uncalibrated"}


def test_wfdb_s_frames_of_several_samples_beside_a_null_signal():
    lines = "r.dat 16x3 1e4 16 0 0 0 0 A\nr.dat 16 1e4 16 0 0 0 0 B\n~ 0 1 16 0 0 0 0 C"
    frames = EMG.reshape(10, 4)
    expected = ("A", "mV", 300, frames[:, :3].ravel()), ("B", "mV", 100, frames[:, 3])
    assert_holds(read(*wfdb("r 3 100 0", lines)), "wfdb", *expected)


def test_a_wfdb_gain_with_a_decimal_comma_is_refused():
    assert "gain" in refusal(*wfdb("r 1 500 40", "r.dat 16 200,5/mV 12 2048 0 0 0 EMG"))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("coding", ["80", "212", "16", "24", "32", "516"])
@pytest.mark.slow
def test_wfdb_as_its_library_writes_it(coding, tmp_path):
    import wfdb

    values = np.column_stack([EMG, FORCE])[:39]
    values[5, 1] = np.nan
    keywords = {"p_signal": values, "fmt": [coding] * 2, "write_dir": str(tmp_path)}
    wfdb.wrsamp("r", 360, ["mV", "N"], ["A", "B"], **keywords)
    recording = read(*tmp_path.iterdir())
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal.T
    assert_allclose([one.values for one in recording.channels], expected)
    assert codes(recording) == {"missing_samples"}
