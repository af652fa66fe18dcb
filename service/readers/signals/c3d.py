"""The analog channels of a C3D motion-capture file."""

from typing import IO, Any

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import MOST_COLUMNS, check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile

_BLOCK = 512
_KEY = 0x50
_MOST_FRAMES = 0xFFFF
_PROCESSORS = (b"T", b"U", b"V")


def _recognises(source: SourceFile) -> bool:
    head = source.head
    if len(head) < 24 or head[1] != _KEY or head[0] < 2 or source.text:
        return False
    at = _BLOCK * (head[0] - 1) + 3
    return head[at : at + 1] in _PROCESSORS or (head[0] == 2 and len(head) <= at)


def _read(source: SourceFile) -> Recording:
    with source.path.open("rb") as file:
        reader = _open(file)
        count, per_frame = int(reader.analog_used), int(reader.analog_per_frame)
        if not count * per_frame:
            raise UnreadableFileError("The C3D file holds markers only, and no analog channel.")
        check_count(count, "channels", MOST_COLUMNS)
        n_frames = int(reader.last_frame) - int(reader.first_frame) + 1
        check_intact(n_frames >= 0, "C3D file", "its last frame precedes its first")
        words = n_frames * (4 * int(reader.point_used) + count * per_frame)
        start = _BLOCK * (int(reader.header.data_block) - 1)
        end = start + words * (4 if reader.point_scale < 0 else 2)
        check_complete(end, source.size, "C3D file")
        if reader.last_frame == _MOST_FRAMES and source.size > end + _BLOCK:
            message = (
                f"The C3D file goes on beyond frame {_MOST_FRAMES:,}, the last that it counts."
            )
            source.warnings.append(Notice("length_differs", message, "caution"))
        source.budget.spend_samples(n_frames * count * per_frame)
        values = np.full((count, n_frames, per_frame), np.nan)
        for index, (_, _, analog) in enumerate(reader.read_frames(copy=False, check_nan=False)):
            check_intact(
                np.shape(analog) == (count, per_frame), "C3D file", "a frame has the wrong size"
            )
            values[:, index] = analog
    names, units = (_strings(reader, key) + [""] * count for key in ("LABELS", "UNITS"))
    rate_hz = float(f"{reader.analog_rate or reader.point_rate * per_frame:.7g}")
    channels = (
        Channel(names[at], row.ravel(), units[at], rate_hz) for at, row in enumerate(values)
    )
    return Recording("c3d", tuple(channels))


def _open(file: IO[bytes]) -> Any:
    import c3d

    class Reader(c3d.Reader):  # type: ignore[misc]
        """The library wants the two rates in an exact ratio, which 32-bit floats seldom are."""

        def _check_metadata(self) -> None:
            stated = (int(self.header.point_count), int(self.header.analog_count))
            if stated != (self.point_used, int(self.analog_used) * self.analog_per_frame):
                raise UnreadableFileError("The C3D header and parameters disagree on the channels.")

        @property
        def analog_per_frame(self) -> int:
            return int(self.header.analog_count) // max(1, int(self.analog_used))

        @property
        def first_frame(self) -> int:
            return int(super().first_frame if self._is_long else self.header.first_frame)

        @property
        def last_frame(self) -> int:
            return int(super().last_frame if self._is_long else self.header.last_frame)

        @property
        def _is_long(self) -> bool:
            """Too long for the header to count. Otherwise the parameters' counts may be stale."""
            last = int(super().last_frame)
            return last > _MOST_FRAMES and self.header.last_frame in (_MOST_FRAMES, last & 0xFFFF)

    return Reader(file)


def _strings(reader: Any, key: str) -> list[str]:
    """Beyond 255 channels, a list continues in a second parameter."""
    parameters = [reader.get(f"ANALOG:{key}{suffix}") for suffix in ("", "2", "3", "4")]
    return [
        str(text) for one in parameters if one is not None for text in np.ravel(one.string_array)
    ]


FORMAT = Format("a C3D file", _recognises, _read)
