"""Delsys EMGworks HPF, a use of Data Translation's High Performance File format.

The file is a run of little-endian chunks, each beginning with its type and its size. A group of
channels has one chunk that describes them in XML, and any number that hold their samples.
"""

import struct
from collections import defaultdict
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording
from service.readers.safe_xml import parse_xml
from service.readers.signals.streams import header_text, join_streams, unit_symbol
from service.readers.source import SourceFile
from service.readers.tables import leading_number

_HEADER, _CHANNELS, _DATA = 0x1000, 0x2000, 0x3000
_CHUNK = struct.Struct("<qq")
_CHANNELS_START = struct.Struct("<16xii")
_DATA_START = struct.Struct("<16xiqi")
_TYPES = {"int16": "<i2", "uint16": "<u2", "int32": "<i4", "float": "<f4", "double": "<f8"}
_BYTES_PER_PIECE = 200


def _recognises(source: SourceFile) -> bool:
    return source.head[:8] == _HEADER.to_bytes(8, "little") and source.head[16:20] == b"datx"


def _read(source: SourceFile) -> Recording:
    described: dict[int, list[Element]] = {}
    stored: dict[int, list[tuple[int, list[memoryview]]]] = defaultdict(list)
    for kind, chunk in _chunks(source):
        if kind == _CHANNELS:
            xml = parse_xml(header_text(bytes(chunk[_CHANNELS_START.size :])), source.budget)
            described[_CHANNELS_START.unpack_from(chunk)[0]] = [*xml.iter("ChannelInformation")]
            check_count(sum(map(len, described.values())))
        elif kind == _DATA:
            group, first_index, count = _DATA_START.unpack_from(chunk)
            source.budget.spend(_BYTES_PER_PIECE * count)
            stored[group].append((first_index, _pieces(chunk, count)))
    check_intact(stored.keys() <= described.keys(), "HPF file", "some samples have no channel")
    groups = []
    for group, elements in described.items():
        chunks = [pieces for _, pieces in sorted(stored[group], key=lambda chunk: chunk[0])]
        channels = [_channel(one, at, chunks, source) for at, one in enumerate(elements)]
        groups.append((f"group {group}", channels))
    return Recording("delsys_hpf", join_streams(groups))


def _chunks(source: SourceFile) -> Iterator[tuple[int, memoryview]]:
    content = np.memmap(source.path, np.uint8, "r")
    at = 0
    while at < source.size:
        check_complete(at + _CHUNK.size, source.size, "HPF file")
        kind, size = _CHUNK.unpack_from(content.data, at)
        if not size and not content[at:].any():  # Room that was set aside and never filled.
            return
        least = _DATA_START.size if kind in (_CHANNELS, _DATA) else _CHUNK.size
        check_intact(size >= least, "HPF file", "a chunk is smaller than its header")
        check_complete(at + size, source.size, "HPF file")
        yield kind, content.data[at : at + size]
        at += size


def _pieces(chunk: memoryview, count: int) -> list[memoryview]:
    """Each channel's bytes, which a table of offsets and lengths locates."""
    end = _DATA_START.size + 8 * count
    check_intact(end <= len(chunk), "HPF file", "a chunk is too small for its channels")
    places = list(struct.iter_unpack("<II", chunk[_DATA_START.size : end]))
    fits = all(not size or end <= at <= len(chunk) - size for at, size in places)
    check_intact(fits, "HPF file", "some samples lie outside their chunk")
    return [chunk[at : at + size] for at, size in places]


def _channel(
    element: Element, position: int, chunks: list[list[memoryview]], source: SourceFile
) -> Channel:
    """Floats are in their unit; counts are multiplied by `DataScale`, and `DataOffset` is added."""

    def number(tag: str, otherwise: float) -> float:
        stated = leading_number(element.findtext(tag, "").strip())
        return otherwise if stated is None else stated

    index = int(number("DataIndex", position))
    coding = _TYPES.get(element.findtext("DataType", "float").strip().casefold())
    check_intact(coding, "HPF file", "a channel's samples are of an unknown type")
    check_intact(all(0 <= index < len(one) for one in chunks), "HPF file", "a channel is missing")
    kind, pieces = np.dtype(coding), [chunk[index] for chunk in chunks]
    check_intact(not any(len(one) % kind.itemsize for one in pieces), "HPF file", "a sample is cut")
    source.budget.spend_samples(sum(map(len, pieces)) // kind.itemsize)
    values = np.frombuffer(b"".join(pieces), kind).astype(np.float64)
    if kind.kind != "f":
        values = values * number("DataScale", 1) + number("DataOffset", 0)
    unit = unit_symbol(element.findtext("Unit"))
    return Channel(element.findtext("Name", ""), values, unit, number("PerChannelSampleRate", 0))


FORMAT = Format("a Delsys HPF file", _recognises, _read)
