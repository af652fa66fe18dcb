"""The errors that myoserve raises on purpose, all under one root."""

from collections.abc import Iterator
from contextlib import contextmanager


class MyoserveError(Exception):
    """The root of every deliberate error. Its message is written for the user."""


class InputError(MyoserveError):
    """The input cannot be analysed.

    The message gives what was received and what would be right. `parameter` names the input at
    fault as a path, such as ``band_hz`` or ``electrodes/2/x_mm``, or is empty for the whole.
    """

    def __init__(self, message: str, parameter: str = "") -> None:
        super().__init__(message)
        self.parameter = parameter


class DivergenceError(MyoserveError):
    """A numerical method left the range in which its answer means anything."""


class CancelledError(MyoserveError):
    """Raised by a progress callback to stop the computation that called it."""


@contextmanager
def blaming(parameter: str) -> Iterator[None]:
    """Attribute any `InputError` of the block to `parameter`, the caller's name for that input."""
    try:
        yield
    except InputError as error:
        error.parameter = parameter
        raise
