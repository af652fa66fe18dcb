"""Doubts that travel with a result."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning: a stable snake_case `code` for programs, and a sentence for people."""

    code: str
    message: str


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, for a message."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
