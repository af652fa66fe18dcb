"""Vendors' text exports, after Windows or a spreadsheet has saved them again."""

import csv
import io
import re

import pytest

from tests.service.readers.signals import samples
from tests.service.readers.signals.test_formats import TEXTS, assert_holds
from tests.service.readers.support import read


def cells(text):
    separator = max("\t;,", key=text.splitlines()[-1].count)
    rows = list(csv.reader(text.splitlines(), delimiter=separator, skipinitialspace=True))
    return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]


def saved(rows, **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(rows)
    return file.getvalue()


def with_decimal_commas(rows):
    number = re.compile(r"-?\d+\.\d+(?: \w+)?")
    return [
        [one.replace(".", ",") if number.fullmatch(one) else one for one in row] for row in rows
    ]


WAYS = {
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "title": lambda text: f"Session 3\n\n{text}",
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "commas": lambda text: saved(cells(text)),
    "quoted": lambda text: saved(cells(text), quoting=csv.QUOTE_ALL),
    "tabs": lambda text: saved(cells(text), delimiter="\t"),
    "german": lambda text: saved(with_decimal_commas(cells(text)), delimiter=";").encode("cp1252"),
    "xlsx": lambda text: samples.workbook(Sheet=cells(text)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("sample", TEXTS)
def test_a_resaved_export_reads_the_same(sample, way):
    assert_holds(read(WAYS[way](getattr(samples, sample)())), *TEXTS[sample])


@pytest.mark.parametrize("sample", TEXTS)
def test_letter_case_changes_names_only(sample):
    recording = read(getattr(samples, sample)().upper())
    format_name, *channels = TEXTS[sample]
    shouted = [(name.upper(), unit and unit.upper(), *rest) for name, unit, *rest in channels]
    assert_holds(recording, format_name, *shouted)
