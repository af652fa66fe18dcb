"""Doubts that travel with a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning: a stable snake_case `code` for programs, and a sentence for people."""

    code: str
    message: str
