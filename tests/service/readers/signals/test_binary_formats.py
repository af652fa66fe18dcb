"""Igor, WinWCP, Poly5, HPF, XDF, TDMS and MATLAB's tables; and the formats refused by name."""

import logging
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from service.readers.recording import FileTooLargeError
from tests.service.readers.signals import binary_samples as files
from tests.service.readers.signals.samples import COUNTS, EMG, FORCE
from tests.service.readers.signals.test_formats import assert_holds
from tests.service.readers.support import codes, read, read_all, refusal, survives_mutation

EXPECTED = {
    "igor": ("igor", ("Vm", "mV", 20_000, EMG)),
    "igor_experiment": (
        "igor",
        ("cell1: Vm", "mV", 20_000, EMG),
        ("cell2: Vm", "mV", 20_000, FORCE),
    ),
    "winwcp": (
        "winwcp",
        ("V0", "µV", 10_000, EMG),
        ("V1", "µV", 10_000, FORCE),
        ("V0", "µV", 10_000, EMG / 2),
        ("V1", "µV", 10_000, FORCE / 2),
    ),
    "poly5": ("poly5", ("Bip1", "µV", 2048, EMG), ("Force", "N", 2048, FORCE)),
    "hpf": (
        "delsys_hpf",
        ("Biceps: EMG 1", "V", 1925.926, EMG),
        ("ACC X", "g", 148.148, FORCE[:3]),
    ),
    "xdf": (
        "xdf",
        ("Left: TA", "uV", 1000, EMG),
        ("SOL", "uV", 1000, FORCE),
        ("Right: TA", "uV", 500, COUNTS[0]),
    ),
    "tdms": ("tdms", ("EMG", "V", 2000, EMG), ("Force", "N", 100, FORCE[:4])),
    "c3d": ("c3d", ("EMG1", "mV", 1000, EMG), ("Fz", "N", 1000, FORCE)),
}
TIMES_S = np.arange(40) / 2000


@pytest.mark.parametrize("sample", EXPECTED)
def test_a_format_is_read_by_content_and_keeps_no_name_of_a_person(sample):
    recording = read(("Persona.xyz", getattr(files, sample)()))
    assert_holds(recording, *EXPECTED[sample])
    assert codes(recording) <= {"parts_skipped"}
    assert "Persona" not in repr(recording)


@pytest.mark.slow
@pytest.mark.parametrize("sample", EXPECTED)
def test_a_mutated_file_is_read_or_refused_and_never_logged(sample, caplog, capfd):
    with caplog.at_level(logging.INFO):
        survives_mutation(getattr(files, sample)(), n=100)
    assert (caplog.text, capfd.readouterr().err) == ("", "")


@pytest.mark.parametrize("sample", EXPECTED)
def test_the_limit_holds(sample):
    content = getattr(files, sample)()
    with pytest.raises(FileTooLargeError):
        read_all(content, max_bytes=300)


@pytest.mark.parametrize("sample", ["igor", "igor_experiment", "winwcp", "poly5", "hpf", "c3d"])
def test_a_truncated_file_is_refused(sample):
    content = getattr(files, sample)()
    assert "truncated" in refusal(content[: int(0.76 * len(content))])


@pytest.mark.parametrize("sample", ["xdf", "tdms"])
def test_a_stream_that_breaks_off_is_read_with_a_warning(sample):
    recording = read(getattr(files, sample)()[:-30])
    assert "length_differs" in codes(recording)
    assert_allclose(recording.channels[0].values[:25], EMG[:25])


@pytest.mark.parametrize("kind", ["f4", "f8", "i2", "i4", "u2"])
def test_igor_s_number_types(kind):
    values = np.abs(COUNTS[0]).astype(kind)
    assert_holds(read(files.igor(values)), "igor", ("Vm", "mV", 20_000, values))


def test_igor_s_columns_long_units_and_layers():
    content = files.igor(np.column_stack([EMG, FORCE]), unit="volts", step_unit="msec")
    assert_holds(read(content), "igor", ("Vm 1", "volts", 2e4, EMG), ("Vm 2", "volts", 2e4, FORCE))
    layers = read(files.igor(np.dstack([EMG[:, None], FORCE[:, None]]))).channels
    assert [(one.name, one.sweep) for one in layers] == [("Vm", 0), ("Vm", 1)]
    assert_allclose(layers[1].values, FORCE)


@pytest.mark.parametrize(
    ("step", "unit", "rate_hz", "warning"),
    [
        (1e-4, "", 10_000, ("time_unit_assumed", "note")),
        (0.1, "", 10, ("time_unit_assumed", "caution")),
        (1, "", None, ("rate_unknown", "note")),
        (0.1, "nm", None, ("rate_unknown", "note")),
    ],
)
def test_igor_s_x_axis_without_a_unit_of_time(step, unit, rate_hz, warning):
    content = files.igor(step=step, step_unit=unit)
    recording = read(content)
    assert recording.channels[0].sampling_rate_hz == rate_hz
    assert [(one.code, one.severity) for one in recording.warnings] == [warning]
    assert read(content, time_unit="ms").channels[0].sampling_rate_hz == round(1000 / step)


@pytest.mark.parametrize(
    "layout", [{"NBH": 2}, {"NBH": None}, {"VER": 8, "NBH": None, "header_bytes": 512}]
)
def test_winwcp_s_ways_of_sizing_its_header(layout):
    assert_holds(read(files.winwcp(**layout)), *EXPECTED["winwcp"])


def test_winwcp_with_twelve_channels_and_a_rejected_record():
    counts = np.arange(480).reshape(12, 40)
    recording = read(files.winwcp(counts, [10], 2048, b"REJECTED"))
    assert_allclose([one.values for one in recording.channels], counts / 10_000)
    assert codes(recording) == {"sweeps_rejected"}


def test_winwcp_agrees_with_neo(field_data):
    from neo.io import WinWcpIO

    path = field_data / "iap/winwcp.wcp"
    sweeps = WinWcpIO(str(path)).read_block(signal_group_mode="split-all").segments
    expected = [signal.magnitude.ravel() for sweep in sweeps for signal in sweep.analogsignals]
    assert_allclose([one.values for one in read(path).channels], expected, rtol=1e-6)


def test_poly5_s_later_version_short_last_block_and_missing_length():
    later = files.poly5(b"POLY SAMPLE FILE version 2.04", padded=False)
    assert_holds(read(later), *EXPECTED["poly5"])
    unclosed = read(files.poly5(n_samples=0, padded=False))
    assert_holds(unclosed, *EXPECTED["poly5"])
    assert codes(unclosed) == {"length_differs"}


@pytest.mark.parametrize("sample", ["hpf", "xdf"])
def test_xml_in_a_binary_file_declares_no_entities(sample):
    content, entity = getattr(files, sample)(), b"<!DOCTYPE a [<!ENTITY b 'c'>]>"
    at = content.index(b"<?xml" if sample == "xdf" else b"<ChannelInformationData")
    assert "entities" in refusal(content[:at] + entity + content[at + len(entity) :])


def test_xdf_keeps_lost_samples_as_gaps():
    kept = np.delete(np.arange(400), range(200, 230))
    recording = read(b"XDF:" + files.xdf_stream(1, "EMG", 1000, np.float32([kept]), kept / 1000))
    [channel] = recording.channels
    assert_allclose(channel.values[kept], kept)
    assert np.isnan(channel.values[200:230]).all()


@pytest.mark.parametrize("n_lost", [0, 96])
@pytest.mark.parametrize("stamps", ["by chunk", "by sample", "on arrival"])
def test_xdf_s_jitter_is_told_from_a_loss(stamps, n_lost):
    chance = np.random.default_rng(0)
    taken = np.delete(np.arange(6400 + n_lost), range(3200, 3200 + n_lost))
    late = {
        "by chunk": chance.exponential(2, 200).repeat(32),
        "by sample": chance.exponential(2, 6400),
        "on arrival": chance.exponential(2, 200).repeat(32) + 31 - taken % 32,
    }[stamps]
    times_s = 900 + (taken + late) / 1002
    recording = read(b"XDF:" + files.xdf_stream(1, "EMG", 1000, np.float32([taken]), times_s))
    [channel] = recording.channels
    gaps = np.flatnonzero(np.isnan(channel.values))
    assert (channel.sampling_rate_hz, gaps.size) == (1000, pytest.approx(n_lost, abs=n_lost / 50))
    assert gaps.tolist() == list(range(3200, 3200 + gaps.size))
    assert codes(recording) == ({"time_gaps", "missing_samples"} if n_lost else set())


def test_xdf_of_markers_alone_is_refused():
    assert "markers" in refusal(b"XDF:" + files.xdf_stream(1, "K", 0, np.int8([[1, 2]]), [0, 3]))


@pytest.mark.parametrize(
    ("clock", "properties"),
    [
        ([("G", "Time", 1000 * TIMES_S, {"unit_string": "ms"})], {"wf_increment": 1.0}),
        (
            [
                (
                    "G",
                    "Stamp",
                    np.datetime64("2024-03-01") + np.arange(40).astype("m8[us]") * 500,
                    {},
                )
            ],
            {},
        ),
        ([], {"Sample Rate": 2000.0}),
    ],
)
def test_tdms_channels_that_are_no_waveforms(clock, properties):
    content = files.tdms_file([*clock, ("G", "EMG", EMG, {"unit_string": "mV", **properties})])
    recording = read(content, ("a.tdms_index", b"TDSh" + content[4:28]))
    assert_holds(recording, "tdms", ("EMG", "mV", 2000, EMG))


def test_tdms_counts_are_scaled():
    scale = {"NI_Number_Of_Scales": 1, "NI_Scaling_Status": "unscaled", "wf_increment": 1e-3}
    scale |= {"NI_Scale[0]_Linear_Slope": 1e-4, "NI_Scale[0]_Linear_Y_Intercept": 2.0}

    def scaled(kind):
        properties = scale | {"NI_Scale[0]_Scale_Type": kind}
        return read(files.tdms_file([("G", "EMG", np.int16(COUNTS[0]), properties)]))

    assert_holds(scaled("Linear"), "tdms", ("EMG", None, 1000, EMG + 2))
    assert codes(scaled("Unheard of")) == {"uncalibrated"}


@pytest.mark.parametrize("version", ["v7", pytest.param("v7.3", marks=pytest.mark.slow)])
def test_matlab_s_tables_and_timetables(version):
    table = pd.DataFrame({"Time_ms": 1000 * TIMES_S, "EMG_mV": EMG, "who": "Persona"})
    timetable = pd.DataFrame({"Grip": FORCE}, pd.to_timedelta(np.arange(40), "ms").rename("Time"))
    recording = read(files.matlab(version, T=table, trial={"TT": timetable}))
    expected = ("T.EMG_mV", "mV", 2000, EMG), ("trial.TT.Grip", None, 1000, FORCE)
    assert_holds(recording, "mat", *expected)
    assert "Persona" not in repr(recording)


def test_matlab_s_strings_name_channels():
    labels = np.array(["TA", "SOL"], np.dtypes.StringDType())
    content = files.matlab(data=np.column_stack([EMG, FORCE]), labels=labels, fs=2000.0)
    assert_holds(read(content), "mat", ("TA", None, 2000, EMG), ("SOL", None, 2000, FORCE))


@pytest.mark.parametrize(("key", "names"), [("muscle", ["TA", "SOL"]), ("patient", ["1", "2"])])
@pytest.mark.slow
def test_a_long_matlab_table_is_split_by_its_keys(key, names):
    values = np.column_stack([EMG, FORCE]).ravel()
    table = pd.DataFrame({"time_s": TIMES_S.repeat(2), key: ["TA", "SOL"] * 40, "emg": values})
    expected = (f"T.{names[0]}.emg", None, 2000, EMG), (f"T.{names[1]}.emg", None, 2000, FORCE)
    assert_holds(read(files.matlab(T=table)), "mat", *expected)


@pytest.mark.parametrize("way", ["link", "storage"])
@pytest.mark.slow
def test_matlab_s_objects_never_open_another_file(way, tmp_path):
    path = tmp_path / "table.mat"
    path.write_bytes(files.matlab("v7.3", T=pd.DataFrame({"emg": EMG})))
    with h5py.File(path, "r+") as file:
        if way == "link":
            file["#subsystem#/more"] = h5py.ExternalLink(str(tmp_path / "other"), "/")
        else:
            file["#refs#"].create_dataset("more", (4,), "u1", external=[(tmp_path / "other", 0, 4)])
    assert "never opened" in refusal(path)


@pytest.mark.slow
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_mutated_matlab_table_is_read_or_refused(version):
    table = pd.DataFrame({"time": TIMES_S, "emg": EMG, "muscle": "TA"})
    survives_mutation(("table.mat", files.matlab(version, T=table)), n=30)


@pytest.mark.parametrize(
    ("name", "start", "title", "export"),
    [
        ("a.dat", b"DAT2\0\0\0\0v2x90", "HEKA", "Igor"),
        ("a", b"\x82K`A\xd3\x11\x84\xca`\0", "BTS", "C3D"),
        ("a.shpf", b"\1\2", "Delsys", "CSV"),
        ("a.adicht", b"\1\2", "LabChart", "MAT"),
        ("a.otb+", b"\1\2", "OT Bioelettronica", "MAT"),
        ("a", b"\x02\x27\x91\xc6", "Intan", "NWB"),
        ("a", b"VER=6.4\r\nNC=1\r\nYCF0=1\r\n", "WinEDR", "ABF"),
    ],
)
def test_a_known_binary_format_is_refused_by_name(name, start, title, export):
    message = refusal((name, start + bytes(range(32)) * 20))
    assert title in message
    assert export in message


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ('<?xml version="1.0"?>\n<RestingECG><Name>Persona</Name></RestingECG>', "MUSE"),
        ('<restingecgdata xmlns="x"></restingecgdata>'.encode("utf-16"), "Philips"),
        ("Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n", "BrainVision"),
    ],
)
def test_a_known_text_format_is_refused_by_name(text, title):
    assert title in refusal(text)


def test_xdf_whose_sender_never_set_its_stamps():
    content = b"XDF:" + files.xdf_stream(1, "EMG", 1000, EMG[None], np.zeros(40))
    assert_holds(read(content), "xdf", ("EMG 1", None, 1000, EMG))


def test_a_tdms_name_that_claims_gigabytes_takes_no_memory():
    content = files.tdms()
    read(content)  # So that the library's import is not counted.
    at = content.index(b"/'Trial'") - 1
    tracemalloc.start()
    try:
        assert "damaged" in refusal(content[:at] + b"\xf0" + content[at + 1 :])
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()
