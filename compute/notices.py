"""Warnings that travel with a result."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning: a reason to read a result with care.

    Attributes
    ----------
    code : str
        A stable snake_case name, for programs.
    message : str
        A sentence or two for people: what was seen, and what to do about it.
    """

    code: str
    message: str


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few of a list of names, for a message.

    Parameters
    ----------
    names : Sequence[str]
        The names, in the order to show them.
    most : int
        How many to show. The rest are only counted.

    Returns
    -------
    str
        The names, joined by commas.

    Examples
    --------
    >>> listed(["a", "b", "c", "d"], most=2)
    'a, b and 2 more'
    """
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")
