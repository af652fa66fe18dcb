"""Waveform exports of Abbott EnSite. Untried on a real file.

Velocity, Precision and X share one layout; file format revisions 3 and 4 have an older one.
"""

import re
from dataclasses import replace

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import (
    assumed_rate_hz,
    bare_columns,
    clipping,
    frequency_hz,
)
from service.readers.header import Header, bare
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.signals.columns import note_length, to_channels, vendor_table
from service.readers.source import SourceFile
from service.readers.tables import Column, words

# Legend lines also begin with t_dws, but go on in words.
_TABLE = r't_dws"?[,;\t] ?"?t_(?:secs|ref)\b'
_OPENING = r"St\.? Jude Medical\W+File Revision|Export (?:File Version|Data Element)"
_NOT_SIGNALS = re.compile(r"t[_ ](?:dws|secs|usecs|ref)|reliability|.*[_ ][dp]s|", re.I)
_ELECTROGRAMS = re.compile(r"ecg|bio|wave|egm|virtual", re.I)
_LONGEST_PREAMBLE_LINES = 3000
_UNIT_ASSUMED = Notice(
    "unit_assumed",
    "EnSite exports state no unit; mV was assumed. If that is wrong, give unit.",
    "note",
)


def recognises(source: SourceFile) -> bool:
    text = source.text
    return text.opens_with(_OPENING) or text.find(_TABLE, stop=_LONGEST_PREAMBLE_LINES) is not None


def read(source: SourceFile) -> Recording:
    table_at = next((at for at, line in enumerate(source.text.head) if _is_heading(line)), None)
    if table_at is None:
        raise UnknownFormatError(
            "This EnSite export has no table with a t_ref column, so it holds no continuous "
            "waveforms. Per-point files (DxL, Wave) are not read: export a segment's waveforms."
        )
    preamble = source.text.lines(0, table_at)
    header = Header(preamble)
    table = vendor_table(source.text.part(table_at), source, header_line=1)
    time = next((column for column in table.numeric if words(column.label) == ["t", "ref"]), None)
    if time is None:
        raise UnreadableFileError("The EnSite export has no times in a t_ref column.")
    names = _channel_names(preamble)
    signals = [
        _named(column, names)
        for column in table.numeric
        if not _NOT_SIGNALS.fullmatch(column.label)
    ]
    note_length(header.number("Number of samples (rows)"), table.n_rows, source)
    in_millivolts = bool(_ELECTROGRAMS.search(header.get("Export Data Element") or "wave"))
    assume = in_millivolts and source.options.unit is None
    channels = tuple(
        replace(
            channel,
            unit=channel.unit or ("mV" if assume else None),
            high_pass_hz=frequency_hz(header.get("Highpass", "High pass")),
            low_pass_hz=frequency_hz(header.get("Lowpass", "Low pass")),
        )
        for channel in to_channels(table, source, signals, replace(time, unit="s"))
    )
    if assume:
        source.warnings.append(_UNIT_ASSUMED)
    return Recording("ensite", channels, warnings=tuple(clipping(channels)))


def _is_heading(line: str) -> bool:
    """Whether the line names t_ref and at least one more of the table's fixed columns."""
    if "ref" not in line.lower():
        return False
    cells = [bare(cell).lower().replace(" ", "_") for cell in re.split("[,;\t]", line)]
    return (
        "t_ref" in cells and sum(bool(cell and _NOT_SIGNALS.fullmatch(cell)) for cell in cells) > 1
    )


def _named(column: Column, names: dict[str, str]) -> Column:
    """A bare `c0` takes its electrodes' names, in the form that newer exports write themselves."""
    name = names.get(column.label.removeprefix("c"))
    return replace(column, label=f"{name}_{column.label}") if name else column


def _channel_names(preamble: list[str]) -> dict[str, str]:
    """By channel number: `CS(D)` for an electrode, or `CS(D-2)` where the file lists bipoles."""
    electrodes = {row[0]: row[1:] for row in _rows_under(preamble, r"channel\W+catheter name")}
    bipoles = _rows_under(preamble, r"bipol channel\W+unipol channel")
    if not bipoles:
        return {number: f"{catheter}({name})" for number, (catheter, name) in electrodes.items()}
    names = {}
    for number, first, second in bipoles:
        if first in electrodes and second in electrodes:
            (catheter, name), (other_catheter, other) = electrodes[first], electrodes[second]
            other = other if other_catheter == catheter else f"{other_catheter} {other}"
            names[number] = f"{catheter}({name}-{other})"
    return names


def _rows_under(preamble: list[str], heading: str) -> list[list[str]]:
    """The first three cells of each numbered row below a line of column names."""
    lines = iter(preamble)
    rows = []
    if any(re.match(heading, bare(line), re.I) for line in lines):
        for line in filter(bare, lines):
            cells = [bare(cell) for cell in re.split("[,;\t]", line)]
            if len(cells) < 3 or not cells[0].isdecimal():
                break
            rows.append(cells[:3])
    return rows


ENSITE = Format("an EnSite export", recognises, read)


_OLD_RATE_HZ = 1200.0
"""The header's clock counts from 0 to 1199 within each second."""


def recognises_old(source: SourceFile) -> bool:
    return source.text.opens_with(r"St\.? Jude Medical.*data export; file format revision \d")


def read_old(source: SourceFile) -> Recording:
    text = source.text
    begin = text.find("Begin data", stop=len(text.head))
    preamble = text.lines(0, begin or 0)
    header = Header(preamble)
    count = header.number("Number of waves (columns)", "Number of signals (columns)")
    if begin is None or not count:
        raise UnreadableFileError("The EnSite export lacks its number of columns, or 'Begin data'.")
    start = (text.find(r"Wave\b", begin + 1, begin + 2) or begin) + 1
    columns = bare_columns(text.part(start), source, int(count))
    note_length(header.number("Number of samples (rows)"), columns[0].size, source)
    listed = (re.match(r"Wave +(\d{1,4}) *= *([^:]*)", line) for line in preamble)
    names = {int(found[1]): found[2].strip() for found in listed if found}
    rate_hz = assumed_rate_hz(_OLD_RATE_HZ, "EnSite", source)
    channels = tuple(
        Channel(_old_channel_name(index, names), values, source.options.unit or "mV", rate_hz)
        for index, values in enumerate(columns)
    )
    if source.options.unit is None:
        source.warnings.append(_UNIT_ASSUMED)
    return Recording("ensite", channels, warnings=tuple(clipping(channels)))


def _old_channel_name(index: int, names: dict[int, str]) -> str:
    """Virtual electrodes are told apart only by their number."""
    name = names.get(index, "Virtual")
    return f"{name} {index}" if name == "Virtual" else name


OLD_ENSITE = Format("an EnSite export", recognises_old, read_old)
