"""Vicon Nexus CSV: sections, each with its title, rate, devices, names and units."""

from collections import Counter
from dataclasses import replace

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.header import bare
from service.readers.limits import check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.columns import to_channels, vendor_table
from service.readers.source import SourceFile
from service.readers.tables import leading_number
from service.readers.tables.dialect import is_blank
from service.readers.tables.names import unbracketed
from service.readers.text import Text

_NAMES = r"Frame\W+Sub ?Frame"
_TITLE = r"(?:Devices|Trajectories|Model Outputs|Segments|Joints)[ \t,;\"]*$"


def _recognises(source: SourceFile) -> bool:
    text = source.text
    opens = text.opens_with(_TITLE) or text.opens_with(r"(?:Events|Gait Cycle Parameters)\W*$")
    return opens and text.find(_NAMES, stop=len(text.head)) is not None


def _read(source: SourceFile) -> Recording:
    sections = list(source.text.sections(_TITLE))
    devices = [one for one in sections if bare(one.head[0]).casefold() == "devices"]
    if devices and len(devices) < len(sections):
        message = "Only the Devices section was read, not trajectories or model outputs."
        source.warnings.append(Notice("parts_skipped", message, "note"))
    channels = [channel for one in devices or sections for channel in _channels(one, source)]
    return Recording("vicon", tuple(channels))


def _channels(section: Text, source: SourceFile) -> list[Channel]:
    names_at = section.find(_NAMES, stop=10)
    if names_at is None:
        raise UnreadableFileError(
            f"The Vicon section on line {section.first_line} lacks its row of column names."
        )
    table = vendor_table(section, source, names_at + 1)
    check_intact(
        len(table.columns) > 1 and len(table.header_rows) > 1,
        "Vicon export",
        "a section lacks its rate or its frames",
    )
    rows = [[*row, *[""] * len(table.columns)] for row in table.header_rows]
    names_row = sum(not is_blank(line) for line in section.head[:names_at])
    devices = _filled_rightwards(rows[names_row - 1])
    units = rows[names_row + 1] if names_row + 1 < len(rows) else [""] * len(table.columns)
    frame, subframe, *signals = table.columns
    repeats = Counter(column.label for column in signals)
    columns = [
        replace(
            column,
            label=f"{device}: {column.label}" if repeats[column.label] > 1 else column.label,
            unit=unbracketed(unit) or None,
        )
        for column, device, unit in zip(signals, devices[2:], units[2:], strict=False)
    ]
    per_frame = subframe.values.max(initial=0, where=subframe.values >= 0) + 1
    counter = replace(frame, values=frame.values * per_frame + subframe.values, unit="samples")
    return to_channels(table, source, columns, counter, leading_number(rows[1][0]))


def _filled_rightwards(cells: list[str]) -> list[str]:
    """A device's name stands above the first of its columns only."""
    filled = list(cells)
    for index in range(1, len(filled)):
        filled[index] = filled[index] or filled[index - 1]
    return filled


FORMAT = Format("a Vicon export", _recognises, _read)
