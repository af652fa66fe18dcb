"""Ordinary tables that resemble a special layout, and must be read as they stand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.service.readers.support import codes, read, refusal, survives_mutation

ROWS = np.arange(600)
TIMES = ROWS / 1000
EMG, OTHER = np.random.default_rng(0).normal(size=(2, ROWS.size)).round(3)
COUNTS = np.random.default_rng(1).integers(500, 520, ROWS.size)


def csv(sep=",", **columns):
    return pd.DataFrame(columns).to_csv(index=False, sep=sep)


def emg_of(recording):
    [channel] = [one for one in recording.channels if one.name == "emg"]
    assert_array_equal(channel.values, EMG)
    return channel


@pytest.mark.parametrize(
    "columns",
    [
        {"time_s": TIMES, "sensor": COUNTS},
        {"muscle": COUNTS},
        {"Frame": ROWS // 10 + 1, "Sub Frame": ROWS % 10},
        {"time_s": ROWS // 10 / 100, "sample_in_packet": ROWS % 10},
        {"time_s": ROWS // 2 / 1000, "sync": ROWS % 2},
    ],
    ids=lambda columns: list(columns)[-1],
)
def test_counts_and_counters_are_no_keys(columns):
    emg_of(read(csv(**columns, emg=EMG)))


@pytest.mark.parametrize("first", [1, 101])
def test_many_numbered_sensors_are_keys(first):
    recording = read(csv(sensor=first + ROWS % 12, emg=EMG))
    assert_array_equal([one.values for one in recording.channels], EMG.reshape(-1, 12).T)


@pytest.mark.parametrize(
    "columns",
    [
        {"time_s": TIMES, "side": np.array(["L", "R"])[ROWS // 150 % 2]},
        {"gesture": np.array(["rest", "grip", "open"])[ROWS // 200]},
    ],
    ids=["side", "gesture"],
)
def test_the_labels_of_tasks_are_reported_and_split_nothing(columns):
    recording = read(csv(**columns, emg=EMG))
    emg_of(recording)
    assert "rows_not_split" in codes(recording)


def test_an_artefact_at_the_start_is_no_row_of_settings():
    values = np.r_[812.3, 402.1, 100.2, EMG]
    assert_array_equal(read(csv(emg=values)).channels[0].values, values)


def test_a_result_in_milliseconds_is_no_fraction_of_the_seconds():
    assert_array_equal(read(csv(time_s=ROWS, rr_ms=COUNTS)).channels[0].values, COUNTS)


@pytest.mark.parametrize("seed", range(5))
def test_stamps_that_are_only_late_leave_no_gaps(seed):
    late_s = np.random.default_rng(seed).exponential(0.002, 3000)
    stamps = np.maximum.accumulate(np.arange(3000) / 1000 + late_s).round(6)
    [channel] = read(csv(time_s=stamps, emg=np.tile(EMG, 5))).channels
    assert channel.values.size == 3000
    assert channel.sampling_rate_hz == pytest.approx(1000, rel=0.005)


@pytest.mark.parametrize("sep", "\t;")
def test_the_numbers_in_a_remark_do_not_choose_the_separator(sep):
    recording = read(csv(sep, time_s=TIMES, emg=EMG, note="1 ℃, 50 µm, 2 ㎡"))
    assert recording.channels == (emg_of(recording),)


@pytest.mark.parametrize("start_s", [7.0, 9.7])
def test_a_clock_without_leading_zeros(start_s):
    stamps = [f"9:5:{start_s + time:.3f}" for time in TIMES]
    assert emg_of(read(csv(time=stamps, emg=EMG))).sampling_rate_hz == 1000


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [("EMG_2000Hz", 2000), ("EMG1 2 kHz", 2000), ("EMG_20_450Hz", None), ("EMG_LP_450Hz", None)],
)
def test_a_rate_that_ends_a_name(name, rate_hz):
    recording = read(csv(**{name: EMG}))
    assert recording.channels[0].sampling_rate_hz == rate_hz
    assert codes(recording) == {"rate_assumed" if rate_hz else "rate_unknown"}


@pytest.mark.parametrize("rates", ["1.000;1.000", "1 000;1 000", "1\xa0000;1\xa0000", "n/a;1000"])
def test_a_row_of_rates_as_spreadsheets_save_it(rates):
    body = csv(";", time=TIMES, emg=EMG, other=OTHER).partition("\n")[2].replace(".", ",")
    recording = read(f"Name;emg;other\nRate;{rates}\nRange;2500;2500\n{body}")
    assert emg_of(recording).sampling_rate_hz == 1000


def test_a_replaced_rate_is_not_said_to_be_used():
    text = "Sampling rate: 2000 Hz\n" + csv(time_s=TIMES, emg=EMG)
    assert codes(read(text, sampling_rate_hz=1000)) == {"rate_replaced"}


def igor_text(scaling):
    body = "".join(f"\t{one}\t{other}\r" for one, other in zip(EMG, OTHER, strict=True))
    return (
        f"IGOR\rWAVES/D\temg\t'cell 2'\rBEGIN\r{body}END\r"
        f'X SetScale{scaling}, emg; SetScale y 0,0,"mV", emg\r'
        "X SetScale/P x 0,1,\"\", 'cell 2'; SetScale d 0,0,\"A\", 'cell 2'\r"
        'WAVES/T\tnotes\rBEGIN\r\t"a"\rEND\r'
    )


@pytest.mark.parametrize("scaling", ['/P x 0,5e-04,"s"', '/I x 1,300.5,"ms"', ' x 0,0.3,"s"'])
def test_igor_text_is_scaled(scaling):
    recording = read(igor_text(scaling))
    described = [(one.name, one.unit, one.sampling_rate_hz) for one in recording.channels]
    assert described == [("emg", "mV", 2000), ("cell 2", "A", None)]
    assert_allclose([one.values for one in recording.channels], [EMG, OTHER])
    assert "parts_skipped" in codes(recording)


def test_damaged_igor_text():
    text = igor_text('/P x 0,5e-04,"s"')
    assert "truncated" in refusal(text[:2000])
    survives_mutation(text, n=20)


def test_columns_that_cannot_choose_keep_every_channel_and_say_so():
    recording = read(igor_text('/P x 0,5e-04,"s"'), columns="1")
    assert len(recording.channels) == 2
    assert "option_not_applied" in codes(recording)
