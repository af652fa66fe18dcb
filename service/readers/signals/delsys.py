"""The CSV exports of Delsys.

Trigno Discover writes rows of sensors, modes, channel names and rates above the samples. EMGworks
writes a `Label:` line per channel, and a column of times before each.
"""

import re
from bisect import bisect_right
from dataclasses import replace
from itertools import pairwise

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.header import bare
from service.readers.recording import Channel, Recording
from service.readers.signals.columns import note_length, to_channels, vendor_table
from service.readers.signals.table import table_channels
from service.readers.source import SourceFile
from service.readers.tables import Table, leading_number, split_cells, split_unit
from service.readers.tables.dialect import is_blank
from service.readers.text import Text

_RATE = r"""(?:[,;\t "]*[-\d.,]+ ?Hz)"""
_INTERVAL = r"""(?:[,;\t "]*[-\d.,eE]+ ?s\b)"""
_RATE_IN_NAME = r" ?\((-?\d+) ?Hz\)"
_GENERAL = re.compile(r"\W*(?:application|date/time|collection length)", re.I)
_MODE = re.compile(r"\W*sensor mode", re.I)
_TIMES = re.compile(r" time series.*", re.I)
_FIRST_OF_SENSOR = re.compile(r"E[MK]G 1\b", re.I)
_HEADER_LINES = 40
_FRAME_S = 0.0135
_SHORTEST_DROPOUT = 10


def _is_discover(source: SourceFile) -> bool:
    return source.text.opens_with(r"Application\W+Trigno Discover")


def _read_discover(source: SourceFile) -> Recording:
    text = source.text
    rates_at = text.find(_RATE, stop=_HEADER_LINES)
    last = rates_at or text.find(f".*{_RATE_IN_NAME}", stop=_HEADER_LINES)
    if last is None:
        plain = table_channels(vendor_table(text, source), source, None)
        return Recording("delsys_discover", tuple(plain))
    *above, labels = _header_rows(text, last + 1)
    if rates_at:
        rates, labels = [leading_number(cell) for cell in labels], above.pop()
    else:
        rates = [_rate_in_name(label) for label in labels]
        labels = [re.sub(_RATE_IN_NAME, "", label) for label in labels]
    last = text.find(_INTERVAL, last + 1, last + 3) or last
    table = vendor_table(text.part(last + 1), source, 0)
    channels = _channels(table, labels, _sensors(above, labels, source), rates, source)
    _note_dropouts(channels, source)
    return Recording("delsys_discover", tuple(channels))


def _header_rows(text: Text, stop: int) -> list[list[str]]:
    """Split at the separator of the last lines; a comma there may also be a decimal mark."""
    lines = [line for line in text.head[:stop] if not (is_blank(line) or _GENERAL.match(line))]
    last = "".join(lines[-2:])
    separator = next((mark for mark in "\t;" if mark in last), "," if "," in lines[0] else ";")
    if separator == ";" and re.search(r"(?:Hz|\))\W*,", last):
        separator = ","
    return [split_cells(line, separator) for line in lines]


def _rate_in_name(label: str) -> float | None:
    """Version 1.4 rounds to whole hertz, but every frame holds a whole number of samples."""
    found = re.search(_RATE_IN_NAME, label)
    if found is None:
        return None
    stated_hz = float(found[1])
    exact_hz = round(round(stated_hz * _FRAME_S) / _FRAME_S, 4)
    return exact_hz if exact_hz > 0 and abs(exact_hz - stated_hz) < 1 else stated_hz


def _channels(
    table: Table,
    labels: list[str],
    sensors: list[str],
    rates: list[float | None],
    source: SourceFile,
) -> list[Channel]:
    channels, time = [], None
    for column, label, sensor, rate_hz in zip(table.columns, labels, sensors, rates, strict=False):
        name, unit = split_unit(label)
        if _TIMES.search(label):
            time = replace(column, unit="s")
        elif rate_hz and rate_hz > 0:
            column = replace(column, label=f"{sensor}: {name}" if sensor else name, unit=unit)
            channels += to_channels(table, source, [column], time, rate_hz)
        elif rate_hz:
            message = "The channels of linked devices, which have no steady rate, were left out."
            source.warnings.append(Notice("parts_skipped", message, "note"))
    return channels


def _sensors(rows: list[list[str]], labels: list[str], source: SourceFile) -> list[str]:
    """Each column's sensor, whose name should stand above the first of its columns."""
    modes = next((row for row in rows if any(map(_MODE.match, row))), [])
    cells = next((row for row in reversed(rows) if row is not modes), [])
    names = [cell for cell in cells if cell]
    starts, mode_starts = ([at for at, cell in enumerate(row) if cell] for row in (cells, modes))
    if names and not (_fits(starts, labels) and mode_starts in ([], starts)):
        starts = mode_starts if _fits(mode_starts, labels) else _starts_by_labels(labels)
        matched = len(starts) == len(names)
        names = names if matched else [f"sensor {at}" for at in range(1, len(starts) + 1)]
        outcome = "matched to them in order" if matched else "numbered instead"
        message = f"The sensors' names do not line up with the columns; sensors were {outcome}."
        source.warnings.append(Notice("sensors_assumed", message, "caution"))
    return [names[bisect_right(starts, at) - 1] if names else "" for at in range(len(labels))]


def _fits(starts: list[int], labels: list[str]) -> bool:
    """Whether every sensor has columns, none twice, and an `EMG 1` only as its first."""
    blocks = [labels[start:end] for start, end in pairwise([*starts, len(labels)])]
    return starts[:1] == [0] and all(
        any(block) and _starts_by_labels(block) == [0] and not _TIMES.search(block[-1])
        for block in blocks
    )


def _starts_by_labels(labels: list[str]) -> list[int]:
    starts, seen = [0], set[str]()
    for index, label in enumerate(labels):
        if not label or (index and _TIMES.search(labels[index - 1])):
            continue
        if label in seen or (seen and _FIRST_OF_SENSOR.match(label)):
            starts.append(index)
            seen.clear()
        seen.add(label)
    return starts


def _note_dropouts(channels: list[Channel], source: SourceFile) -> None:
    """Samples lost by the radio are exported as zeros."""
    for channel in channels:
        zeros = np.flatnonzero(channel.values == 0)
        spans = zeros[_SHORTEST_DROPOUT:] - zeros[:-_SHORTEST_DROPOUT]
        if channel.unit == "mV" and (runs := np.flatnonzero(spans == _SHORTEST_DROPOUT)).size:
            message = (
                f"{channel.name} has runs of exact zeros, first from sample {zeros[runs[0]] + 1:,}"
                ". The sensor may have lost its connection there; the zeros were kept."
            )
            source.warnings.append(Notice("dropouts_suspected", message, "caution"))


DISCOVER_FORMAT = Format("a Delsys Trigno Discover export", _is_discover, _read_discover)


_EMGWORKS_LABEL = re.compile(
    r"Label:(?P<name>.*?)Sampling frequency:(?P<rate>.*?)(?:Number of points:(?P<points>.*?))?"
    r"(?:start:.*?)?(?:Unit:(?P<unit>.*?))?(?:Domain Unit:.*)?$",
    re.I,
)
_EMGWORKS_TIME = r"X\s*\[s\]"


def _is_emgworks(source: SourceFile) -> bool:
    return source.text.opens_with("Label:.*Sampling frequency:")


def _read_emgworks(source: SourceFile) -> Recording:
    found = (_EMGWORKS_LABEL.search(line[:500]) for line in source.text.head)
    labels = [label for label in found if label]
    start = source.text.find(_EMGWORKS_TIME, stop=len(source.text.head))
    table = vendor_table(source.text, source, None if start is None else start + 1)
    by_name = {bare(label["name"]).casefold(): label for label in labels}
    channels, time = [], None
    for column in table.numeric:
        if re.match(_EMGWORKS_TIME, column.label, re.I):
            time = replace(column, unit="s")
            continue
        label = by_name.get(column.label.casefold()) or by_name.get(column.name.casefold())
        if label is None:
            channels += to_channels(table, source, [column], time)
            continue
        # A spreadsheet may have split the line at a decimal comma.
        rate_hz = leading_number(re.sub(r'(?<=\d)"?[;\t,]"?(?=\d)', ",", bare(label["rate"])))
        column = replace(column, unit=bare(label["unit"] or "") or column.unit)
        channels += to_channels(table, source, [column], time, rate_hz)
        note_length(leading_number(label["points"] or ""), channels[-1].values.size, source)
    return Recording("delsys_emgworks", tuple(channels))


EMGWORKS_FORMAT = Format("a Delsys EMGworks export", _is_emgworks, _read_emgworks)
