"""Reading the user's own files, so that a damaged one cannot end the caller's process."""

import atexit
import hashlib
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingChange
from service.jobs.failures import fatal_file_problem
from service.jobs.provenance import combined_hash
from service.local.jobs import HeldRecording
from service.local.processes import ChildDiedError, Children
from service.readers.upload import UploadedFile, read_recordings
from service.settings import MEGABYTE, Settings
from service.storage.descriptions import describe
from service.storage.ids import now

_HEAD_BYTES = 65_536


def as_uploads(paths: Sequence[Path]) -> list[UploadedFile]:
    return [UploadedFile(path.as_posix(), path.absolute()) for path in paths]


def most_bytes() -> int:
    return int(Settings().max_unpacked_mb * MEGABYTE)


def read_here(
    files: Sequence[UploadedFile], options: ReadOptions, naming: RecordingChange
) -> list[HeldRecording]:
    """Read in this process, which a damaged binary file may crash."""
    found = read_recordings(files, options, most_bytes())
    hashes = [_sha256(file.path) for file in files]
    if len(found) != len(files):
        hashes = [combined_hash(hashes)] * len(found)
    named = {"name": naming.name, "labels": naming.labels or {}}
    return [
        HeldRecording(describe(one, sha256, now()).model_copy(update=named), one)
        for one, sha256 in zip(found, hashes, strict=True)
    ]


def read_safely(
    paths: Sequence[Path], options: ReadOptions, naming: RecordingChange
) -> list[HeldRecording]:
    """Read text here, and anything else in a child, since compiled parsers can crash."""
    files = as_uploads(paths)
    if all(map(_is_text, paths)):
        return read_here(files, options, naming)
    try:
        return _reader(os.getpid()).call(read_here, files, options, naming)
    except ChildDiedError as error:
        raise fatal_file_problem(killed=error.killed) from None


@cache
def _reader(process_id: int) -> Children:
    """It is kept for the next file. A fork of this process gets one of its own."""
    reader = Children(1)
    atexit.register(lambda: reader.close() if os.getpid() == process_id else None)
    return reader


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        return b"\0" not in file.read(_HEAD_BYTES)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
