"""Names, units and rates that stand around a table's header, and the options that cannot apply."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.service.readers.signals.samples import EMG, FORCE, rows, table
from tests.service.readers.support import codes, read, refusal, survives_mutation

TIMES = np.arange(40) / 2000
TIMED, UNTIMED = rows(TIMES, EMG, FORCE), rows(EMG, FORCE)
LVM = "LabVIEW Measurement,\nWriter_Version,2\nTime,14:30:58.5\n***End_of_Header***,\n,\n"
SEGMENT = (
    "Channels,2,,\nSamples,40,40,\nY_Unit_Label,mV,N,\nX_Dimension,Time,Time,\nX0,0.0E+0,0.0E+0,\n"
    "Delta_X,0.000500,0.000500,\n***End_of_Header***,,,\nX_Value,TA,F,Comment\n"
)
LAYOUTS = {
    "rates under units": "Time,TA,F\ns,mV,N\n,2000,2000\n" + TIMED,
    "a rate for the times too": "Time,TA,F\ns,mV,N\n2000,2000,2000\n" + TIMED,
    "rates in hertz": "TA,F\nmV,N\n2000 Hz,2 kHz\n" + UNTIMED,
    "keyed rows": "Time (s),TA,F\nUnit,mV,N\nRate,2000,2000\nRange,2500,500\nGain,1,1\n" + TIMED,
    "anc": "File_Type:,Analog R/C ASCII\nBitDepth:,16,PreciseRate:,2000.000000\n\n\n"
    "Name,TA,F,\nUnits,mV,N,\nRate,2000,2000,\nRange,2500,2500,\n" + TIMED,
    "lvm": LVM + SEGMENT + TIMED,
    "lvm without times": LVM + SEGMENT + re.sub(r".+", r",\g<0>", UNTIMED),
    "lvm in segments": LVM + SEGMENT + rows(TIMES[:20], EMG[:20], FORCE[:20]) + ",\n" + SEGMENT
    + rows(TIMES[20:], EMG[20:], FORCE[20:]),
    "Biometrics": "File Name: a.log\n"
    "Channel 1: 'TA', 40 values, engineering units: mV, no filters.\n"
    "Channel 5: 'F', 1 values, engineering units: N, extrapolated from 50 to 2000 samples per "
    "second.\n\n" + UNTIMED,
    "channels listed": "# fs = 2000\n# Ch1: TA (mV)\n# Ch2: F (N)\n" + UNTIMED,
    "time unit above": "Time unit: ms\nTime,TA (mV),F (N)\n" + rows(1000 * TIMES, EMG, FORCE),
    "frequency above": "Frequency:,2000 Hz\n\nFrame,Time,TA (mV),F (N)\n"
    + rows(np.arange(40), TIMES, EMG, FORCE),
}  # fmt: skip
LOCALES = {
    "commas": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "European": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).encode(
        "utf-16"
    ),
}


@pytest.mark.parametrize("locale", LOCALES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_channels_wherever_they_are_described(layout, locale):
    recording = read(LOCALES[locale](LAYOUTS[layout]))
    found = [(one.name.split()[0], one.unit, one.sampling_rate_hz) for one in recording.channels]
    assert found == [("TA", "mV", 2000), ("F", "N", 2000)]
    assert_array_equal([one.values for one in recording.channels], [EMG, FORCE])
    assert not recording.warnings


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_mutated_copies(layout):
    survives_mutation(LAYOUTS[layout])


@pytest.mark.parametrize("settings", ["2500,2500", "1925.926,1481.48", "1000,1000\n2500,500"])
def test_an_unexplained_row_of_settings_is_neither_a_sample_nor_a_rate(settings):
    recording = read(f"TA,F\nmV,N\n{settings}\n" + UNTIMED)
    assert_array_equal(recording.channels[0].values, EMG)
    assert codes(recording) == {"settings_rows_skipped", "rate_unknown"}


def test_rates_in_names_are_trusted_as_far_as_the_file_bears_them_out():
    mixed = read("EMG 1 (1925.926),ACC X (481.481)\n" + rows(EMG, FORCE[:10]))
    assert [one.sampling_rate_hz for one in mixed.channels] == [1925.926, 481.481]
    assert not mixed.warnings
    assert codes(read("A (2 kHz),B (2 kHz)\n" + UNTIMED)) == {"rate_assumed"}
    for header in ("Stim (20 Hz),Stim (50 Hz)\n", "M1(92),M2(92)\n", "A (50 Hz),B (50 Hz)\n"):
        assert codes(read(header + UNTIMED)) == {"rate_unknown"}


def test_a_stimulator_s_frequency_does_not_overrule_the_times():
    assert read("Frequency: 50 Hz\n" + table()).channels[0].sampling_rate_hz == 2000


def test_atf_traces_are_sweeps_of_their_signals():
    names = [f'"Trace #{n} ({unit})"' for n in (1, 2) for unit in ("mV", "pA")]
    head = (
        f'ATF,1.0\n2,5\n"Comment="\n"Signals=","Vm","Im","Vm","Im"\n"Time (s)",{",".join(names)}\n'
    )
    text = (head + rows(TIMES, EMG, FORCE, -EMG, FORCE)).replace(",", "\t")
    channels = read(text).channels
    assert [(one.name, one.sweep) for one in channels] == [
        ("Vm", 0),
        ("Im", 0),
        ("Vm", 1),
        ("Im", 1),
    ]
    assert_array_equal(channels[2].values, -EMG)


@pytest.mark.parametrize("form", ["EMG:{},Env:{}", "EMG: {}\tEnv: {}", "EMG={} Env={}"])
@pytest.mark.parametrize("stamped", [False, True])
def test_arduino_lines_carry_their_names(form, stamped):
    stamps = [f"14:30:{10 + n / 1000:.3f} -> " * stamped for n in range(40)]
    lines = [at + form.format(*pair) for at, *pair in zip(stamps, EMG, FORCE, strict=True)]
    channels = read("\n".join(["nv:3", *lines, "EMG:5"])).channels
    assert [one.name for one in channels] == ["EMG", "Env"]
    assert_array_equal([one.values for one in channels], [EMG, FORCE])
    assert channels[0].sampling_rate_hz == (1000 if stamped else None)


def test_empty_first_cells_keep_their_places():
    assert_array_equal(read('emg\n""\n""\n' + rows(EMG)).channels[0].values[2:], EMG)
    assert_array_equal(read("a,b\n,1.5\n" + UNTIMED).channels[0].values[1:], EMG)
    aligned = ("t,a,b\n" + re.sub("^[^,]*", " " * 8, TIMED)).replace(",", "  ")
    assert_array_equal([one.values for one in read(aligned).channels], [EMG, FORCE])


@pytest.mark.parametrize("top", ["emg\n\n", "emg\n\n\n", "emg\nmV\n \n", "a,b\n,\n"])
def test_a_blank_first_row_is_reported_where_no_times_tell(top):
    assert "rows_skipped" in codes(read(top + (UNTIMED if "," in top else rows(EMG))))


def test_blank_lines_that_cannot_be_samples_are_not_reported():
    double_spaced = ("emg\n" + rows(EMG)).replace("\n", "\n\n")
    for text in ("t,a,b\n,,\n" + TIMED, "a,b\n\n" + UNTIMED, double_spaced):
        assert "rows_skipped" not in codes(read(text))


VENDOR = "Interval=\t0.0005 s\nChannelTitle=\tTA\tF\nRange=\t2 mV\t2 mV\n" + TIMED.replace(
    ",", "\t"
)


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (table(), {"sheet": "2"}),
        (table(), {"reverse_imaginary": True}),
        (table(), {"unit": "uV"}),
        (UNTIMED, {"time_unit": "ms"}),
        (VENDOR, {"header_line": 2}),
        (VENDOR, {"time_column": "2"}),
        (VENDOR, {"key_columns": "2"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_an_option_without_effect_is_named(text, option):
    [warning] = [one for one in read(text, **option).warnings if one.code == "option_not_applied"]
    assert next(iter(option)) in warning.message


def test_options_with_effect_are_not():
    options = {"separator": "comma", "decimal_mark": "point", "encoding": "cp1252", "unit": "mV"}
    options |= {"header_line": 1, "time_column": "1", "time_unit": "s", "holds": "signals"}
    assert not read(table(), columns="2", key_columns="none", **options).warnings


def test_holds_and_columns_are_honoured_or_refused_in_any_format():
    assert "holds=discharges cannot be honoured" in refusal(VENDOR, holds="discharges")
    assert [one.name for one in read(VENDOR, columns="f").channels] == ["F"]
    assert "The choices are 'TA'" in refusal(VENDOR, columns="SOL")
