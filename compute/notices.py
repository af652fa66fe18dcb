"""Warnings that travel with a result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Severity = Literal["serious", "caution", "note"]
"""How far a warning should shake trust in the result, the worst first."""
ADVICE: dict[Severity, str] = {
    "serious": "do not quote the headline figures",
    "caution": "look at the plot first",
    "note": "what was done or assumed",
}
"""What each severity tells a reader, the worst first."""


@dataclass(frozen=True)
class Notice:
    """A warning: a reason to read a result with care.

    Attributes
    ----------
    code : str
        A stable snake_case name, for programs.
    message : str
        A sentence or two for people: what was seen, and what to do about it.
    severity : Severity
        "serious": do not quote the headline figures. "caution": look at the plot first. "note":
        what was done or assumed, or what nearly every sound recording raises.
    """

    code: str
    message: str
    severity: Severity = "caution"


def worst_first(notices: Iterable[Notice]) -> list[Notice]:
    """Warnings in order of severity.

    Parameters
    ----------
    notices : Iterable[Notice]
        The warnings. Their order is kept within a severity.

    Returns
    -------
    list[Notice]
        The serious ones, then the cautions, then the notes.
    """
    return sorted(notices, key=lambda one: list(ADVICE).index(one.severity))


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """One warning for each code, the worst first.

    Parameters
    ----------
    notices : Iterable[Notice]
        The warnings, in the order that they arose. That order is kept within a severity.

    Returns
    -------
    list[Notice]
        Warnings that share a code become one, with their worst severity and all their messages.

    Examples
    --------
    >>> given = [Notice("a", "One.", "note"), Notice("b", "Two.", "serious"), Notice("a", "Three.")]
    >>> [(one.code, one.message, one.severity) for one in merged(given)]
    [('b', 'Two.', 'serious'), ('a', 'Three. One.', 'caution')]
    """
    by_code: dict[str, list[Notice]] = {}
    for notice in worst_first(notices):
        by_code.setdefault(notice.code, []).append(notice)
    return [
        Notice(code, " ".join(dict.fromkeys(one.message for one in alike)), alike[0].severity)
        for code, alike in by_code.items()
    ]


def worst(severities: Iterable[str]) -> Severity | None:
    """The worst of some severities.

    Parameters
    ----------
    severities : Iterable[str]
        Those of a result's warnings, in any order.

    Returns
    -------
    Severity or None
        None if there are none.

    Examples
    --------
    >>> worst(["note", "caution"])
    'caution'
    """
    given = set(severities)
    return next((severity for severity in ADVICE if severity in given), None)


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
