"""The analog channels of a C3D motion-capture file.

A file describes its frames twice, in a header and in named parameters, and writers often get one
of the two wrong. Both are read here, so that the file's size can decide between them. The markers,
and the parameters that name the subject, are never decoded.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import MOST_COLUMNS, check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.streams import header_text, note_length
from service.readers.source import SourceFile

_BLOCK = 512
_KEY = 0x50
_INTEL, _DEC, _MIPS = b"T", b"U", b"V"
_MOST_BLOCKS = 255
_MOST_FRAMES = 0xFFFF
_WORDS_PER_POINT = 4
_TEXT, _BYTE, _INTEGER, _FLOAT = -1, 1, 2, 4
"""A parameter's type code, which is also its size in bytes."""
_UNSIGNED_OFFSET = 0x4000
"""Only an unsigned converter has its zero this far from the count 0."""
_RATE_TOLERANCE = 1e-3


def _recognises(source: SourceFile) -> bool:
    head = source.head
    if len(head) < 24 or head[1] != _KEY or head[0] < 2 or source.text:
        return False
    at = _BLOCK * (head[0] - 1) + 3
    return head[at : at + 1] in (_INTEL, _DEC, _MIPS) or (head[0] == 2 and len(head) <= at)


class _Metadata:
    """The header's words and the parameters, in the number format of the file's processor."""

    def __init__(self, source: SourceFile) -> None:
        start = _BLOCK * (source.head[0] - 1)
        check_complete(start + _BLOCK, source.size, "C3D file")
        self.processor = source.head[start + 3 : start + 4]
        self.order = ">" if self.processor == _MIPS else "<"
        header = np.frombuffer(source.head, np.uint8, 24)
        words = header.view(f"{self.order}u2").tolist()
        self.n_points, self.n_analog, self.first_frame, self.last_frame = words[1:5]
        self.data_block, self.per_frame = words[8:10]
        self.scale, _, self.frame_rate_hz = self.floats(header[12:]).tolist()
        before_data = _BLOCK * (self.data_block - 1) - start
        size = before_data if before_data > 0 else _BLOCK * _MOST_BLOCKS
        source.budget.check(min(size, source.size))
        section = np.fromfile(source.path, np.uint8, min(size, source.size), offset=start)
        self._parameters = self._parsed(section.tobytes())

    def floats(self, data: np.ndarray) -> FloatArray:
        """A DEC float is an IEEE float four times as large, with its halves exchanged."""
        if self.processor != _DEC:
            return data.view(f"{self.order}f4").astype(np.float64)
        halves = data.view("<u2").reshape(-1, 2)[:, ::-1].copy()
        return halves.view("<f4").reshape(*data.shape[:-1], -1).astype(np.float64) / 4

    def _parsed(self, section: bytes) -> dict[str, tuple[int, int, bytes]]:
        """Each parameter's type, first dimension and bytes. Of two alike, the later holds."""
        groups, found, at = {}, [], 4
        while at + 2 < len(section):
            length, number = np.frombuffer(section, np.int8, 2, at).tolist()
            link = at + 2 + abs(length)
            if not length or link + 4 > len(section):
                break
            name = section[at + 2 : link].decode("latin-1").strip().upper()
            if number < 0:
                groups[-number] = name
            else:
                kind, start = np.frombuffer(section, np.int8, 1, link + 2).item(), link + 4
                shape = section[start : start + section[link + 3]]
                start += len(shape)
                data = section[start : start + abs(kind) * math.prod(shape)]
                found.append((number, name, (kind, shape[0] if shape else 1, data)))
            if not (step := np.frombuffer(section, f"{self.order}u2", 1, link).item()):
                break
            at = link + step
        return {f"{groups.get(number)}:{name}": value for number, name, value in found}

    def _parts(self, key: str) -> list[tuple[int, int, bytes]]:
        """Beyond 255 entries, a list continues in `KEY2`, `KEY3` and so on."""
        parts: list[tuple[int, int, bytes]] = []
        while part := self._parameters.get(f"{key}{len(parts) + 1}" if parts else key):
            parts.append(part)
        return parts

    def numbers(self, key: str, *, signed: bool = False) -> list[float]:
        values: list[float] = []
        for kind, _, data in self._parts(key):
            if kind in (_BYTE, _INTEGER, _FLOAT) and len(data) >= kind:
                whole = np.frombuffer(data, np.uint8, len(data) // kind * kind)
                integers = f"{self.order}{'i' if signed else 'u'}{kind}"
                values += (self.floats(whole) if kind == _FLOAT else whole.view(integers)).tolist()
        return values

    def number(self, key: str, otherwise: float) -> float:
        return next(filter(math.isfinite, self.numbers(key)), otherwise)

    def texts(self, key: str) -> list[str]:
        return [
            header_text(data[at : at + width])
            for kind, width, data in self._parts(key)
            if kind == _TEXT and width
            for at in range(0, len(data), width)
        ]


@dataclass(frozen=True)
class _Frame:
    """Four words for each marker, then every channel's sample at each of several instants."""

    n_points: int
    n_channels: int
    n_instants: int
    word_bytes: int

    @property
    def size(self) -> int:
        words = _WORDS_PER_POINT * self.n_points + self.n_channels * self.n_instants
        return words * self.word_bytes


def _read(source: SourceFile) -> Recording:
    metadata = _Metadata(source)
    start = _BLOCK * (int(metadata.data_block or metadata.number("POINT:DATA_START", 0)) - 1)
    check_intact(start > 0, "C3D file", "its samples begin before its parameters")
    check_complete(start, source.size, "C3D file")
    frame, n_frames = _layout(metadata, start, source)
    source.budget.spend_samples(n_frames * frame.n_instants * frame.n_channels)
    frames = np.memmap(source.path, np.uint8, "r")[start : start + n_frames * frame.size]
    analog = frames.reshape(-1, frame.size)[
        :, _WORDS_PER_POINT * frame.n_points * frame.word_bytes :
    ]
    values = _scaled(np.array(analog).ravel(), frame, metadata, source)
    blank = [""] * frame.n_channels
    names, units = (metadata.texts(f"ANALOG:{key}") + blank for key in ("LABELS", "UNITS"))
    rate_hz = _rate_hz(metadata, frame, source)
    channels = (Channel(names[at], row, units[at], rate_hz) for at, row in enumerate(values.T))
    return Recording("c3d", tuple(channels))


def _possible_frames(metadata: _Metadata) -> set[_Frame]:
    """Just one, unless the header and the parameters disagree."""
    count = int(metadata.number("ANALOG:USED", metadata.n_analog // max(1, metadata.per_frame)))
    if count <= 0:
        raise UnreadableFileError("The C3D file holds markers only, and no analog channel.")
    check_count(count, "channels", MOST_COLUMNS)
    frame_rate_hz = metadata.number("POINT:RATE", metadata.frame_rate_hz)
    ratio = metadata.number("ANALOG:RATE", 0) / frame_rate_hz if frame_rate_hz > 0 else 0
    stated = [round(ratio), metadata.per_frame, metadata.n_analog // count]
    instants = {one for one in stated if one > 0 and stated.count(one) > 1} or set(stated)
    points = {metadata.n_points, int(metadata.number("POINT:USED", metadata.n_points))}
    scales = (metadata.scale, metadata.number("POINT:SCALE", metadata.scale))
    widths = {_FLOAT if scale < 0 else _INTEGER for scale in scales}
    return {
        _Frame(n_points, count, n_instants, width)
        for n_points, n_instants, width in product(points, instants, widths)
        if n_instants > 0 and n_points >= 0
    }


def _possible_lengths(metadata: _Metadata) -> list[int]:
    """The header's count of frames, then the parameters', which go higher but may be stale."""
    lengths = [(metadata.last_frame - metadata.first_frame) % (_MOST_FRAMES + 1) + 1]
    first, last = (metadata.numbers(f"TRIAL:ACTUAL_{end}_FIELD") for end in ("START", "END"))
    counts = [metadata.number(key, 0) for key in ("POINT:LONG_FRAMES", "POINT:FRAMES")]
    if len(first) == len(last) == 2:
        counts.append(last[0] - first[0] + (last[1] - first[1]) * (_MOST_FRAMES + 1) + 1)
    return lengths + [int(count) for count in counts if 0 < count < math.inf]


def _layout(metadata: _Metadata, start: int, source: SourceFile) -> tuple[_Frame, int]:
    """The frame, and the number of them, that fill the file up to its last block."""
    rotations = _BLOCK * (int(metadata.number("ROTATION:DATA_START", 0)) - 1)
    room = (rotations if start < rotations <= source.size else source.size) - start
    frames, lengths = _possible_frames(metadata), _possible_lengths(metadata)
    fitting = [(one, n) for n in lengths for one in frames if 0 <= room - n * one.size <= _BLOCK]
    frames = {one for one, _ in fitting} or frames
    check_intact(len(frames) == 1, "C3D file", "its header and parameters disagree on a frame")
    if fitting:
        return fitting[0]
    [frame] = frames
    n_frames = max(lengths) if metadata.last_frame == _MOST_FRAMES else lengths[0]
    check_complete(start + n_frames * frame.size, source.size, "C3D file")
    if n_frames == lengths[0] and metadata.last_frame == _MOST_FRAMES:
        note_length(f"It goes on beyond frame {_MOST_FRAMES:,}, and was read to its end", source)
        return frame, room // frame.size
    if np.memmap(source.path, np.uint8, "r")[start:][:room][(n_frames + 1) * frame.size :].any():
        note_length(f"What follows its {n_frames:,} frames was not read", source)
    return frame, n_frames


def _scaled(data: np.ndarray, frame: _Frame, metadata: _Metadata, source: SourceFile) -> FloatArray:
    """value = (stored - OFFSET) × SCALE × GEN_SCALE, with a column for each channel."""
    count = frame.n_channels
    coding = "".join(metadata.texts("ANALOG:FORMAT")).upper()
    largest = max(map(abs, metadata.numbers("ANALOG:OFFSET", signed=True)[:count]), default=0)
    signed = coding == "SIGNED" or (coding != "UNSIGNED" and largest < _UNSIGNED_OFFSET)
    if frame.word_bytes == _FLOAT:
        values = metadata.floats(data)
    else:
        values = data.view(f"{metadata.order}{'i' if signed else 'u'}2").astype(np.float64)
    scales = metadata.numbers("ANALOG:SCALE")
    if len(scales) < count and (scales or frame.word_bytes == _INTEGER):
        message = "The C3D file lacks the scale of some channels: do not rely on their amplitudes."
        source.warnings.append(Notice("uncalibrated", message, "caution"))
    values = values.reshape(-1, count)
    values -= (metadata.numbers("ANALOG:OFFSET", signed=signed) + [0.0] * count)[:count]
    values *= np.array((scales + [1.0] * count)[:count]) * metadata.number("ANALOG:GEN_SCALE", 1)
    return values


def _rate_hz(metadata: _Metadata, frame: _Frame, source: SourceFile) -> float:
    implied_hz = metadata.number("POINT:RATE", metadata.frame_rate_hz) * frame.n_instants
    rate_hz = metadata.number("ANALOG:RATE", 0) or implied_hz
    if implied_hz > 0 and not math.isclose(rate_hz, implied_hz, rel_tol=_RATE_TOLERANCE):
        message = (
            f"The C3D file states {rate_hz:g} Hz, which was used, but its frames give "
            f"{implied_hz:g} Hz. If the frames are right, give sampling_rate_hz."
        )
        source.warnings.append(Notice("rate_conflict", message, "caution"))
    return float(f"{rate_hz:.7g}")


FORMAT = Format("a C3D file", _recognises, _read)
