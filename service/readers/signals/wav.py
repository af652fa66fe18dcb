"""WAV, as sound cards and Backyard Brains record it: counts or fractions of full scale."""

import io
import struct
from pathlib import Path

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import MOST_COLUMNS, check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile

_LINEAR = (1, 3, 0xFFFE)
_MOST_CHUNKS = 1000
_UNSTATED_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF)


def _recognises(source: SourceFile) -> bool:
    return source.head[:4] in (b"RIFF", b"RIFX", b"RF64") and source.head[8:12] == b"WAVE"


def _read(source: SourceFile) -> Recording:
    from scipy.io import wavfile

    width, start, size = _find_samples(source)
    rate_hz, data = wavfile.read(_closed(source, start, size))
    if width == 3:
        data = data >> 8  # SciPy puts 24-bit counts in the top of 32 bits.
    rows = np.atleast_2d(data.T)
    return Recording("wav", tuple(Channel("", row, sampling_rate_hz=rate_hz) for row in rows))


def _closed(source: SourceFile, start: int, size: int) -> Path | io.BytesIO:
    """With the sizes that a recorder writes last, and so leaves out if it streams or crashes."""
    if not source.head.startswith(b"RIFF"):
        return source.path
    with source.path.open("rb") as file:
        content = io.BytesIO(file.read(start + size))
    for position, stated in ((4, start + size - 8), (start - 4, size)):
        content.seek(position)
        content.write(struct.pack("<I", stated))
    content.seek(0)
    return content


def _find_samples(source: SourceFile) -> tuple[int, int, int]:
    """Their width, start and size in bytes. SciPy would read a short file silently."""
    order = ">" if source.head.startswith(b"RIFX") else "<"
    position, width, frame = 12, 1, 1
    with source.path.open("rb") as file:
        for _ in range(_MOST_CHUNKS):
            check_complete(position + 8, source.size, "WAV file")
            file.seek(position)
            name, size = struct.unpack(f"{order}4sI", file.read(8))
            if name == b"fmt ":
                check_complete(position + 22, source.size, "WAV file")
                coding, count, _, _, frame = struct.unpack(f"{order}HHIIH", file.read(14))
                if coding not in _LINEAR:
                    raise UnreadableFileError("The WAV file is compressed. Save it as PCM.")
                check_count(count, "channels", MOST_COLUMNS)
                check_intact(0 < count <= frame, "WAV header", "its frames hold no samples")
                width = frame // count
            elif name == b"data":
                if source.head.startswith(b"RF64"):
                    size = int.from_bytes(source.head[28:36], "little")
                elif size in _UNSTATED_SIZES:
                    size = (source.size - position - 8) // frame * frame
                    message = "The WAV header states no length, so the file was read to its end."
                    source.warnings.append(Notice("length_differs", message, "caution"))
                check_complete(position + 8 + size, source.size, "WAV file")
                source.budget.spend_samples(size // width)
                return int(width), position + 8, int(size)
            position += 8 + size + size % 2
    raise UnreadableFileError("The WAV file is damaged: it has no chunk of samples.")


FORMAT = Format("a WAV file", _recognises, _read)
