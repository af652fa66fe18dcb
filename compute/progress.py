"""The one callback through which long computations report progress and are cancelled."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Called with the fraction done, 0 to 1. It is cheap, and may raise `CancelledError`."""


def ignore_progress(fraction: float) -> None:
    """The default callback."""
