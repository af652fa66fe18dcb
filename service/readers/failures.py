"""The one place where whatever a format's library raises becomes a message for the user."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from service.readers.recording import FileTooLargeError, UnreadableFileError

_SERVER_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.EROFS)


@contextmanager
def translated(title: str) -> Iterator[None]:
    """Raise only `UnreadableFileError`, unless the server itself is at fault.

    A library's own messages and warnings are dropped, even from the traceback: they quote
    headers, and headers name patients.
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
        raise UnreadableFileError(
            f"The file looks like {title}, but is truncated or damaged. Copy or export it again."
        ) from None
