"""Igor Pro's binary waves (ibw) and packed experiments (pxp), with each wave read by igor2."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from compute.notices import Notice, Severity
from service.readers.declaration import Format
from service.readers.limits import MOST_CHANNELS, check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.streams import header_text, join_streams, note_skipped
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile
from service.readers.tables import seconds_per


@dataclass(frozen=True)
class _Version:
    checked_bytes: int
    """The 16-bit words of this much of the file sum to zero."""
    sizes: str
    """Where the header gives the size in bytes of each section."""


_VERSIONS = {
    1: _Version(134, "2xi"),
    2: _Version(142, "2x2i"),
    3: _Version(146, "2x3i"),
    5: _Version(384, "4x13i"),
    7: _Version(384, "4x14i"),
}
_WAVE, _FOLDER_START, _FOLDER_END, _LONG_FOLDER_START = 3, 9, 10, 101
_LAST_RECORD_TYPE = 255
_RECORD_HEADER = 8
_MOST_RECORDS = 10 * MOST_CHANNELS
_BYTES_PER_LETTER = 100
"""What igor2 spends on each byte of a wave's note and labels."""
_SURELY_SECONDS = 1e-3
"""A step this small must be in seconds, since nobody samples a cell at a megahertz."""


def _sections(wave: bytes) -> tuple[int, ...]:
    """The sizes that a wave's header states; none if the bytes do not begin as a wave does."""
    order = "<" if wave[:1].strip(b"\0") else ">"
    version = _VERSIONS.get(struct.unpack_from(f"{order}h", wave.ljust(2))[0])
    if version is None or len(wave) < version.checked_bytes:
        return ()
    words = np.frombuffer(wave, f"{order}u2", version.checked_bytes // 2)
    return () if words.sum() % 65536 else struct.unpack_from(order + version.sizes, wave)


def _read_wave(source: SourceFile) -> Recording:
    return _recording([("", _channels(source.path.read_bytes(), source))])


def _recording(folders: list[tuple[str, list[Channel]]]) -> Recording:
    if not (channels := join_streams(folders)):
        raise UnreadableFileError("The Igor file holds no wave of real numbers.")
    return Recording("igor", channels)


def _channels(content: bytes, source: SourceFile) -> list[Channel]:
    """Rows are time, columns are channels, and layers are sweeps."""
    from igor2 import binarywave

    sizes = _sections(content)
    check_intact(sizes and min(sizes) >= 0, "Igor file", "a wave's header is wrong")
    check_complete(sum(sizes), len(content), "Igor wave")
    source.budget.check(8 * sizes[0] + _BYTES_PER_LETTER * sum(sizes[1:]))
    wave = binarywave.load(io.BytesIO(content))["wave"]
    data, header = wave["wData"], wave["wave_header"]
    if data.dtype.kind not in "iuf" or data.ndim > 3 or not data.size:
        note_skipped("Waves that are empty, complex, text or of four dimensions", source)
        return []
    source.budget.spend_samples(data.size)
    check_count(data.size // len(data))
    data = data.reshape(*data.shape, *[1] * (3 - data.ndim))
    _, count, n_sweeps = data.shape
    name = header_text(header["bname"])
    unit = header_text(wave.get("data_units") or header["dataUnits"].tobytes())
    rate_hz = _rate_hz(wave, source)
    return [
        Channel(
            f"{name} {column + 1}" if count > 1 else name,
            data[:, column, sweep],
            unit,
            rate_hz,
            sweep if n_sweeps > 1 else None,
        )
        for sweep in range(n_sweeps)
        for column in range(count)
    ]


def _rate_hz(wave: dict[str, Any], source: SourceFile) -> float | None:
    """From the scaling of the rows. A wave that was never scaled has a step of 1 and no unit."""
    header = wave["wave_header"]
    if "sfA" in header:
        long_unit = wave["dimension_units"][: wave["bin_header"]["dimEUnitsSize"][0]]
        step, unit = header["sfA"][0], long_unit or header["dimUnits"][0].tobytes()
    else:
        step, unit = header["hsA"], header["xUnits"].tobytes()
    return rate_of_step(float(step), header_text(unit), source)


def rate_of_step(step: float, unit: str, source: SourceFile) -> float | None:
    """The rate that a wave's x scaling gives. A step of 1 without a unit is no scaling."""
    stated = source.options.time_unit or unit
    if not 0 < step < np.inf or (step == 1 and not stated):
        return None
    if stated:
        seconds = seconds_per(stated)
        return rate_from(step * seconds) if seconds else None
    message = (
        f"The wave's x axis has no unit and was read as seconds, which gives {1 / step:.6g} Hz. "
        "If that is wrong, give time_unit."
    )
    severity: Severity = "note" if step <= _SURELY_SECONDS else "caution"
    source.warnings.append(Notice("time_unit_assumed", message, severity))
    return rate_from(step)


def _records(source: SourceFile, order: str) -> Iterator[tuple[int, int, int]]:
    """The type, start and end of an experiment's records, for as long as they are plausible."""
    end = 0
    with source.path.open("rb") as file:
        for _ in range(_MOST_RECORDS):
            file.seek(end)
            if len(header := file.read(_RECORD_HEADER)) < _RECORD_HEADER:
                return
            kind, size = struct.unpack(f"{order}H2xI", header)
            # The top bit marks a record that a later one supersedes.
            if kind & 0x7FFF > _LAST_RECORD_TYPE or not any(header):
                return
            yield kind, end + _RECORD_HEADER, (end := end + _RECORD_HEADER + size)


def _experiment_order(source: SourceFile) -> str | None:
    """An experiment has no signature, but its records lead to a wave, which has a checksum."""
    if source.text:
        return None
    with source.path.open("rb") as file:
        for order in "<>":
            waves = (start for kind, start, _ in _records(source, order) if kind == _WAVE)
            if start := next(waves, None):
                file.seek(start)
                if _sections(file.read(_VERSIONS[5].checked_bytes)):
                    return order
    return None


def _read_experiment(source: SourceFile) -> Recording:
    folders: list[tuple[str, list[Channel]]] = [("root", [])]
    opened, count, end = folders[:], 0, 0
    with source.path.open("rb") as file:
        for kind, start, end in _records(source, _experiment_order(source) or "<"):
            check_complete(end, source.size, "Igor experiment")
            file.seek(start)
            if kind == _WAVE:
                channels = _channels(file.read(end - start), source)
                check_count(count := count + len(channels))
                opened[-1][1].extend(channels)
            elif kind in (_FOLDER_START, _LONG_FOLDER_START):
                name = file.read(end - start)[4 * (kind == _LONG_FOLDER_START) :]
                folders.append((header_text(name), []))
                opened.append(folders[-1])
            elif kind == _FOLDER_END and len(opened) > 1:
                opened.pop()
    check_intact(end == source.size, "Igor experiment", "its records end before it does")
    return _recording(folders)


WAVE_FORMAT = Format("an Igor binary wave", lambda source: bool(_sections(source.head)), _read_wave)
EXPERIMENT_FORMAT = Format(
    "an Igor experiment", lambda source: bool(_experiment_order(source)), _read_experiment
)
