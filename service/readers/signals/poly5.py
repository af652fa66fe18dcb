"""TMSi Poly5, versions 2.03 and 2.04.

A header is followed by a descriptor for each 16-bit word of an instant, and then by blocks of
instants. A 32-bit float takes two descriptors, named `(Lo) NAME` and `(Hi) NAME`. The
measurement's name, which may be a patient's, is never read.
"""

import re
import struct
from collections.abc import Iterator

import numpy as np

from service.readers.declaration import Format
from service.readers.limits import MOST_COLUMNS, check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.streams import header_text, note_length, unit_symbol
from service.readers.source import SourceFile

_SIGNATURE = re.compile(rb"POLY SAMPLE FILE ?version 2\.0\d\r\n\x1a")
_HEADER = struct.Struct("<2x81xHHBHI4x14x4xH2xH64x")
_DESCRIPTOR = struct.Struct("<41p4x11p4f64x")
_BLOCK_HEADER = 86


def _read(source: SourceFile) -> Recording:
    start = source.head.index(b"\x1a") + 1
    check_complete(start + _HEADER.size, source.size, "Poly5 file")
    rate_hz, stored_hz, storage, n_words, n_samples, per_block, is_compressed = _HEADER.unpack_from(
        source.head, start
    )
    if is_compressed or storage or stored_hz not in (0, rate_hz):
        raise UnreadableFileError(
            "The Poly5 file is compressed, or stored at another rate than it was sampled at. "
            "Export it as EDF."
        )
    check_intact(n_words and per_block, "Poly5 header", "its blocks hold no samples")
    check_count(n_words // 2, "channels", MOST_COLUMNS)
    start += _HEADER.size
    check_complete(start + n_words * _DESCRIPTOR.size, source.size, "Poly5 file")
    content = np.memmap(source.path, np.uint8, "r")[start:]
    descriptors, blocks = np.split(content, [n_words * _DESCRIPTOR.size])
    instants = _instants(blocks, 2 * n_words, per_block, n_samples, source)
    return Recording("poly5", tuple(_channels(descriptors.tobytes(), instants, rate_hz)))


def _instants(
    blocks: np.ndarray, width: int, per_block: int, n_samples: int, source: SourceFile
) -> np.ndarray:
    """A row of bytes for each instant. The last block may be padded or short."""
    block_bytes = _BLOCK_HEADER + per_block * width
    n_whole, rest = divmod(blocks.size, block_bytes)
    found = n_whole * per_block + max(0, rest - _BLOCK_HEADER) // width
    if found + per_block <= n_samples:
        missing = (n_samples - found) * width
        check_complete(source.size + missing, source.size, "Poly5 file")
    if not n_samples or found < n_samples or found > n_samples + per_block:
        note_length(f"It was not closed, and the {found:,} samples that it holds were read", source)
        n_samples = found
    source.budget.spend_samples(n_samples * width // 2)
    whole, last = np.split(blocks, [n_whole * block_bytes])
    data = np.append(whole.reshape(-1, block_bytes)[:, _BLOCK_HEADER:], last[_BLOCK_HEADER:])
    return data[: n_samples * width].reshape(-1, width)


def _channels(descriptors: bytes, instants: np.ndarray, rate_hz: int) -> Iterator[Channel]:
    """Floats are in their unit. For 16-bit counts, two counts and their values give the scale."""
    words = enumerate(_DESCRIPTOR.iter_unpack(descriptors))
    for word, (label, unit, low, high, low_count, high_count) in words:
        name = header_text(label)
        if name.startswith("(Lo)"):
            check_intact(next(words, None), "Poly5 header", "a channel has no upper half")
            values = instants[:, 2 * word : 2 * word + 4].view("<f4")
        else:
            is_scaled = high_count != low_count and not name.startswith("(Hi)")
            check_intact(is_scaled, "Poly5 header", "a channel has no scale")
            counts = instants[:, 2 * word : 2 * word + 2].view("<i2").astype(np.float64)
            values = (counts - low_count) * (high - low) / (high_count - low_count) + low
        symbol = unit_symbol(re.sub("^[µμu]Volt$", "uV", header_text(unit)))
        yield Channel(name.removeprefix("(Lo)"), values.ravel(), symbol, rate_hz)


FORMAT = Format("a TMSi Poly5 file", lambda source: bool(_SIGNATURE.match(source.head)), _read)
