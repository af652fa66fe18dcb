"""Plain tables of signals, as people and spreadsheets write them."""

import datetime
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from service.readers.tables import leading_number, parse_number, split_unit
from tests.service.readers.signals.samples import COUNTS, EMG, FORCE, rows, table, workbook
from tests.service.readers.support import codes, read, refusal

HEADER, BODY = table().split("\n", 1)
HEADER += "\n"


def european(text):
    return text.replace(",", ";").replace(".", ",")


def with_line(number, line, text=None):
    lines = (text or table()).splitlines()
    return "\n".join([*lines[: number - 1], line, *lines[number - 1 :], ""])


def with_cell(line, column, cell):
    lines = [line.split(",") for line in table().splitlines()]
    lines[line - 1][column - 1] = cell
    return "".join(",".join(line) + "\n" for line in lines)


SAVED_AS = {
    "bom": table().encode("utf-8-sig"),
    "utf16": table().encode("utf-16"),
    "utf16 without a mark": table().encode("utf-16-be"),
    "utf16 with a stray byte": table().encode("utf-16") + b"\xfe",
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "doubled line ends": table().replace("\n", "\r\r\n"),
    "no last line end": table().rstrip(),
    "padded with zeros": table() + "\x1a\0\0\0",
    "tabs": table().replace(",", "\t"),
    "spaces": table().replace(",", "   "),
    "single spaces": table().replace(",", " "),
    "semicolons": table().replace(",", ";"),
    "decimal commas": european(table()),
    "decimal commas and tabs": european(table()).replace(";", "\t"),
    "decimal commas and spaces": european(table()).replace(";", "  "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', european(table())).replace(";", ","),
    "quoted lines": re.sub(r".+", r'"\g<0>"', table()),
    "space after separators": table().replace(",", ", "),
    "trailing separators": table().replace("\n", ",,\n"),
    "leading separators": re.sub(r".+", r",\g<0>", table()),
    "sep line": "sep=;\n" + european(table()),
    "titles": "Trial 3, left arm\nName:,Testa Persona\nAge,34\n12,5,2024\n\n" + table(),
    "comments": with_line(9, "# moved the cable", "# exported 2024\n#" + table()),
    "blank rows": with_line(3, ",,", with_line(9, "  ")) + ",,\n\n",
    "code fence": f"```csv\n{table()}```\n",
    "markdown": re.sub(r".+", r"| \g<0> |", HEADER + "---,---,---\n" + BODY).replace(",", " | "),
    "footer": table() + "\nEnd of export\n",
    "group names": "Clock,Left,Left\n" + table(),
    "units row": "Time,EMG,Force\ns,mV,N\n" + BODY,
    "bracketed units row": "Time,EMG,Force\n[s],[mV],[N]\n" + BODY,
    "units on a second line": '"Time\n(s)","EMG\n(mV)","Force\n(N)"\n' + BODY,
    "units as suffixes": "time_s,emg_mV,force_N\n" + BODY,
    "units in cells": "Time,EMG,Force\n" + re.sub(r"(.*),(.*),(.*)", r"\1 s,\2 mV,\3 N", BODY),
    "milliseconds": "t / ms,EMG / mV,Force / N\n" + rows(np.arange(40) / 2, EMG, FORCE),
    "time last": "EMG (mV),Force (N),Zeit [s]\n" + rows(EMG, FORCE, np.arange(40) / 2000),
    "stray byte": ("Ünïcödé\n" + table()).encode().replace(b"\n", b"\xe9\n", 1),
    "no-break spaces": table().replace(" ", "\xa0").replace(",", ",\xa0"),
    "dashes for units": HEADER + "-,-,-\n" + BODY,
    "units for names": "ms,mV,F (N)\n" + rows(np.arange(40) / 2, EMG, FORCE),
    "row numbers": "," + HEADER + rows(np.arange(40), np.arange(40) / 2000, EMG, FORCE),
    "row names from R": HEADER + re.sub(r".+", r'"a",\g<0>', BODY),
    "text column": table().replace("\n", ",left arm\n"),
    "typographic minus": table().replace("-", "−"),
    "accountant's minus": re.sub(r"-([\d.]+)", r"(\1)", table()),
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", table()),
    "rate above": "Sampling rate: 2 kHz\nEMG (mV),Force (N)\n" + rows(EMG, FORCE),
    "interval above": "Sample interval (ms);0,5\n"
    + european("EMG (mV),F (N)\n" + rows(EMG, FORCE)),
    "xlsx": workbook(
        Notes=[["Persona"]],
        Data=[
            ["Trial"],
            [],
            HEADER.strip().split(","),
            *zip(np.arange(40) / 2000, EMG, FORCE, strict=True),
        ],
    ),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_the_same_table_however_it_is_saved(way):
    recording = read(SAVED_AS[way])
    assert [(one.unit, one.sampling_rate_hz) for one in recording.channels] == [
        ("mV", 2000),
        ("N", 2000),
    ]
    assert_array_equal([one.values for one in recording.channels], [EMG, FORCE])
    assert not recording.warnings


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    number=st.sampled_from(["{!r}", "{:.3f}", "{:.6E}", "{:g}"]),
    shape=st.tuples(st.sampled_from([5, 60, 4000]), st.integers(1, 4)),
    scale=st.sampled_from([1e-2, 1, 1e3]),
    named=st.booleans(),
)
@pytest.mark.slow
def test_what_is_written_is_read(dialect, number, shape, scale, named):
    values = (np.random.default_rng(1).normal(size=shape) * scale).tolist()
    cells = [[number.format(value) for value in row] for row in values]
    lines = [dialect[0].join(cell.replace(".", dialect[1]) for cell in row) for row in cells]
    header = [dialect[0].join(f"EMG{n}" for n in range(shape[1]))] * (named or shape[1] == 1)
    channels = read("\n".join([*header, *lines, ""])).channels
    assert_allclose(np.transpose([one.values for one in channels]), np.array(cells, float), 1e-12)


@pytest.mark.parametrize("rate_hz", [250, 800, 1500, 1925.926, 2048, 3000])
@pytest.mark.parametrize("decimals", [3, 4, 5])
def test_rounded_times_give_the_rate_of_their_whole_span(rate_hz, decimals):
    times = np.round(20.6 + np.arange(6000) / rate_hz, decimals)
    recording = read("Time (s),EMG\n" + rows(times, np.resize(EMG, 6000)))
    assert recording.channels[0].values.size == 6000
    assert recording.channels[0].sampling_rate_hz == pytest.approx(rate_hz, 10**-decimals / 2)
    assert codes(recording) <= {"uneven_times"}


@pytest.mark.parametrize("lost", [[20], [3, 4, 5, 30], [5, 9, 33]])
def test_skipped_times_stay_as_gaps(lost):
    lines = np.delete(BODY.splitlines(keepends=True), lost)
    recording = read(HEADER + "".join(lines))
    assert_array_equal(
        recording.channels[0].values, np.where(np.isin(range(40), lost), np.nan, EMG)
    )
    assert recording.channels[0].sampling_rate_hz == 2000
    assert f"before line {lost[0] + 2}" in recording.warnings[0].message
    assert codes(recording) == {"time_gaps", "missing_samples"}


def test_times_that_lose_digits_as_they_grow_skip_nothing():
    text = "".join(f"{90 + row / 2000:.5g},0.5\n" for row in range(21_001))
    [channel] = read("Time (s),EMG\n" + text).channels
    assert (channel.values.size, channel.sampling_rate_hz) == (21_001, 2000)


def test_stamps_in_bunches_are_uneven_but_lose_nothing():
    times = np.arange(4000) // 16 * 0.064 + np.arange(4000) % 16 * 1e-5
    recording = read("time (s),emg\n" + rows(times, np.resize(EMG, 4000)))
    assert recording.channels[0].sampling_rate_hz == pytest.approx(250, 0.01)
    assert codes(recording) == {"uneven_times"}


@pytest.mark.parametrize("between", ["", "\n" + HEADER])
def test_times_that_start_again_are_sweeps(between):
    recording = read(table() + between + BODY)
    assert [(one.sweep, one.values.size) for one in recording.channels[::2]] == [(0, 40), (1, 40)]


def test_a_long_pause_is_not_filled_with_gaps():
    times = np.arange(40) / 1000 + 1e6 * (np.arange(40) >= 20)
    recording = read("Time (s),EMG\n" + rows(times, EMG))
    assert [one.values.size for one in recording.channels] == [20, 20]


def test_clock_times_across_midnight():
    start = datetime.datetime(2024, 2, 1, 23, 59, 59, 980_000)
    stamps = [start + datetime.timedelta(milliseconds=row) for row in range(40)]
    text = "".join(
        f"{at:%d/%m/%Y %H:%M:%S.%f},{value}\n" for at, value in zip(stamps, EMG, strict=True)
    )
    [channel] = read("Timestamp,EMG\n" + text).channels
    assert (channel.sampling_rate_hz, channel.values.size) == (1000, 40)


def test_a_time_unit_is_assumed_openly_or_not_at_all():
    assert codes(read(rows(np.arange(40) / 1000, EMG))) == {"time_unit_assumed"}
    whole = "time,EMG\n" + rows(np.arange(40) * 2, EMG)
    assert codes(read(whole)) == {"time_unit_unknown", "rate_unknown"}
    assert read(whole, time_unit="ms").channels[0].sampling_rate_hz == 500


def test_a_stated_rate_prevails_and_a_conflict_is_reported():
    recording = read("# fs = 1000\n" + table())
    assert (recording.channels[0].sampling_rate_hz, codes(recording)) == (1000, {"rate_conflict"})
    assert codes(read(table(), sampling_rate_hz=500)) == {"rate_replaced"}


@pytest.mark.parametrize("line", [2, 3, 20])
@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "inf", "#DIV/0!", "approx 0.5", "lost"])
def test_a_cell_without_a_number_keeps_its_place(line, cell):
    emg = read(with_cell(line, 2, cell))
    assert_array_equal(emg.channels[0].values, np.where(np.arange(40) == line - 2, np.nan, EMG))
    assert ("cells_not_numbers" in codes(emg)) == (cell in ("approx 0.5", "lost"))
    time = read(with_cell(line, 1, cell))
    assert_array_equal(time.channels[0].values, EMG)
    assert "times_missing" in codes(time)


def test_a_spoilt_first_row_is_not_a_header():
    assert_array_equal(read("about " + rows(np.arange(40) / 1000, EMG)).channels[0].values, EMG)


@pytest.mark.slow
def test_faults_deep_in_a_large_file_are_placed_by_line():
    values = np.resize(EMG, 200_000)
    text = "Time (s),EMG\n" + rows(np.arange(values.size) / 1000, values)
    text = with_line(170_001, "", with_line(150_000, "cable moved", text))
    recording = read(text.replace("\n180,", "\n180,x"))
    values[180_000] = np.nan
    assert_array_equal(recording.channels[0].values, values)
    assert "line 180004, column 2" in recording.warnings[0].message
    assert "line 150000" in recording.warnings[1].message
    assert "Line 190000 " in refusal(with_line(190_000, "1,2,3", text))


def test_a_blank_line_among_untimed_samples_is_reported():
    assert "rows_skipped" in codes(read(with_line(9, "", rows(EMG))))
    assert np.isnan(read(with_line(9, '""', rows(EMG))).channels[0].values[8])


def test_a_last_row_cut_short_is_dropped_and_reported():
    recording = read(table()[:-12])
    assert_array_equal(recording.channels[0].values, EMG[:-1])
    assert codes(recording) == {"last_row_incomplete"}


@pytest.mark.parametrize("below", ["Mean,0.1,0.2\n", "\nTrial,Peak\n1,0.5\n2,0.7\n"])
def test_totals_and_further_tables_are_not_samples(below):
    recording = read(table() + below)
    assert_array_equal(recording.channels[0].values, EMG)
    assert codes(recording) == {"table_ends_early"}


def test_channels_of_different_rates():
    own_times = "t,EMG,t,F\n" + rows(np.arange(40) / 1000, EMG, np.arange(10) / 250, FORCE[:10])
    lines = [f"{n / 1000},{EMG[n]},{'' if n % 4 else FORCE[n // 4]}\n" for n in range(40)]
    for text in (own_times, "t,EMG,F\n" + "".join(lines)):
        fast, slow = read(text).channels
        assert (fast.sampling_rate_hz, slow.sampling_rate_hz) == (1000, 250)
        assert_array_equal(slow.values, FORCE[:10])


def test_numbers_as_column_names():
    for header in ("Time,1,2\n", ",0,1\n"):
        channels = read(header + rows(np.arange(40), EMG, FORCE)).channels
        assert_array_equal([one.values for one in channels], [EMG, FORCE])


def test_the_header_that_pandas_gives_an_array():
    assert_array_equal(
        [one.values for one in read("0,1\n" + rows(EMG, FORCE)).channels], [EMG, FORCE]
    )


def test_two_columns_of_counts_are_not_decimals():
    counts = np.random.default_rng(0).integers(400, 600, (2, 500))
    assert_array_equal([one.values for one in read(rows(*counts)).channels], counts)


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (".", ","), (" ", ","), ("\xa0", ",")])
def test_grouped_thousands(mark, decimal):
    values = COUNTS[0] + 0.25
    cells = [f"{value:,}".translate({ord(","): mark, ord("."): decimal}) for value in values]
    for text in (
        "".join(f"{cell};0\n" for cell in cells),
        "".join(f'"{cell}"\n' for cell in cells),
    ):
        assert_array_equal(read(text).channels[0].values, values)


def test_large_files_agree_with_the_plain_way_whatever_their_columns(monkeypatch):
    lines = [
        f"10:00:{row / 1000:06.3f};{EMG[row % 40]};"
        f"{'' if row % 7 else 'mark'};{'' if row > 99 else row}"
        for row in range(6000)
    ]
    text = "Time;EMG;Note;Short\r\n" + "\r\n".join(lines).replace(".", ",")
    quick = read(text)
    monkeypatch.setattr("service.readers.tables.body.parse_block", lambda *_: None)
    for fast, plain in zip(quick.channels, read(text).channels, strict=True):
        assert (fast.name, fast.sampling_rate_hz) == (plain.name, 1000)
        assert_allclose(fast.values, plain.values, 1e-14)


def test_a_signal_written_as_one_row():
    values = np.resize(EMG, 5000)
    recording = read(",".join(map(str, values)))
    assert_array_equal(recording.channels[0].values, values)
    assert "table_transposed" in codes(recording)


def test_a_person_is_not_taken_for_a_column_name():
    for title in ("Patient: Testa Persona\n", "Name,Testa Persona\n", "Testa Persona\n"):
        assert "Persona" not in repr(read(title + rows(EMG, FORCE)))


def test_ambiguous_commas_are_refused_until_an_option_settles_them():
    pairs = "12,5\n7,25\n13,75\n9,5\n"
    assert "decimal_mark" in refusal(pairs)
    assert read(pairs, decimal_mark="comma").channels[0].values[0] == 12.5
    assert len(read(pairs, separator="comma").channels) == 2
    grouped = "A\tB\n1,024\t5\n998\t6\n1,100\t4\n"
    assert "column 1, from line 2" in refusal(grouped)
    assert read(grouped, decimal_mark="point").channels[0].values.tolist() == [1024, 998, 1100]


def test_options_choose_columns_and_header():
    assert [one.name for one in read(table(), columns="force, 2").channels] == [
        "Force (N)",
        "EMG (mV)",
    ]
    assert len(read(table(), time_column="none").channels) == 3
    assert "no column 'Torque'" in refusal(table(), columns="Torque")
    assert read("5,7\n" + rows(EMG, FORCE), header_line=1).channels[1].name == "7"
    assert read(rows(EMG), unit="mV").channels[0].unit == "mV"


def test_legacy_encodings():
    assert read(table().replace("mV", "µV").encode("cp1252")).channels[0].unit == "µV"
    russian = table().replace("EMG", "ЭМГ").encode("cp1251")
    assert codes(read(russian)) == {"encoding_assumed"}
    assert read(russian, encoding="cp1251").channels[0].name == "ЭМГ (mV)"
    assert "cannot be decoded" in refusal(russian, encoding="zlib")


def test_a_workbook_s_sheet_can_be_chosen():
    book = workbook(Left=[[value] for value in EMG], Right=[[value] for value in FORCE])
    assert "sheet_assumed" in codes(read(book))
    assert_array_equal(read(book, sheet="right").channels[0].values, FORCE)
    assert "no such sheet" in refusal(book, sheet="3")


def test_unsorted_times_are_refused():
    assert "do not rise on line 3" in refusal(HEADER + "".join(BODY.splitlines(True)[::-1]))


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("EMG [uV]", ("EMG", "uV")),
        ("Re(Z)/Ohm", ("Re(Z)", "Ohm")),
        ("Current (pA/pF)", ("Current", "pA/pF")),
        ("left_biceps_mv", ("left_biceps", "mv")),
        ("Voltage（V）", ("Voltage", "V")),
        ("flow L/s", ("flow", "L/s")),
        ("Re(Z)", ("Re(Z)", None)),
        ("Biceps (L)", ("Biceps (L)", None)),
        ("Channel A", ("Channel A", None)),
        ("EMG (5 - 500 Hz)", ("EMG (5 - 500 Hz)", None)),
    ],
)
def test_units_in_names(label, expected):
    assert split_unit(label) == expected


def test_spellings_of_numbers():
    spelt = ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "１２３４.５", "+1,2345E+003"]
    assert {parse_number(cell) for cell in spelt} == {1234.5}
    assert [parse_number(cell) for cell in ("1.2.3", "20.04.2020", "1e", "")] == [None] * 4
    assert [leading_number(text) for text in (".5Hz", "0,001 s", "Hz")] == [0.5, 0.001, None]
