"""Exports of the older EnSite systems, file format revisions 3 and 4. Untried on a real file."""

import re

from service.readers.declaration import Format
from service.readers.ep_systems.common import assumed_rate_hz, bare_columns, clipping
from service.readers.ep_systems.ensite import UNIT_ASSUMED
from service.readers.header import Header
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.columns import note_length
from service.readers.source import Source

RATE_HZ = 1200.0
"""The header's clock counts from 0 to 1199 within each second."""


def recognises(source: Source) -> bool:
    return source.text.opens_with(r"St\.? Jude Medical.*data export; file format revision \d")


def read(source: Source) -> Recording:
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
    rate_hz = assumed_rate_hz(RATE_HZ, "EnSite", source)
    channels = tuple(
        Channel(_name(index, names), values, source.options.unit or "mV", rate_hz)
        for index, values in enumerate(columns)
    )
    if source.options.unit is None:
        source.warnings.append(UNIT_ASSUMED)
    return Recording("ensite", channels, warnings=tuple(clipping(channels)))


def _name(index: int, names: dict[int, str]) -> str:
    """Virtual electrodes are told apart only by their number."""
    name = names.get(index, "Virtual")
    return f"{name} {index}" if name == "Virtual" else name


OLD_ENSITE = Format("an EnSite export", recognises, read)
