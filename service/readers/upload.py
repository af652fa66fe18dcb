"""From the files of an upload to its recordings."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from api_schemas.reading import ReadOptions
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.failures import reporting_failures
from service.readers.limits import MOST_FILES, Budget, check_count
from service.readers.options import WatchedOptions, honoured
from service.readers.recording import Recording, UnknownFormatError, UnreadableFileError
from service.readers.registry import FORMATS, TABLE_KINDS
from service.readers.signals.table import read_signal_table
from service.readers.source import SourceFile
from service.readers.tables import read_table
from service.readers.tidy import tidy
from service.readers.unknown import describe_unknown
from service.readers.unpack import unpack


@dataclass(frozen=True)
class UploadedFile:
    name: str
    """As the client gave it: perhaps empty, perhaps hostile. It only pairs companion files."""
    path: Path


def read_recordings(
    files: Sequence[UploadedFile], options: ReadOptions, max_bytes: int
) -> list[Recording]:
    """One recording per independent file or set of companions, in the order of the upload.

    `max_bytes` bounds the unpacked files, and likewise the samples decoded from them.
    """
    with tempfile.TemporaryDirectory(prefix="myoserve-") as scratch:
        memory = Budget(max_bytes)
        watched = WatchedOptions.model_construct(**options.model_dump())
        uploaded = [
            SourceFile(file.name, file.path, watched, memory, Path(scratch)) for file in files
        ]
        sources = _unpacked(uploaded, Budget(max_bytes))
        return _read_all(_grouped(sources), sources, watched)


def _unpacked(uploaded: list[SourceFile], disk: Budget) -> list[SourceFile]:
    sources: list[SourceFile] = []
    for file in uploaded:
        with _naming(file, uploaded), reporting_failures("an archive"):
            for source in unpack(file, disk):
                if source is file:
                    disk.spend(file.size)
                sources.append(source)
                check_count(len(sources), "files", MOST_FILES)
    if not sources:
        raise UnreadableFileError("The upload holds no file.")
    return sources


def _grouped(sources: list[SourceFile]) -> dict[SourceFile, Format | None]:
    """The format of each file that is not another's companion."""
    formats: dict[SourceFile, Format | None] = {}
    taken: set[SourceFile] = set()
    for source in sources:
        if source in taken:
            continue
        with _naming(source, sources):
            formats[source] = found = _recognise(source)
            if found and found.companions:
                others = [other for other in sources if other is not source]
                others.sort(key=lambda other: other.folder != source.folder)
                with reporting_failures(found.title):
                    source.companions = found.companions(source, others)
                taken.update(source.companions)
    return {source: found for source, found in formats.items() if source not in taken}


def _recognise(source: SourceFile) -> Format | None:
    with reporting_failures("text or a workbook"):
        _ = source.text
    for candidate in FORMATS:
        with reporting_failures(candidate.title):
            if source.size and candidate.recognises(source):
                return candidate
    return None


def _read_all(
    formats: dict[SourceFile, Format | None], sources: list[SourceFile], options: WatchedOptions
) -> list[Recording]:
    """Notes and pictures in an archive are passed over, provided that it holds a recording."""
    recordings, passed_over = [], []
    for source, found in formats.items():
        try:
            with _naming(source, sources), reporting_failures(found.title if found else "a table"):
                options.begin(source)
                recording = found.read(source) if found else _plain(source)
                recordings.append(tidy(honoured(recording, options), source))
        except UnreadableFileError as error:
            if not (source.archived and (isinstance(error, UnknownFormatError) or not source.size)):
                raise
            passed_over.append(error)
        source.release()
    if not recordings:
        raise passed_over[0] if passed_over else UnreadableFileError("No file holds a recording.")
    if not passed_over:
        return recordings
    message = f"{len(passed_over)} file(s) of the archive are in no known format and were skipped."
    notice = Notice("files_skipped", message, "note")
    return [replace(one, warnings=(*one.warnings, notice)) for one in recordings]


def _plain(source: SourceFile) -> Recording:
    """A file that no format claims is a table, or nothing that can be read."""
    if not source.head.strip(b"\xef\xbb\xbf\xff\xfe") or source.text.data.isspace():
        raise UnreadableFileError("The file is empty.")
    hints = (one.orphan(source) for one in FORMATS if one.orphan)
    if not source.text and (hint := next(filter(None, hints), None)):
        raise UnreadableFileError(hint)
    if description := describe_unknown(source):
        raise UnknownFormatError(description)
    table = read_table(source.text, source, header_line=source.options.header_line)
    source.warnings.extend(table.warnings)
    holds = source.options.holds
    for kind in TABLE_KINDS:
        if kind.holds == holds or (holds is None and kind.claims(table)):
            return kind.read(table, source)
    source.release()
    return read_signal_table(table, source)


@contextmanager
def _naming(source: SourceFile, among: list[SourceFile]) -> Iterator[None]:
    """Say which of several files is at fault: by position, since its name may be a patient's."""
    try:
        yield
    except UnreadableFileError as error:
        if len(among) == 1:
            raise
        raise type(error)(f"File {among.index(source) + 1} of {len(among)}: {error}") from None
