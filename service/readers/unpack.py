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
from service.readers.source import SourceFile

_DEEPEST = 3
_CHUNK = 1 << 20
_LONGEST_ENDING = 66_000
_BYTES_PER_ENTRY = 1000
_CLUTTER = {"thumbs.db", "desktop.ini"}


def unpack(source: SourceFile, disk: Budget, depth: int = 0) -> Iterator[SourceFile]:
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


def _is_document(source: SourceFile) -> bool:
    names = _checked_names(source)
    arrays = bool(names) and all(name.endswith(".npy") for name in names)
    return arrays or "[Content_Types].xml" in names or "mimetype" in names


def _checked_names(source: SourceFile) -> list[str]:
    """The members of a zip, workbook or NPZ file, if they can be read within bounds."""
    with source.path.open("rb") as file:
        file.seek(max(0, source.size - _LONGEST_ENDING))
        tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    if end < 0 or len(tail) < end + 22:
        raise UnreadableFileError("The zip archive or workbook is truncated. Copy it again.")
    # The size of the table of contents, which zipfile would load whole; Zip64 states it earlier.
    is_zip64 = tail[:end][-20:].startswith(b"PK\x06\x07")
    size = tail[end - 36 : end - 28] if is_zip64 else tail[end + 12 : end + 16]
    check_count(
        int.from_bytes(size, "little"), "bytes of file names", _BYTES_PER_ENTRY * MOST_FILES
    )
    with zipfile.ZipFile(source.path) as archive:
        members = archive.infolist()
    check_count(len(members), "files", MOST_FILES)
    if any(member.flag_bits & 1 for member in members):
        raise UnreadableFileError("The zip archive is encrypted. Send it without a password.")
    # The other methods inflate without bound in a single step.
    if any(one.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for one in members):
        raise UnknownFormatError("The zip archive is compressed by a method other than deflate.")
    return [member.filename for member in members]


def _gunzip(source: SourceFile, disk: Budget) -> Iterator[SourceFile]:
    try:
        with gzip.open(source.path) as packed:
            path = _copy(packed, source.scratch, disk)
    except EOFError as error:
        raise UnreadableFileError("The gzip file is truncated. Copy it again.") from error
    name = source.full_name
    yield replace(_at(source, path), full_name=name[:-3] if name[-3:].lower() == ".gz" else name)


def _unzip(source: SourceFile, disk: Budget) -> Iterator[SourceFile]:
    with zipfile.ZipFile(source.path) as archive:
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        if not members:
            raise UnreadableFileError("The zip archive is empty.")
        disk.check(sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as packed:
                path = _copy(packed, source.scratch, disk)
            name = f"{source.full_name}/{member.filename}"
            yield replace(_at(source, path), full_name=name, archived=True)


def _at(source: SourceFile, path: Path) -> SourceFile:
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
