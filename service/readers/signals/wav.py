"""WAV, as sound cards and Backyard Brains record it: counts or fractions of full scale."""

import struct

import numpy as np

from service.readers.declaration import Format
from service.readers.limits import MOST_COLUMNS, check_complete, check_count
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import Source

_LINEAR = (1, 3, 0xFFFE)
_MOST_CHUNKS = 1000


def _recognises(source: Source) -> bool:
    return source.head[:4] in (b"RIFF", b"RIFX", b"RF64") and source.head[8:12] == b"WAVE"


def _read(source: Source) -> Recording:
    from scipy.io import wavfile

    width = _check_chunks(source)
    rate_hz, data = wavfile.read(source.path)
    if width == 3:
        data = data >> 8  # SciPy puts 24-bit counts in the top of 32 bits.
    rows = np.atleast_2d(data.T)
    return Recording("wav", tuple(Channel("", row, sampling_rate_hz=rate_hz) for row in rows))


def _check_chunks(source: Source) -> int:
    """The bytes per sample, if all samples are there: SciPy would read a short file silently."""
    order = ">" if source.head.startswith(b"RIFX") else "<"
    position, width = 12, 1
    with source.path.open("rb") as file:
        for _ in range(_MOST_CHUNKS):
            check_complete(position + 8, source.size, "WAV file")
            file.seek(position)
            name, size = struct.unpack(f"{order}4sI", file.read(8))
            if name == b"fmt ":
                coding, count, _, _, frame = struct.unpack(f"{order}HHIIH", file.read(14))
                if coding not in _LINEAR:
                    raise UnreadableFileError("The WAV file is compressed. Save it as PCM.")
                check_count(count, "channels", MOST_COLUMNS)
                width = frame // count
            elif name == b"data":
                if source.head.startswith(b"RF64"):
                    size = int.from_bytes(source.head[28:36], "little")
                check_complete(position + 8 + size, source.size, "WAV file")
                source.budget.spend_samples(size // width)
                return int(width)
            position += 8 + size + size % 2
    raise UnreadableFileError("The WAV file is damaged: it has no chunk of samples.")


FORMAT = Format("a WAV file", _recognises, _read)
