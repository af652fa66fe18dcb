"""Axon ABF, versions 1 and 2."""

import shutil
import struct
from pathlib import Path

from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count
from service.readers.recording import Recording
from service.readers.signals.neo_streams import neo_channels
from service.readers.source import Source

_BLOCK = 512
_STRINGS, _DATA = 9, 10
_READ_BY_NEO = (0, 1, 2, 3, 5, _STRINGS, _DATA, 11, 15)


def _recognises(source: Source) -> bool:
    return source.head[:4] in (b"ABF ", b"ABF2") and not source.text


def _read(source: Source) -> Recording:
    from neo.rawio.axonrawio import AxonRawIO

    check_complete(_BLOCK, source.size, "ABF file")
    if source.head.startswith(b"ABF2"):
        _check_sections(source)
    else:
        _check_version1(source)
    reader = AxonRawIO(str(_without_date(source)))
    reader.parse_header()
    return Recording("abf", neo_channels(reader, source))


def _without_date(source: Source) -> Path:
    """A copy whose date is unset: neo refuses a file with an impossible one."""
    copy = Path(shutil.copyfile(source.path, source.scratch / "undated.abf"))
    with copy.open("r+b") as file:
        file.seek(16 if source.head.startswith(b"ABF2") else 20)
        file.write(bytes(4))
    return copy


def _check_sections(source: Source) -> None:
    """neo loops over as many entries as each section claims."""
    for index in _READ_BY_NEO:
        block, size, count = struct.unpack_from("<IIq", source.head, 76 + 16 * index)
        if index != _DATA:
            check_count(abs(count), "entries in one section of its header")
        length = size if index == _STRINGS else size * count
        check_complete(_BLOCK * block + length if count else 0, source.size, "ABF file")


def _check_version1(source: Source) -> None:
    n_samples, block, n_tags, n_sweeps = (
        struct.unpack_from("<i", source.head, at)[0] for at in (10, 40, 48, 96)
    )
    check_count(max(n_tags, n_sweeps), "tags or sweeps")
    width = 4 if source.head[100] else 2
    check_complete(_BLOCK * block + width * n_samples, source.size, "ABF file")


FORMAT = Format("an Axon ABF file", _recognises, _read)
