"""ADInstruments LabChart, as text or MAT. Each block becomes a sweep."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count, check_intact
from service.readers.mat import is_mat, load_mat, real_array, texts
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.arrays import array_channels
from service.readers.signals.columns import to_channels, vendor_table
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile
from service.readers.tables import leading_number, seconds_per, split_cells
from service.readers.text import Text

_INTERVAL = r"Interval *="
_SETTING = re.compile(r'[ "]*([A-Za-z]+) *=[ "]*([\t;,]?)')
_HEADER_LINES = 30
_MAT_VARIABLES = {"data", "datastart", "dataend", "samplerate", "titles"}


def _is_text(source: SourceFile) -> bool:
    text = source.text
    timed = text.opens_with(_INTERVAL) and text.opens_with("(?:TimeFormat|Range) *=")
    return timed or text.opens_with("ChannelTitle *=")


def _read_text(source: SourceFile) -> Recording:
    """The user chooses which settings are exported."""
    opening = _INTERVAL if source.text.opens_with(_INTERVAL) else "ChannelTitle *="
    blocks = [_block(section, source) for section in source.text.sections(opening)]
    return Recording("labchart_text", _as_sweeps(blocks))


def _as_sweeps(blocks: Sequence[Sequence[Channel]]) -> tuple[Channel, ...]:
    check_count(sum(map(len, blocks)))
    if len(blocks) > 1:
        blocks = [
            [replace(one, sweep=sweep) for one in block] for sweep, block in enumerate(blocks)
        ]
    return tuple(channel for block in blocks for channel in block)


def _block(text: Text, source: SourceFile) -> list[Channel]:
    found = [(index, _SETTING.match(line)) for index, line in enumerate(text.head[:_HEADER_LINES])]
    lines = {index: match for index, match in found if match}
    check_intact(lines, "LabChart export", "a block has no settings")
    settings = {
        match[1].casefold(): split_cells(match.string[match.end() :], match[2] or "\t")
        for match in lines.values()
    }
    table = vendor_table(text.part(max(lines) + 1), source, 0)
    titles = _without_padding(settings.get("channeltitle") or settings.get("range", []))
    columns = [column for column in table.columns if column.kind != "text"]
    check_intact(columns, "LabChart export", "a block has no column of numbers")
    rate_hz = _rate_hz(settings.get("interval", []))
    # Times are optional, and may follow a date in one column or three.
    while titles and len(columns) > len(titles) + 1 and np.ptp(columns[0].values[:2]) == 0:
        del columns[0]
    steps = np.diff(columns[0].values[:100]) * (rate_hz or 0)
    timed = len(columns) > len(titles) or np.mean(np.abs(steps - 1) < 0.01) > 0.5
    time = replace(columns.pop(0), unit="s") if timed and len(columns) > 1 else None
    columns = [
        replace(column, label=_cell(settings, "channeltitle", index), unit=_unit(settings, index))
        for index, column in enumerate(columns[: len(titles) or None])
    ]
    return to_channels(table, source, columns, time, rate_hz)


def _without_padding(cells: list[str]) -> list[str]:
    return cells[: max((number for number, cell in enumerate(cells, 1) if cell), default=0)]


def _cell(settings: dict[str, list[str]], key: str, index: int) -> str:
    return "".join(settings.get(key, [])[index : index + 1])


def _unit(settings: dict[str, list[str]], index: int) -> str | None:
    """Where units were converted, `Range` is the amplifier's, and the values are in `UnitName`."""
    converted = _cell(settings, "unitname", index)
    if converted not in ("", "*") or leading_number(_cell(settings, "topvalue", index)) is not None:
        return converted.strip("*") or None
    return _cell(settings, "range", index).partition(" ")[2].strip() or None


def _rate_hz(cells: list[str]) -> float | None:
    written = " ".join(cells)
    interval = leading_number(written)
    seconds = next(filter(None, map(seconds_per, re.findall(r"[^\W\d]+", written))), 1.0)
    return rate_from(interval * seconds) if interval else None


def _is_mat(source: SourceFile) -> bool:
    return is_mat(source) and load_mat(source).keys() >= _MAT_VARIABLES


def _read_mat(source: SourceFile) -> Recording:
    """`data` holds every channel of every block, end to end; -1 marks an empty channel."""
    mat = load_mat(source)
    data, starts = real_array(mat, "data").ravel(), real_array(mat, "datastart")
    check_intact(starts.ndim == 2, "LabChart MAT file", "datastart is not a matrix")
    check_count(starts.size)
    titles, units = texts(mat["titles"]), texts(mat.get("unittext"))
    channels = []
    for block, index in np.argwhere(starts.T > 0).tolist():
        at = (index, block)
        start, end = (int(_entry(mat, name, at)) for name in ("datastart", "dataend"))
        check_complete(8 * end, 8 * data.size, "LabChart MAT file")
        values = data[start - 1 : end]
        source.budget.spend_samples(values.size)
        unit_at = int(_entry(mat, "unittextmap", at)) - 1 if units else 0
        is_named = index < len(titles) and (not units or -len(units) <= unit_at < len(units))
        check_intact(is_named, "LabChart MAT file", "a channel lacks its title or unit")
        unit = units[unit_at] if units else None
        sweep = block if starts.shape[1] > 1 else None
        rate_hz = _entry(mat, "samplerate", at)
        channels.append(Channel(titles[index], _scaled(values, mat, at), unit, rate_hz, sweep))
    return Recording("labchart_mat", tuple(channels))


def _scaled(values: np.ndarray, mat: dict[str, Any], at: tuple[int, int]) -> np.ndarray:
    if values.dtype.kind == "f":
        return values
    if "scaleunits" not in mat:
        raise UnreadableFileError("The LabChart MAT file holds counts but no scaleunits.")
    return np.asarray((values + _entry(mat, "scaleoffset", at)) * _entry(mat, "scaleunits", at))


def _entry(mat: dict[str, Any], name: str, at: tuple[int, int]) -> float:
    """From a matrix with a row for each channel and a column for each block."""
    matrix = real_array(mat, name)
    is_there = matrix.ndim == 2 and np.less(at, matrix.shape).all() and np.isfinite(matrix[at])
    check_intact(is_there, "LabChart MAT file", f"{name} lacks a channel or block")
    return float(matrix[at])


def _is_old_mat(source: SourceFile) -> bool:
    variables = load_mat(source) if is_mat(source) else {}
    return "data_block1" in variables or variables.keys() >= {"data", "ticktimes", "titles"}


def _read_old_mat(source: SourceFile) -> Recording:
    """Chart's older export: a row per channel, in one matrix or in one for each block."""
    mat = load_mat(source)
    found = (re.fullmatch(r"data(_block\d+|)", key) for key in mat)
    blocks = []
    for suffix in sorted((one[1] for one in found if one), key=lambda one: (len(one), one)):
        block = {key: mat.get(key + suffix) for key in ("data", "titles", "units")}
        block["time (s)"] = mat.get(f"ticktimes{suffix}")
        if f"scale{suffix}" in mat:
            scale, counts = real_array(mat, f"scale{suffix}"), real_array(block, "data")
            check_intact(
                scale.shape in ((1, 2), (len(counts), 2)),
                "LabChart MAT file",
                "its scales do not fit its channels",
            )
            block["data"] = scale[:, :1] * (counts + scale[:, 1:].astype(float))
        blocks.append(array_channels(block, source))
    return Recording("labchart_mat", _as_sweeps(blocks))


TEXT_FORMAT = Format("a LabChart text export", _is_text, _read_text)
MAT_FORMAT = Format("a MAT file", _is_mat, _read_mat)
OLD_MAT_FORMAT = Format("a MAT file", _is_old_mat, _read_old_mat)
