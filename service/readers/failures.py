"""Whose failure it is when reading raises: the file's, the server's, or a fault of the reader.

One rule decides: a failure belongs to the code that raised it. What a third-party parser raises is
its refusal of the file. Our own code refuses a file only by raising `UnreadableFileError`, so
anything else that it raises, itself or through NumPy, is a fault in myoserve.
"""

import errno
import logging
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from service.readers.recording import FileTooLargeError, ReaderFaultError, UnreadableFileError

logger = logging.getLogger(__name__)
# These libraries log pieces of the files that they fail on.
logging.getLogger("igor2").setLevel(logging.CRITICAL)
logging.getLogger("pyxdf").setLevel(logging.CRITICAL)

_PARSERS = (
    *("bioread", "defusedxml", "edfio", "h5py", "igor2", "matio", "neo", "nptdms", "openpyxl"),
    *("pydicom", "pyxdf", "wfdb"),
    *("numpy.lib.format", "numpy.lib._format_impl", "scipy.io", "scipy.sparse"),
    *("_csv", "gzip", "json", "orjson", "pydantic_core", "zipfile", "zlib"),
)
"""The packages and modules that are handed a file's contents to parse or to validate."""
_OWN_PACKAGES = ("api_schemas", "compute", "service")
_SERVER_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.EROFS)


@contextmanager
def reporting_failures(title: str) -> Iterator[None]:
    """Raise only `UnreadableFileError`, unless the server is out of disk or file handles.

    The messages of other exceptions and of warnings are dropped, even from the traceback and the
    log: they quote headers, and headers name patients.

    Parameters
    ----------
    title
        What the file is taken for, such as "an EDF file".

    Raises
    ------
    FileTooLargeError
        If memory runs out.
    ReaderFaultError
        If our own code fails. The exception's type and frames are logged.
    UnreadableFileError
        If a reader or a parser refuses the file.
    """
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except UnreadableFileError as error:
        raise error from None
    except MemoryError:
        raise FileTooLargeError("The file needs more memory than the server has.") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _SERVER_FAULTS:
            raise
        if _is_parser_refusal(error):
            raise UnreadableFileError(
                f"The file looks like {title}, but is truncated or damaged. "
                "Copy or export it again."
            ) from None
        _log_fault(error)
        raise ReaderFaultError(
            f"The reader failed while reading the file as {title}. This is a fault in myoserve, "
            "and the file may be sound. The log has its place: please report it. Meanwhile, an "
            "export in another format may read."
        ) from None


def _is_parser_refusal(error: Exception) -> bool:
    """Whether a parser ran below our innermost frame, or the exception is of a parser's class.

    The class speaks for parsers written in C, which leave no frame. A parser that cannot be
    imported has not seen the file.
    """
    if isinstance(error, ImportError):
        return False
    frames = traceback.walk_tb(error.__traceback__)
    modules = [
        *(frame.f_globals.get("__name__", "") for frame, _ in frames),
        type(error).__module__,
    ]
    known = (module for module in reversed(modules) if _is_in(module, _PARSERS + _OWN_PACKAGES))
    return _is_in(next(known, ""), _PARSERS)


def _is_in(module: str, packages: tuple[str, ...]) -> bool:
    return any(f"{module}.".startswith(f"{package}.") for package in packages)


def _log_fault(error: Exception) -> None:
    """Without `exc_info`, from which any handler but the server's own would print the message."""
    frames = [
        f"{frame.filename}:{frame.lineno} {frame.name}"
        for frame in traceback.extract_tb(error.__traceback__)
    ]
    fields = {"exception": type(error).__name__, "traceback": frames}
    logger.error("reader_failed", extra={"fields": fields})
