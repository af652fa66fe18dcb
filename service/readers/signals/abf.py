"""Axon ABF, versions 1 and 2."""

import shutil
import struct
from pathlib import Path

from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count
from service.readers.recording import Recording
from service.readers.signals.abf1 import BLOCK, EPISODIC, version1_channels
from service.readers.signals.neo_streams import neo_channels
from service.readers.source import Source

_DATE_AT, _SECTIONS_AT = 16, 76
_STRINGS, _DATA = 9, 10
_READ_BY_NEO = (0, 1, 2, 3, 5, _STRINGS, _DATA, 11, 15)


def _recognises(source: Source) -> bool:
    return source.head[:4] in (b"ABF ", b"ABF2") and not source.text


def _read(source: Source) -> Recording:
    if source.head.startswith(b"ABF "):
        return Recording("abf", version1_channels(source))
    from neo.rawio.axonrawio import AxonRawIO

    check_complete(BLOCK, source.size, "ABF file")
    _check_sections(source)
    reader = AxonRawIO(str(_mended(source)))
    reader.parse_header()
    return Recording("abf", neo_channels(reader, source))


def _mended(source: Source) -> Path:
    """A copy that neo takes: without a date, which may be impossible, and marked as episodic.

    Every mode keeps its sweeps in the same table, but neo refuses the oscilloscope's mode and
    rescales the lengths of event-driven sweeps.
    """
    copy = Path(shutil.copyfile(source.path, source.scratch / "mended.abf"))
    protocol = BLOCK * struct.unpack_from("<I", source.head, _SECTIONS_AT)[0]
    with copy.open("r+b") as file:
        file.seek(_DATE_AT)
        file.write(bytes(4))
        file.seek(min(protocol, source.size))
        file.write(struct.pack("<h", EPISODIC))
    return copy


def _check_sections(source: Source) -> None:
    """neo loops over as many entries as each section claims."""
    for index in _READ_BY_NEO:
        block, size, count = struct.unpack_from("<IIq", source.head, _SECTIONS_AT + 16 * index)
        if index != _DATA:
            check_count(abs(count), "entries in one section of its header")
        length = size if index == _STRINGS else size * count
        check_complete(BLOCK * block + length if count else 0, source.size, "ABF file")


FORMAT = Format("an Axon ABF file", _recognises, _read)
