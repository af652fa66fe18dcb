"""Exports of Abbott WorkMate Claris: `Session N Information.TXT`, and a file for each channel.

The case id in the information file may identify the patient, and is not read.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice, listed
from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import (
    bare_columns,
    clipping,
    frequency_hz,
    in_millivolts,
    needing_header,
)
from service.readers.header import Header, bare
from service.readers.limits import MOST_FILES
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile
from service.readers.tables import split_cells

_FILE_NAME = re.compile(
    r"(?P<label>.{1,64}?)\.Session[ _]*\d+[ _]*-[ _]*Page[ _]*(?P<page>\d+)\.\d+\.(?:BIN|TXT)", re.I
)
_COUNT_BYTES = 4


@dataclass(frozen=True)
class _Entry:
    """A channel as the information file lists it."""

    file_name: str
    label: str
    page: str
    high_pass_hz: float | None
    low_pass_hz: float | None


def recognises(source: SourceFile) -> bool:
    return (
        source.text.find(r"(?:Channel|Signal)\s*Resolution\W{1,6}[\d.,]+\s*.?.V", stop=30)
        is not None
    )


def companions(source: SourceFile, others: Sequence[SourceFile]) -> Sequence[SourceFile]:
    """The listed files that were sent. Some channels are enough; none is an error."""
    entries = _entries(source)
    wanted = {_key(entry.file_name) for entry in entries}
    found = [other for other in others if _key(other.name) in wanted]
    if not found:
        raise UnreadableFileError(
            "This is a WorkMate information file, and its channels' files are missing. Upload "
            f"it together with any of: {listed([entry.file_name for entry in entries])}."
        )
    return [one for one in found if one.folder == found[0].folder]


def read(source: SourceFile) -> Recording:
    header = Header(source.text.head[:30])
    count_mv = in_millivolts(header.get("Channel Resolution", "Signal Resolution"))
    if count_mv is None:
        raise UnreadableFileError("The resolution is not a voltage such as 78 nV/LSB.")
    rate_hz = frequency_hz(header.get("Sample Rate"))
    files = {_key(one.name): one for one in sorted(source.companions, key=_is_binary)}
    entries = _entries(source)
    sent = [entry for entry in entries if _key(entry.file_name) in files]
    repeats = Counter(entry.label for entry in sent)
    channels, named = [], set()
    for entry in sent:
        repeated = repeats[entry.label] > 1 and entry.label in named
        named.add(entry.label)
        channels.append(
            Channel(
                f"{entry.label} (page {entry.page})" if repeated else entry.label,
                _counts(files[_key(entry.file_name)], entry, source) * count_mv,
                "mV",
                rate_hz,
                high_pass_hz=entry.high_pass_hz,
                low_pass_hz=entry.low_pass_hz,
            )
        )
    warnings = list(clipping(channels))
    if missing := [entry.file_name for entry in entries if _key(entry.file_name) not in files]:
        message = f"The session lists files that were not uploaded: {listed(missing)}."
        warnings.append(Notice("companion_missing", message, "caution"))
    return Recording("workmate", tuple(channels), warnings=tuple(warnings))


def orphan(source: SourceFile) -> str | None:
    session = re.search(r"\.Session[ _]*(\d{1,6})[ _]*-[ _]*Page", source.name, re.I)
    if session is None:
        return None
    return (
        "This is one channel of a WorkMate session, with neither rate nor scale. Upload "
        f"'Session {session[1]} Information.TXT' together with it."
    )


def is_lone_text(source: SourceFile) -> bool:
    """A channel's `.TXT` file, which is no table to read unless the caller knows its rate."""
    return bool(not source.options.sampling_rate_hz and not _is_binary(source) and orphan(source))


def _key(file_name: str) -> str:
    """The list may say `ABL d` for `ABLd` on disk, and `.BIN` for a channel exported as `.TXT`."""
    return re.sub(r"[\s_/\\:*?]", "", file_name.casefold().rpartition(".")[0])


def _is_binary(file: SourceFile) -> bool:
    return not file.name.casefold().endswith(".txt")


def _entries(source: SourceFile) -> list[_Entry]:
    """The fields are: file, page, an unknown, high-pass, low-pass, colour, source and two pins."""
    entries = {}
    for line in source.text.head[:MOST_FILES]:
        named = _FILE_NAME.match(bare(line))
        if named is None:
            continue
        rest = bare(line)[named.end() :].lstrip('" ')
        separator = rest[0] if rest[:1] in (",", ";", "\t", "|") else ","
        cells = [*split_cells(rest[1:], separator), "", "", "", ""]
        corners = frequency_hz(cells[2]), frequency_hz(cells[3])
        entries[_key(named[0])] = _Entry(named[0], named["label"], named["page"], *corners)
    if not entries:
        raise UnreadableFileError("The WorkMate information file lists no channel's file.")
    return list(entries.values())


def _counts(file: SourceFile, entry: _Entry, session: SourceFile) -> FloatArray:
    """Little-endian int32, or in a `.TXT` file one count a line."""
    if file.size == 0 or (_is_binary(file) and file.size % _COUNT_BYTES):
        raise UnreadableFileError(
            f"'{entry.file_name}' is truncated: its {file.size:,} bytes are not one or more counts."
        )
    if _is_binary(file):
        file.budget.spend_samples(file.size // _COUNT_BYTES)
        return np.fromfile(file.path, "<i4").astype(np.float64)
    [counts] = bare_columns(file.text, file, 1)
    session.warnings.extend(file.warnings)
    file.release()
    return counts


WORKMATE = Format("a WorkMate export", recognises, read, companions, orphan)
WORKMATE_CHANNEL = needing_header(WORKMATE.title, is_lone_text, orphan)
