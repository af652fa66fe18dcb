"""Files that are still arriving in a folder: which belong together, and whether more may come.

Only the readers of formats with companions are called. None of them runs a compiled parser.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from api_schemas.reading import ReadOptions
from service.readers.declaration import Format
from service.readers.failures import reporting_failures
from service.readers.limits import Budget
from service.readers.recording import FileTooLargeError, UnreadableFileError
from service.readers.registry import FORMATS
from service.readers.source import SourceFile

_LARGEST_HEADER_BYTES = 2**20
_MEMORY_BYTES = 2**30
_SIGNS_OF_MORE = ("length_differs", "companion_missing", "checksum_mismatch")


def header_format(path: Path, options: ReadOptions) -> Format | None:
    """The file's format, if it is a header whose samples are in other files."""
    source = _source(path, options)
    with _unless_unreadable():
        if 0 < source.size <= _LARGEST_HEADER_BYTES:
            return next(
                (one for one in FORMATS if _needs_others(one) and one.recognises(source)), None
            )
    return None


def companions(
    header: Path, found: Format, others: Sequence[Path], options: ReadOptions
) -> list[Path]:
    """Those that the header names. Any other file in the folder may be another patient's."""
    assert found.companions is not None
    with _unless_unreadable():
        sources = [_source(other, options) for other in others]
        return [one.path for one in found.companions(_source(header, options), sources)]
    return []


def seems_incomplete(files: Sequence[Path], options: ReadOptions) -> bool:
    """Whether a file is empty, lacks its header, or has less than its header promises.

    `files` are a file and its companions, in a folder of their own that may be written to.
    """
    source, *others = (_source(path, options) for path in files)
    found = header_format(source.path, options)
    try:
        with reporting_failures("a recording"):
            if not all(one.size for one in (source, *others)):
                return True
            if found is None:
                return _is_bare_text(source) or any(
                    one.orphan and one.orphan(source) for one in FORMATS
                )
            assert found.companions is not None
            source.companions = found.companions(source, others)
            warnings = [*found.read(source).warnings, *source.warnings]
            return any(warning.code in _SIGNS_OF_MORE for warning in warnings)
    except FileTooLargeError:
        return False
    except UnreadableFileError:
        return True


def _is_bare_text(source: SourceFile) -> bool:
    """Numbers with no heading, as CardioLab's samples are, however few their columns."""
    first_line = source.head.partition(b"\n")[0]
    return source.name.casefold().endswith(".txt") and not first_line.strip(b"0123456789.- \t\r")


def _needs_others(candidate: Format) -> bool:
    """A format whose companion means nothing alone. TDMS, with its optional index, is not one."""
    return bool(candidate.companions and candidate.orphan)


def _source(path: Path, options: ReadOptions) -> SourceFile:
    budget = Budget(_MEMORY_BYTES)
    return SourceFile(path.name, path, options, budget, path.parent, among_unrelated=True)


@contextmanager
def _unless_unreadable() -> Iterator[None]:
    """The server says what is wrong with such a file. Failing to open one is passed on."""
    failure = None
    with suppress(UnreadableFileError), reporting_failures("a header"):
        try:
            yield
        except OSError as error:
            failure = error
    if failure:
        raise failure
