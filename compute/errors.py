"""The errors that myoserve raises on purpose, all under one root."""

from collections.abc import Iterator
from contextlib import contextmanager


class MyoserveError(Exception):
    """The root of every deliberate error: catch it to catch them all.

    Its message is written for the user. Any other exception is a fault in the program.
    """


class InputError(MyoserveError):
    """The input cannot be analysed.

    Parameters
    ----------
    message : str
        What was received, and what would be right.
    parameter : str
        The input at fault as a path, such as ``band_hz`` or ``electrodes/2/x_mm``, or empty for the
        whole. It is kept as an attribute of the same name.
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
    """Attribute any `InputError` of a ``with`` block to one input.

    Parameters
    ----------
    parameter : str
        The caller's name for that input. It replaces the error's own `parameter`.

    Raises
    ------
    InputError
        The block's own, with its message unchanged.

    Examples
    --------
    >>> try:
    ...     with blaming("band_hz"):
    ...         raise InputError("The band is empty.")
    ... except InputError as error:
    ...     print(error.parameter)
    band_hz
    """
    try:
        yield
    except InputError as error:
        error.parameter = parameter
        raise
