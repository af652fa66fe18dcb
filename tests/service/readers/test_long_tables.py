"""Long (tidy) tables of signals, and the labelled tables that only look like them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.service.readers.support import codes, read, refusal, survives_mutation

N = 60
TIMES = np.arange(N) / 1000
A, B = np.random.default_rng(0).normal(size=(2, N)).round(3)
STACKED = pd.DataFrame({"time_s": TIMES, "biceps": A, "triceps": B}).melt(
    "time_s", var_name="muscle", value_name="emg_mV"
)
IN_TURN = STACKED.sort_values("time_s", kind="stable").reset_index(drop=True)


def csv(frame, **how):
    return frame.to_csv(**{"index": False} | how)


def numbered(frame):
    return frame.assign(muscle=frame.muscle.map({"biceps": 1, "triceps": 2}))


@pytest.mark.parametrize("frame", [STACKED, IN_TURN], ids=["stacked", "in turn"])
@pytest.mark.parametrize("heading", ["muscle", "which"])
@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_each_key_is_a_channel(frame, heading, timed, index):
    frame = frame.rename(columns={"muscle": heading})
    frame = frame if timed else frame.drop(columns="time_s")
    recording = read(csv(frame, index=index))
    rate_hz = 1000 if timed else None
    described = [(one.name, one.unit, one.sampling_rate_hz) for one in recording.channels]
    assert described == [("biceps", "mV", rate_hz), ("triceps", "mV", rate_hz)]
    assert_array_equal([one.values for one in recording.channels], [A, B])
    assert codes(recording) - {"rate_unknown"} == {"rows_split"}


@pytest.mark.parametrize(
    "text",
    [
        csv(numbered(IN_TURN)),
        csv(numbered(STACKED).drop(columns="time_s")),
        csv(numbered(IN_TURN), header=False),
        csv(IN_TURN.assign(time_s=np.arange(2 * N) / 2000)),
        csv(IN_TURN.assign(time_s=np.arange(2 * N) // 2).rename(columns={"time_s": "sample"})),
        csv(IN_TURN.assign(phase=["rest"] * 50 + ["grip"] * 70, site="arm")),
    ],
    ids=["numbers", "untimed numbers", "no header", "own stamps", "sample numbers", "labels too"],
)
def test_other_keys_and_clocks(text):
    assert_array_equal([one.values for one in read(text).channels], [A, B])


def test_trials_are_sweeps_and_several_values_are_named_after_their_key():
    frame = pd.concat([IN_TURN.assign(trial=trial, force=0.5) for trial in (1, 2)])
    for text in (csv(frame), csv(frame.drop(columns="time_s"))):
        channels = read(text).channels
        assert [(one.name, one.sweep) for one in channels[::2]] == [
            (f"{muscle}: emg_mV", sweep) for sweep in (0, 1) for muscle in ("biceps", "triceps")
        ]
        assert_array_equal(channels[6].values, B)


def test_a_key_s_letter_case_does_not_matter():
    assert len(read(csv(IN_TURN).replace("biceps", "Biceps", 1)).channels) == 2


def test_a_column_of_units_gives_each_channel_its_own():
    frame = IN_TURN.rename(columns={"emg_mV": "value"}).assign(unit=["mV", "N"] * N)
    assert [one.unit for one in read(csv(frame)).channels] == ["mV", "N"]


@pytest.mark.parametrize(
    "extra",
    [
        {"phase": (["rest"] * 10 + ["grip"] * 10) * 3},
        {"trial": np.arange(N) // 20},
        {"sign": np.where(A > 0, "up", "down")},
        {"signal": np.random.default_rng(1).integers(510, 514, N)},
        {"sync": np.arange(N) % 2},
    ],
    ids=lambda extra: next(iter(extra)),
)
def test_labels_on_a_running_clock_split_nothing(extra):
    recording = read(csv(pd.DataFrame({"time_s": TIMES, "emg": A} | extra)))
    assert_array_equal(recording.channels[0].values, A)
    assert not recording.warnings


def test_a_doubtful_key_is_reported_and_the_option_settles_it():
    text = csv(pd.DataFrame({"label": ["a"] * 25 + ["b"] * 35, "emg": A}))
    assert "rows_not_split" in codes(read(text))
    assert [one.values.size for one in read(text, key_columns="label").channels] == [25, 35]
    packets = pd.DataFrame({"label": (["a"] * 10 + ["b"] * 5) * 4, "emg": A})
    assert "rows_not_split" in codes(read(csv(packets)))
    assert len(read(csv(STACKED.drop(columns="time_s")), key_columns="none").channels) == 1


def test_faults_are_placed_by_their_line_in_the_file():
    assert "before line 23" in read(csv(IN_TURN.drop(index=20))).warnings[1].message
    blank = IN_TURN.assign(muscle=IN_TURN.muscle.mask(IN_TURN.index == 7))
    assert "empty on line 9" in refusal(csv(blank))


def test_mutated_copies():
    survives_mutation(csv(IN_TURN.assign(trial=1, unit="mV")), n=40)
