"""BIOPAC AcqKnowledge files. The journal and markers are not kept."""

import io
import logging
import math
import zlib
from typing import Any

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import check_complete, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile

_REVISIONS = range(30, 200)
_MOST_HEADER_READS = 12_000


class _EndlessHeadersError(UnreadableFileError, ValueError):
    """On a ValueError among the markers, bioread gives up on them and keeps the channels."""


class _BoundedFile(io.FileIO):
    """bioread reads as many headers, and as many bytes, as a damaged file tells it to."""

    size = 0
    reads_left: float = _MOST_HEADER_READS

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads_left -= 1
        if self.reads_left < 0:
            raise _EndlessHeadersError("The BIOPAC file is damaged: its headers do not end.")
        return super().read(size if size is None else min(size, self.size))


def _recognises(source: SourceFile) -> bool:
    """There is no signature: a revision number, a header length and a count of channels."""
    head = source.head
    return len(head) >= 12 and any(
        int.from_bytes(head[2:6], order) in _REVISIONS
        and 100 < int.from_bytes(head[6:10], order) < 1 << 20
        and 0 < int.from_bytes(head[10:12], order) <= 1024
        and int.from_bytes(head[12:14], order) < 8
        and source.name[-4:].casefold() not in (".bin", ".dat")
        for order in ("little", "big")
    )


def _read(source: SourceFile) -> Recording:
    from bioread.data_reader import DataReader
    from bioread.reader import Reader

    logging.getLogger("bioread").disabled = True  # It would log what it finds in headers.
    with _BoundedFile(source.path) as file:
        file.size = source.size
        reader = Reader.read_headers(file)
        check_intact(reader.datafile, "BIOPAC file", "its headers are truncated or invalid")
        channels = reader.datafile.channels
        for channel in channels:
            source.budget.spend_samples(channel.point_count)
        file.reads_left = math.inf
        if reader.is_compressed:
            headers = reader.channel_compression_headers or ()
            check_intact(
                len(headers) == len(channels),
                "BIOPAC file",
                "it is truncated before a channel's samples",
            )
            for channel, header in zip(channels, headers, strict=True):
                _inflate(channel, header, file)
        else:
            check_intact(
                reader.data_length is not None, "BIOPAC file", "it is truncated within its headers"
            )
            check_complete(
                reader.data_start_offset + reader.data_length, source.size, "BIOPAC file"
            )
            period = math.lcm(*(channel.frequency_divider for channel in channels))
            source.budget.check(64 * period * len(channels))
            DataReader(file, reader.datafile, reader.data_start_offset).read_data()
    if (n_segments := sum(one.type_code == "apnd" for one in reader.event_markers or ())) > 1:
        message = (
            f"The file holds {n_segments} appended segments, which adjoin without their pauses."
        )
        source.warnings.append(Notice("segments_joined", message, "caution"))
    read = (Channel(one.name, one.data, one.units, one.samples_per_second) for one in channels)
    return Recording("biopac", tuple(read))


def _inflate(channel: Any, header: Any, file: _BoundedFile) -> None:
    """As bioread does, but to no more than the stated length."""
    end = header.compressed_data_offset + header.compressed_data_len
    check_complete(end, file.size, "BIOPAC file")
    file.seek(header.compressed_data_offset)
    packed = file.read(header.compressed_data_len)
    raw = zlib.decompressobj().decompress(packed, max(1, channel.data_length))
    check_complete(channel.data_length, len(raw), "BIOPAC channel")
    channel.raw_data = np.frombuffer(raw, channel.dtype, channel.point_count)


FORMAT = Format("a BIOPAC file", _recognises, _read)
