"""Takes files out of zip and gzip, into a scratch folder and under names of our own."""

import gzip
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

from service.readers.limits import MOST_FILES, Budget, check_count
from service.readers.recording import UnknownFormatError, UnreadableFileError
from service.readers.source import Source

_DEEPEST = 3
_CHUNK = 1 << 20
_CLUTTER = {"thumbs.db", "desktop.ini"}


def unpack(source: Source, disk: Budget, depth: int = 0) -> Iterator[Source]:
    """The file itself, or what it holds. Workbooks and NPZ files stay whole."""
    if source.head.startswith(b"\x1f\x8b\x08"):
        contents = _gunzip(source, disk)
    elif source.head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not _is_document(source):
        contents = _unzip(source, disk)
    else:
        yield source
        return
    if depth == _DEEPEST:
        raise UnreadableFileError(f"Archives are nested more than {_DEEPEST} deep. Unpack them.")
    for content in contents:
        yield from unpack(content, disk, depth + 1)


def _is_document(source: Source) -> bool:
    if not zipfile.is_zipfile(source.path):
        raise UnreadableFileError(
            "The zip archive or workbook is truncated: its table of contents is missing."
        )
    with zipfile.ZipFile(source.path) as archive:
        names = archive.namelist()
    check_count(len(names), "files", MOST_FILES)
    arrays = bool(names) and all(name.endswith(".npy") for name in names)
    return arrays or "[Content_Types].xml" in names or "mimetype" in names


def _gunzip(source: Source, disk: Budget) -> Iterator[Source]:
    try:
        with gzip.open(source.path) as packed:
            path = _copy(packed, source.scratch, disk)
    except EOFError as error:
        raise UnreadableFileError("The gzip file is truncated. Copy it again.") from error
    name = source.full_name
    yield replace(_at(source, path), full_name=name[:-3] if name[-3:].lower() == ".gz" else name)


def _unzip(source: Source, disk: Budget) -> Iterator[Source]:
    with zipfile.ZipFile(source.path) as archive:
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        if not members:
            raise UnreadableFileError("The zip archive is empty.")
        disk.check(sum(member.file_size for member in members))
        for member in members:
            if member.flag_bits & 1:
                raise UnreadableFileError("The zip archive is encrypted. Send it without password.")
            # The other methods inflate without bound in a single step.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise UnknownFormatError("The zip archive uses a method other than deflate.")
            with archive.open(member) as packed:
                path = _copy(packed, source.scratch, disk)
            name = f"{source.full_name}/{member.filename}"
            yield replace(_at(source, path), full_name=name, archived=True)


def _at(source: Source, path: Path) -> Source:
    return replace(source, path=path, warnings=[], cache={})


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    *folders, name = member.filename.replace("\\", "/").split("/")
    hidden = name.startswith((".", "~$")) or name.casefold() in _CLUTTER
    return hidden or not name or "__MACOSX" in folders


def _copy(packed: IO[bytes] | gzip.GzipFile, folder: Path, disk: Budget) -> Path:
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        while chunk := packed.read(_CHUNK):
            disk.spend(len(chunk))
            file.write(chunk)
    return Path(file.name)
