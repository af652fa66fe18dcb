"""Which of the user's files make up a study."""

import os
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from compute.errors import InputError
from service.readers.recording import UnreadableFileError

_CLUTTER = ("thumbs.db", "desktop.ini", "__macosx", "__pycache__")
_NEVER_DATA = (".png", ".svg", ".html", ".pdf", ".md", ".py", ".ipynb", ".r", ".m", ".sh")


def require_readable(path: Path) -> None:
    try:
        path.open("rb").close()
    except OSError as error:
        raise UnreadableFileError(f"{path} cannot be read: {error.strerror}.") from None


def study_files(given: Sequence[Path], manifest: Path | None) -> list[Path]:
    """The files given, and those in and below the folders given, each once, less the manifest.

    In a folder, hidden files, figures, scripts and the table of an earlier study are passed over.
    """
    found: dict[Path, Path] = {}
    for path in given:
        for file in _within(path) if path.is_dir() else [path]:
            require_readable(file)
            found.setdefault(file.absolute(), file)
    if manifest:
        require_readable(manifest)
    files = [file for file in found.values() if not (manifest and file.samefile(manifest))]
    if not files:
        raise InputError(f"There is no file to analyse in {', '.join(map(str, given)) or 'data'}.")
    return files


def _within(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(filter(_is_shown, folders))
        for path in (Path(parent, name) for name in sorted(filter(_is_shown, names))):
            if path.is_file() and path.suffix.lower() not in _NEVER_DATA and not _is_result(path):
                yield path


def _is_shown(name: str) -> bool:
    return not name.startswith((".", "~$")) and name.casefold() not in _CLUTTER


def _is_result(path: Path) -> bool:
    """Whether this is a table of findings, by a heading that no recording has."""
    heading = b"worst_severity"
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if path.suffix.lower() == ".csv":
            with path.open("rb") as file:
                return heading in file.readline(65_536)
        if path.suffix.lower() == ".xlsx":
            with zipfile.ZipFile(path) as book:
                parts = {"xl/sharedStrings.xml", "xl/worksheets/sheet1.xml"} & {*book.namelist()}
                return any(heading in book.open(part).read(65_536) for part in parts)
    return False


def with_paths(records: list[dict[str, Any]], files: Sequence[Path]) -> list[dict[str, Any]]:
    """Add the column `file` to a study's rows, in which the service knows only a file's number.

    The numbers count recordings, so they tell nothing where archives or companions were given.
    """
    numbers = {record["file_number"] for record in records} - {None}
    one_each = numbers == set(range(1, len(files) + 1))
    if not (files and one_each) or "file" in records[0] or any(map(_is_zip, files)):
        return records
    paths = {number: str(file) for number, file in enumerate(files, 1)}
    return [record | {"file": paths.get(record["file_number"])} for record in records]


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() not in (".xlsx", ".npz") and zipfile.is_zipfile(path)
