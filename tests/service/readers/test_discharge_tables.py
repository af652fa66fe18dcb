from itertools import zip_longest

import numpy as np
import pytest

from tests.compute.motor_units.contractions import steady
from tests.service.readers.support import codes, read, refusal, survives_mutation

RATE_HZ = 2000
SAMPLES = [
    np.round(RATE_HZ * one.times_s[: 30 + 5 * i]) for i, one in enumerate(steady(8, 3).trains)
]
SECONDS = [samples / RATE_HZ for samples in SAMPLES]
EVENTS = sorted((time_s, unit) for unit, times_s in enumerate(SECONDS, 1) for time_s in times_s)


def lines(header, rows):
    return "".join(f"{line}\n" for line in [*([header] if header else []), *rows])


def by_rows(header="unit,time_s", row="{unit},{time:g}", per_second=1, events=EVENTS):
    return lines(header, (row.format(unit=unit, time=per_second * time) for time, unit in events))


def by_columns(header="MU1 (s),MU2 (s),MU3 (s)", per_second=1, padding=""):
    columns = [[f"{per_second * time:g}" for time in times_s] for times_s in SECONDS]
    return lines(header, map(",".join, zip_longest(*columns, fillvalue=padding)))


def by_samples(header="time_s,MU1,MU2,MU3", start="{time:g},"):
    ones = np.zeros((int(max(map(max, SAMPLES))) + 9, 3), dtype=int)
    for index, samples in enumerate(SAMPLES):
        ones[samples.astype(int), index] = 1
    starts = (
        start.format(time=n / RATE_HZ, late=7 + n / RATE_HZ, n=n, wave=n % 7)
        for n in range(len(ones))
    )
    return lines(
        header, (a + ",".join(map(str, b)) for a, b in zip(starts, ones.tolist(), strict=True))
    )


def assert_trains(recording):
    assert recording.format == "discharge_table"
    for unit, times_s in zip(recording.motor_units, SECONDS, strict=True):
        np.testing.assert_allclose(unit.times_s, times_s, atol=1e-6)


STATED = {
    "rows": (by_rows(), {}),
    "rows by unit": (by_rows(events=sorted(EVENTS, key=lambda event: event[1])), {}),
    "time first": (by_rows("Discharge time [ms],Motor unit", "{time:g},{unit}", 1000), {}),
    "further columns": (by_rows("mu_id,amplitude_uV,spike_time_s", "{unit},31.5,{time:g}"), {}),
    "sample numbers": (by_rows("MU,sample", per_second=RATE_HZ), {"sampling_rate_hz": RATE_HZ}),
    "rate above": ("# Sampling rate: 2 kHz\n" + by_rows("MU,sample", per_second=RATE_HZ), {}),
    "unit overruled": (by_rows(per_second=1000), {"time_unit": "ms"}),
    "named by option": (
        by_rows("a,b,c", "{unit},0.5,{time:g}"),
        {"holds": "discharges", "columns": "a,c", "time_column": "c", "time_unit": "s"},
    ),
    "columns": (by_columns(), {}),
    "columns in ms": (by_columns("unit 1 (ms),unit 2 (ms),unit 3 (ms)", 1000), {}),
    "NaN padding": (by_columns(padding="NaN"), {}),
    "zero padding": (by_columns(padding="0"), {}),
    "MUPULSES": (
        by_columns("MUPULSES (1),MUPULSES (2),MUPULSES (3)", RATE_HZ),
        {"sampling_rate_hz": RATE_HZ},
    ),
    "ones": (by_samples(), {}),
    "ones, no clock": (by_samples("MU1,MU2,MU3", ""), {"sampling_rate_hz": RATE_HZ}),
    "ones, no header": (by_samples("", ""), {"sampling_rate_hz": RATE_HZ}),
    "ones, counted": (by_samples("sample,a,b,c", "{n},"), {"sampling_rate_hz": RATE_HZ}),
    "ones, chosen": (
        by_samples("time_s,x,a,b,c", "{time:g},{wave},"),
        {"holds": "discharges", "columns": "a,b,c"},
    ),
}
UNSTATED = {
    "rows": (by_rows("unit,time"), {}),
    "rows in ms": (by_rows("unit,time", per_second=1000), {}),
    "rows in samples": (by_rows("unit,time", per_second=RATE_HZ), {"sampling_rate_hz": RATE_HZ}),
    "rows, no header": (by_rows(""), {}),
    "time first, no header": (by_rows("", "{time:g} {unit}"), {}),
    "rows, other words": (by_rows("cellule,moment"), {}),
    "columns": (by_columns("MU1,MU2,MU3"), {}),
    "columns, any names": (by_columns("soleus a,soleus b,TA"), {}),
    "columns, no header": (by_columns(""), {}),
}


@pytest.mark.parametrize(("text", "options"), STATED.values(), ids=STATED)
def test_every_layout_gives_the_same_trains(text, options):
    recording = read(text, **options)
    assert_trains(recording)
    assert not recording.warnings


@pytest.mark.parametrize(("text", "options"), UNSTATED.values(), ids=UNSTATED)
def test_a_unit_of_time_that_was_guessed_is_reported(text, options):
    recording = read(text, **options)
    assert_trains(recording)
    assert codes(recording) == {"time_unit_assumed"}


def test_ids_are_the_files_own():
    def ids(text):
        return [unit.id for unit in read(text).motor_units]

    assert ids(by_rows()) == ["1", "2", "3"]
    assert sorted(ids(by_rows(row="TA-{unit},{time:g}"))) == ["TA-1", "TA-2", "TA-3"]
    assert ids(by_columns()) == ids(by_samples()) == ["MU1", "MU2", "MU3"]
    assert ids(by_columns("0,1,2")) == ["0", "1", "2"]


def test_a_single_column_is_a_single_unit():
    [unit] = read(lines("", map(str, SECONDS[0]))).motor_units
    np.testing.assert_allclose(unit.times_s, SECONDS[0])


def test_empty_units_are_kept():
    for text in (by_rows() + "4,\n", by_columns("MU1,MU2,MU3,MU4")):
        assert [unit.times_s.size for unit in read(text).motor_units] == [30, 35, 40, 0]


def test_a_data_frames_index_is_not_a_unit():
    header, *rows = by_columns().splitlines()
    assert_trains(read(lines(f",{header}", (f"{n},{row}" for n, row in enumerate(rows)))))


def test_unsorted_rows_are_sorted_with_a_warning():
    recording = read(by_rows(events=EVENTS[::-1]))
    assert_trains(recording)
    assert codes(recording) == {"unsorted_times"}


def test_a_row_of_totals_is_not_a_unit():
    by_unit = sorted(EVENTS, key=lambda event: event[1])
    assert_trains(read(by_rows(row="MU{unit},{time:g}", events=by_unit) + "Total,184.2\n"))


def test_padding_of_a_label_does_not_split_its_unit():
    text = by_rows(row="MU{unit},{time:g}")
    assert_trains(read(text.replace("MU1", "MU1\0", 1).replace("MU2", " MU2 ", 1)))


def test_ids_in_a_guessed_encoding_are_flagged():
    content = by_rows(row="ДЕ{unit},{time:g}").encode("cp1251")
    assert codes(read(content)) == {"encoding_assumed"}
    assert read(content, encoding="cp1251").motor_units[0].id == "ДЕ1"


@pytest.mark.parametrize("text", [by_rows(), by_columns()], ids=["rows", "columns"])
@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!"])
def test_a_lost_time_is_reported(text, cell):
    recording = read(text.replace(f"{SECONDS[0][1]:g}", cell, 1))
    assert [unit.times_s.size for unit in recording.motor_units] == [29, 35, 40]
    assert "discharges_missing" in codes(recording)


def test_units_of_different_trials_are_not_merged():
    trials = (by_rows("", f"{name},{{unit}},{{time:g}}") for name in ("pre", "post"))
    recording = read("trial,unit,time_s\n" + "".join(trials))
    assert sorted(unit.times_s.size for unit in recording.motor_units) == [30, 30, 35, 35, 40, 40]
    assert codes(recording) == {"units_told_apart"}


def labels(recording):
    return [(one.subject, one.condition, one.trial) for one in recording.motor_units]


@pytest.mark.parametrize("subjects", [("S01", "S02"), ("1", "2")])
def test_subject_and_condition_columns_label_the_units(subjects):
    keys = [(subject, condition) for subject in subjects for condition in ("pre", "post")]
    parts = (by_rows("", f"{subject},{state},{{unit}},{{time:g}}") for subject, state in keys)
    recording = read("Subject ID,condition,unit,time_s\n" + "".join(parts))
    assert labels(recording) == [(*key, None) for key in keys for _ in range(3)]
    assert [unit.times_s.size for unit in recording.motor_units] == [30, 35, 40] * 4
    assert len({unit.name for unit in recording.motor_units}) == 3
    assert not codes(recording)


def test_keys_of_a_column_for_each_unit_may_be_written_once():
    rows = by_columns().splitlines()
    lines = [f"participant,group,{rows[0]}"]
    for key in ("A,young", "B,old"):
        lines += [f"{key if place == 0 else ','},{row}" for place, row in enumerate(rows[1:])]
    recording = read("\n".join(lines))
    assert labels(recording) == [("A", "young", None), ("B", "old", None)] * 3
    assert [unit.times_s.size for unit in recording.motor_units] == [30, 30, 35, 35, 40, 40]


def test_a_row_of_totals_is_no_subject():
    text = by_rows("subject,unit,time_s\n", "S1,{unit},{time:g}").rstrip() + "\nTotal,215,766.5\n"
    assert labels(read(text)) == [("S1", None, None)] * 3


def test_a_subjects_name_is_not_kept_but_matches_between_files():
    first, second = (
        read(by_rows("subject,unit,time_s\n", name + ",{unit},{time:g}"))
        for name in ("Ada Byron", "ADA BYRON")
    )
    assert labels(first) == labels(second)
    assert first.motor_units[0].subject
    assert "byron" not in repr(first).casefold()


def test_force_beside_ones_stays_a_channel_on_the_same_clock():
    recording = read(by_samples("time_s,force,MU1,MU2,MU3", "{late:.4f},{wave},"))
    assert_trains(recording)
    assert [(one.name, one.sampling_rate_hz) for one in recording.channels] == [
        ("force", pytest.approx(RATE_HZ))
    ]
    assert codes(recording) == {"times_shifted"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (by_rows("unit,time", per_second=RATE_HZ), "milliseconds or sample numbers"),
        (by_rows("unit,sample", per_second=RATE_HZ), "Give sampling_rate_hz"),
        (by_samples("MU1,MU2,MU3", ""), "Give sampling_rate_hz"),
        (by_rows() + ",9.5\n1,9.6\n", "Line 107 has a time but no unit"),
        (by_rows() + "1,1e300\n", "the limit is"),
        (by_rows(row="{unit},"), "Column 2 should hold discharge times"),
    ],
    ids=range(6),
)
def test_ambiguity_is_refused_with_the_remedy(text, cause):
    assert cause in refusal(text)


def signals():
    random = np.random.default_rng(0)
    n = np.arange(600)
    noise, counts = random.normal(size=n.size).round(3), random.integers(0, 4, n.size)
    jittered = (n / 100 + random.uniform(0, 0.002, n.size)).round(5)
    tables = {
        "time and counts": ("", n / 1000, counts),
        "jittered clock": ("", jittered, counts),
        "jittered clock and one level": ("", jittered, 0 * n + 3),
        "trigger": ("time,emg,pulse", n / 1000, noise, n % 100 == 0),
        "named trigger": ("time,force,trigger", n / 1000, noise, n % 100 == 0),
        "gate": ("time,a", n / 1000, n // 50 % 2),
        "unit of measure": ("time,value,unit", n / 100, noise, ["mV"] * n.size),
        "waveforms of units": ("time,MU1,MU2", n / 1000, noise, -noise),
        "ramp": ("force", (n / 10) ** 1.5),
        "rates of units": ("MU1 (Hz),MU2 (Hz)", 5 + jittered, 6 + jittered),
    }
    for name, (header, *columns) in tables.items():
        cells = (
            np.asarray(one).astype(int) if np.asarray(one).dtype == bool else one for one in columns
        )
        yield pytest.param(
            lines(header, (",".join(map(str, row)) for row in zip(*cells, strict=True))), id=name
        )


@pytest.mark.parametrize("text", list(signals()))
def test_signals_are_not_taken_for_discharges(text):
    recording = read(text)
    assert recording.channels and not recording.motor_units


@pytest.mark.slow
@pytest.mark.parametrize("text", [by_rows(), by_columns(), by_samples()[:4000]], ids=range(3))
@pytest.mark.parametrize("options", [{}, {"holds": "discharges"}])
@pytest.mark.slow
def test_mutations_are_read_or_refused(text, options):
    survives_mutation(text, n=40, **options)
