"""Polling a folder for recordings that have stopped growing. Nothing here writes to it."""

import fnmatch
import os
import re
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from api_schemas.reading import ReadOptions
from service.cli.ledger import digest
from service.readers import arriving
from service.readers.declaration import Format

_MOST_EXTENSIONS = 10  # Some folders are never quiet.
_PASSED_OVER = re.compile(
    r"""
    [.~].* | thumbs\.db | desktop\.ini | __MACOSX            # hidden, or an operating system's own
    | .*\.(tmp|temp|part|partial|filepart|crdownload|lock)   # the name of a copy under way
    | RECORDS | .*\.(atr|qrs|xws|tdms_index)                 # indexes and annotations: no samples
    """,
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Timing:
    interval_s: float
    """Between looks at the folder."""
    settle_s: float
    """How long a recording's files must stay unchanged."""
    patience_s: float
    """The same, for a recording that seems incomplete."""


@dataclass(eq=False)
class File:
    """A file as it is at present. When it changes, another `File` takes its place."""

    path: Path
    name: str
    """Its path within the watched folder."""
    stamp: tuple[int, int, int]
    since: float
    """When it was first seen so, by our own clock: a share's is another, and copies keep times."""
    not_before: float = 0
    refused: bool = False
    is_examined: bool = False
    header_format: Format | None = None

    def __post_init__(self) -> None:
        self.place = digest(self.name)
        self.version = digest(self.name, self.stamp)


Group = Sequence[File]
"""The files of one recording, its header first."""


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass
class Arrivals:
    folder: Path
    timing: Timing
    options: ReadOptions
    submitted: Container[str]
    """The versions of the files that have been submitted."""
    only: Sequence[str] = ()
    clock: Callable[[], float] = time.monotonic

    def __post_init__(self) -> None:
        self.files: dict[Path, File] = {}
        self.faults: set[str] = set()
        self._by_folder: dict[Path, list[File]] = {}
        self._looked_at = self.clock()

    def look(self) -> list[list[Group]]:
        """For each folder, the new recordings whose files have all settled, oldest first."""
        before, self.faults = self.files, set()
        self._looked_at = self.clock()
        self.files = {file.path: file for file in self._walk(self.folder, before)}
        self._by_folder = {}
        for file in sorted(self.files.values(), key=lambda file: (file.since, file.name)):
            self._by_folder.setdefault(file.path.parent, []).append(file)
        return [ready for files in self._by_folder.values() if (ready := list(self._ready(files)))]

    def is_new(self, file: File) -> bool:
        return not file.refused and file.version not in self.submitted

    def quiet_s(self, files: Sequence[File]) -> float:
        """For how long none of the files had changed, at the last look."""
        return self._looked_at - max(file.since for file in files)

    def beside(self, file: File) -> list[File]:
        """The files of its folder."""
        return self._by_folder[file.path.parent]

    def patience_left_s(self, files: Sequence[File]) -> float:
        """What is missing may be behind other files in a long copy, so they extend the wait."""
        patience_s = self.timing.patience_s
        own_s, folder_s = self.quiet_s(files), self.quiet_s(self.beside(files[0]))
        return min(patience_s - folder_s, _MOST_EXTENSIONS * patience_s - own_s)

    def copy(self, group: Group, folder: Path) -> list[Path] | None:
        """Copies that cannot change while they are checked and sent; None if the files have."""
        folder.mkdir(parents=True)
        copies = [Path(shutil.copyfile(file.path, folder / file.path.name)) for file in group]
        return copies if all(_stamp(file.path.stat()) == file.stamp for file in group) else None

    def put_off(self, group: Group, seconds: float) -> None:
        """Leave a recording alone for a while, unless one of its files changes."""
        for file in group:
            file.not_before = self._looked_at + seconds

    def _walk(self, folder: Path, before: dict[Path, File]) -> Iterator[File]:
        try:
            with os.scandir(folder) as listing:
                entries = [entry for entry in listing if not _PASSED_OVER.fullmatch(entry.name)]
        except OSError as error:
            self._note(folder, error)
            return
        for entry in entries:
            path = Path(entry.path)
            try:
                if entry.is_dir(follow_symlinks=False):
                    yield from self._walk(path, before)
                elif entry.is_file():
                    known, stamp = before.get(path), _stamp(path.stat())
                    if known is None or known.stamp != stamp:
                        known = File(
                            path, path.relative_to(self.folder).as_posix(), stamp, self.clock()
                        )
                    yield known
            except FileNotFoundError:
                continue
            except OSError as error:
                self._note(path, error)

    def _ready(self, files: Sequence[File]) -> Iterator[Group]:
        due = {
            file
            for file in files
            if self.is_new(file) and self._is_settled(file) and file.not_before <= self._looked_at
        }
        if not due:
            return
        # A file of the same base name may be a header of which too little has come to know it.
        growing = {file.path.stem.casefold() for file in files if not self._is_settled(file)}
        for group in self._grouped(files, due):
            if due.isdisjoint(group) or any(one.path.stem.casefold() in growing for one in group):
                continue
            if not self.only or any(map(self._is_wanted, group)):
                yield group
            else:
                for file in group:
                    file.refused = True

    def _grouped(self, files: Sequence[File], due: set[File]) -> Iterator[Group]:
        """Headers with their companions, and then the files that no header claims."""
        paths, due_paths = [file.path for file in files], [file.path for file in due]
        by_stem = defaultdict(list)
        for path in paths:
            by_stem[path.stem.casefold()].append(path)
        taken: set[File] = set()
        for file in files:
            try:
                if not file.is_examined:
                    file.header_format = arriving.header_format(file.path, self.options)
                    file.is_examined = True
                # A folder may hold thousands of old headers. Few files can be new to them.
                is_old = file.version in self.submitted
                if file.header_format and (not is_old or self._companions(file, due_paths)):
                    alike = by_stem[file.path.stem.casefold()]  # Usually enough, and far fewer.
                    group = [
                        file,
                        *(self._companions(file, alike) or self._companions(file, paths)),
                    ]
                    taken.update(group)
                    yield group
            except OSError as error:
                self._note(file.path, error)
                taken.add(file)
        yield from ([file] for file in files if file not in taken)

    def _companions(self, header: File, paths: Sequence[Path]) -> list[File]:
        assert header.header_format is not None
        others = [path for path in paths if path is not header.path]
        found = arriving.companions(header.path, header.header_format, others, self.options)
        return [self.files[path] for path in found]

    def _is_settled(self, file: File) -> bool:
        return self.quiet_s([file]) >= self.timing.settle_s

    def _is_wanted(self, file: File) -> bool:
        names = file.name.casefold(), file.path.name.casefold()
        return any(fnmatch.filter(names, pattern.casefold()) for pattern in self.only)

    def _note(self, path: Path, error: OSError) -> None:
        self.faults.add(f"{path} cannot be read: {error.strerror}.")
