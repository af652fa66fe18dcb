"""The files of a study, sorted into recordings so that each is read, or fails, on its own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from api_schemas.reading import ReadOptions
from service.readers.failures import reporting_failures
from service.readers.limits import Budget
from service.readers.recording import FileTooLargeError, UnreadableFileError
from service.readers.registry import FORMATS
from service.readers.source import SourceFile
from service.readers.unpack import unpack
from service.readers.upload import UploadedFile


@dataclass(frozen=True)
class FileGroup:
    """A file and its companions, to be given to `read_recordings` together."""

    files: Sequence[UploadedFile]
    error: str | None = None
    """Why an archive could not be opened."""

    @property
    def names(self) -> list[str]:
        return [file.name for file in self.files]


def group_files(
    files: Sequence[UploadedFile],
    options: ReadOptions,
    scratch: Path,
    max_bytes: int,
    with_companions: bool = True,
) -> list[FileGroup]:
    """Unpack archives into `scratch`, which the caller erases, and pair files with companions.

    Raises
    ------
    FileTooLargeError
        If the archives hold more than `max_bytes` together.
    """
    disk = Budget(max_bytes)
    errors: dict[SourceFile, str | None] = {}
    for file in files:
        source = SourceFile(file.name, file.path, options, disk, scratch)
        try:
            with reporting_failures("an archive"):
                errors |= dict.fromkeys(list(unpack(source, disk)))
        except FileTooLargeError:
            raise
        except UnreadableFileError as error:
            errors[source] = str(error)
    sources = [source for source, error in errors.items() if error is None]
    taken: set[SourceFile] = set()
    for source in sources:
        if with_companions and source not in taken:
            source.budget = Budget(max_bytes)
            source.companions = _companions(source, sources)
            taken.update(source.companions)
    return [
        FileGroup(
            [UploadedFile(one.full_name, one.path) for one in (main, *main.companions)], error
        )
        for main, error in errors.items()
        if main not in taken
    ]


def _companions(source: SourceFile, sources: Sequence[SourceFile]) -> Sequence[SourceFile]:
    """None are looked for in other folders, where a file of the same name is another subject's."""
    others = [one for one in sources if one is not source and one.folder == source.folder]
    try:
        for candidate in FORMATS:
            # A file that is refused here is refused again when it is read, and gets its row.
            with suppress(UnreadableFileError), reporting_failures(candidate.title):
                if others and candidate.companions and source.size and candidate.recognises(source):
                    return candidate.companions(source, others)
        return ()
    finally:
        for one in (source, *others):
            one.release()
