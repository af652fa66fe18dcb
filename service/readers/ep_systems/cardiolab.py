"""Exports of GE CardioLab (Prucka): a `.inf` header beside a `.txt` or `.bin` of samples.

The header names the patient. Only its counts, its rate and its list of channels are read.
"""

import re
from collections.abc import Sequence

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice, listed
from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import (
    bare_columns,
    clipping,
    frequency_hz,
    needing_header,
)
from service.readers.header import Header, bare
from service.readers.limits import MOST_COLUMNS, check_count
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.columns import note_length
from service.readers.source import SourceFile

_POINTS = "Points for Each Channel"
_LABELS = r"Channel\W*Number\W*Channel\W*Label"
_ROW = re.compile(r'\d+[\s,;"]+(.*)|\d+')
_PRESSURE = re.compile(r"(?i).*press.*|p\s?\d|a?bp|art|ao|pa|pcwp?|cvp|(?:l|r)(?:v|a)p")
_SAMPLE_ROW = re.compile(r"(?:-?\d{1,3}\.\d{3} ){8,300}")
_LIMIT_MV = 2.047
_LARGEST_ELECTROGRAM_MV = 15.0
_SAMPLE_BYTES = 8


def recognises(source: SourceFile) -> bool:
    return source.text.find(r"Points\s*for\s*Each\s*Channel", stop=60) is not None


def companions(source: SourceFile, others: Sequence[SourceFile]) -> Sequence[SourceFile]:
    """The samples with the header's base name; failing that, the only other file there is."""
    stem = _stem(source)
    named = [
        one for one in others if stem and _stem(one) == stem and _suffix(one) in ("txt", "bin")
    ]
    if named:
        return [one for one in named if one.folder == named[0].folder][:2]
    is_pair = len(others) == 1 and not source.among_unrelated
    if is_pair and not recognises(others[0]) and _suffix(others[0]) != "inf":
        return others
    raise UnreadableFileError(
        "This is a CardioLab header, and its samples are missing. Upload the .txt or .bin file of "
        "the same base name together with this .inf file."
    )


def read(source: SourceFile) -> Recording:
    labels_at = source.text.find(_LABELS, stop=100)
    if labels_at is None:
        raise UnreadableFileError("The CardioLab header is truncated: it lists no channels.")
    header = Header(source.text.lines(0, labels_at))
    labels = _labels(source, labels_at, header.number("Number of Channel", "Number of Channels"))
    samples = min(source.companions, key=lambda one: _suffix(one) != "bin")
    if _suffix(samples) == "bin" or not samples.text:
        columns = _binary_columns(samples, len(labels), header.number(_POINTS))
    else:
        columns = bare_columns(samples.text, samples, len(labels))
        source.warnings.extend(samples.warnings)
        samples.release()
    note_length(header.number(_POINTS), columns[0].size, source)
    rate_hz = frequency_hz(header.get("Data Sampling Rate"))
    channels = [
        Channel(label, values, "mmHg" if _is_pressure(label, values) else "mV", rate_hz)
        for label, values in zip(labels, columns, strict=True)
    ]
    warnings = list(clipping(channels, [_limit(channel) for channel in channels]))
    if pressures := [channel.name for channel in channels if channel.unit == "mmHg"]:
        message = f"The file marks no pressures; by name and size, {listed(pressures)} are in mmHg."
        warnings.append(Notice("pressure_assumed", message, "note"))
    return Recording("cardiolab", tuple(channels), warnings=tuple(warnings))


def orphan(source: SourceFile) -> str | None:
    binary = _suffix(source) == "bin" and source.size % _SAMPLE_BYTES == 0
    if "session" in source.name.lower() or not (binary or is_lone_text(source)):
        return None
    return (
        "The file has no header, and so no rate and no channel names. If it is a CardioLab "
        "export, upload the .inf file of the same base name together with it."
        + ("" if binary else " To read it as a plain table, give sampling_rate_hz.")
    )


def is_lone_text(source: SourceFile) -> bool:
    """Many columns to three places, each followed by a space, and the first no clock."""
    rows = source.text.head[:20]
    if source.options.sampling_rate_hz or not all(_SAMPLE_ROW.fullmatch(row) for row in rows):
        return False
    return bool((np.diff([float(row.split()[0]) for row in rows]) <= 0).any())


def _stem(source: SourceFile) -> str:
    return source.name.casefold().rpartition(".")[0]


def _suffix(source: SourceFile) -> str:
    return source.name.casefold().rpartition(".")[2]


def _labels(source: SourceFile, labels_at: int, stated: float | None) -> list[str]:
    """In the order of the columns; the numbers before them are the amplifier's inputs."""
    lines = source.text.lines(labels_at + 1, labels_at + 2 * MOST_COLUMNS)
    rows = (_ROW.fullmatch(bare(line[:300])) for line in lines)
    labels = [row[1] or "" for row in rows if row]
    check_count(len(labels), "channels", MOST_COLUMNS)
    if not labels or (stated is not None and stated != len(labels)):
        raise UnreadableFileError(
            f"The CardioLab header states {stated or 0:g} channel(s) but lists {len(labels)}."
        )
    return labels


def _binary_columns(
    samples: SourceFile, n_channels: int, n_points: float | None
) -> list[FloatArray]:
    """Little-endian float64, all channels of an instant together."""
    row_bytes = _SAMPLE_BYTES * n_channels
    if samples.size % row_bytes or (n_points and samples.size != row_bytes * n_points):
        raise UnreadableFileError(
            f"The .bin file has {samples.size:,} bytes, but {n_channels} channels of "
            f"{n_points or 0:,.0f} points take {row_bytes * (n_points or 0):,.0f}. It is "
            "truncated, or belongs to another .inf file."
        )
    samples.budget.spend(2 * samples.size)
    return list(np.fromfile(samples.path, "<f8").reshape(-1, n_channels).T)


def _is_pressure(label: str, values: FloatArray) -> bool:
    """No electrogram averages 15 mV, and none with a pressure's name averages 1 mV."""
    level = abs(np.nanmedian(values))
    return bool(level > (1 if _PRESSURE.fullmatch(label) else _LARGEST_ELECTROGRAM_MV))


def _limit(channel: Channel) -> float | None:
    """The usual range ends at ±2.048 mV, but a channel that goes beyond it had another."""
    return _LIMIT_MV if np.nanmax(np.abs(channel.values)) < _LIMIT_MV + 0.002 else None


CARDIOLAB = Format("a CardioLab export", recognises, read, companions, orphan)
CARDIOLAB_SAMPLES = needing_header(CARDIOLAB.title, is_lone_text, orphan)
