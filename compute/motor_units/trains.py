"""Discharge trains: their repair, their checks, and the screening of their intervals."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.errors import InputError
from compute.notices import Notice, listed
from compute.statistics import median

Epoch = tuple[float, float]
"""A start and an end, in seconds. Both belong to it."""

SAME_TIME_S = 1e-7
"""Times closer than this are one time: rounding alone can set them apart."""

LONGEST_USUAL_INTERVAL_S = 5.0
"""No motor unit fires this slowly, but its intervals in ms or in samples are all larger numbers."""


@dataclass(frozen=True)
class Train:
    """The discharge times of one motor unit.

    Attributes
    ----------
    id : str
        The unit's name. A paired test matches units by it.
    times_s : FloatArray
        The times, in seconds. `estimate_stage_index` sorts them and drops repeats, with a warning.
    """

    id: str
    times_s: FloatArray

    def within(self, epoch_s: Epoch) -> FloatArray:
        """The times, which must be in order, that fall in the epoch."""
        start = np.searchsorted(self.times_s, epoch_s[0], side="left")
        return self.times_s[start : np.searchsorted(self.times_s, epoch_s[1], side="right")]


def clean_trains(trains: Sequence[Train], where: str) -> tuple[list[Train], list[Notice]]:
    """Put each train in order and merge its repeated times. `where` names them in messages."""
    if repeated := [name for name, n in Counter(train.id for train in trains).items() if n > 1]:
        raise InputError(f"In {where}, units share the id {listed(repeated)}. Give each its own.")
    cleaned, unsorted, duplicated = [], [], []
    for train in trains:
        if not np.isfinite(train.times_s).all():
            raise InputError(f"In {where}, unit {train.id} has a time that is not a finite number.")
        ordered_s = np.sort(train.times_s)
        times_s = ordered_s[np.diff(ordered_s, prepend=-np.inf) > SAME_TIME_S]
        cleaned.append(Train(train.id, times_s))
        if not np.array_equal(ordered_s, train.times_s):
            unsorted.append(train.id)
        if times_s.size < ordered_s.size:
            duplicated.append(f"{train.id} ({ordered_s.size - times_s.size})")
    warnings = []
    if unsorted:
        message = f"In {where}, unsorted times were put in order for unit {listed(unsorted)}."
        warnings.append(Notice("unsorted_times", message, "note"))
    if duplicated:
        message = f"In {where}, duplicate times were dropped from unit {listed(duplicated)}."
        warnings.append(Notice("duplicate_times", message, "note"))
    return cleaned, warnings


def require_seconds(trains: Sequence[Train], longest_interval_s: float, where: str) -> None:
    """Refuse cleaned trains whose usual interval is far too long for their times to be seconds."""
    median_s = median_interval(trains)
    if median_s > max(LONGEST_USUAL_INTERVAL_S, longest_interval_s):
        raise InputError(
            f"In {where}, the median interval is {median_s:g} s, where a motor unit's is near "
            "0.1 s. The times look like milliseconds or sample numbers: give them in seconds."
        )


def median_interval(trains: Sequence[Train]) -> float:
    """The median of all the trains' intervals together, or NaN if there are none."""
    intervals = np.concatenate([np.empty(0), *(np.diff(train.times_s) for train in trains)])
    return median(intervals)


@dataclass(frozen=True)
class Screen:
    """Which inter-spike intervals to keep, and how many of them a unit needs.

    A missed discharge doubles an interval and a false one splits it, and either lowers k.

    Attributes
    ----------
    shortest_s, longest_s : float
        The limits of the intervals kept, in seconds. Both are included.
    min_intervals : int
        A unit that keeps fewer intervals than this is skipped.
    """

    shortest_s: float = 0.020
    longest_s: float = 0.250
    min_intervals: int = 20


@dataclass(frozen=True)
class Screened:
    """One unit's discharges in the epoch, and those of its intervals that passed the screen."""

    times_s: FloatArray
    intervals_s: FloatArray
    n_too_short: int
    n_too_long: int


def screen_intervals(times_s: FloatArray, screen: Screen) -> Screened:
    intervals_s = np.diff(times_s)
    short = intervals_s < screen.shortest_s - SAME_TIME_S
    long = intervals_s > screen.longest_s + SAME_TIME_S
    return Screened(times_s, intervals_s[~(short | long)], int(short.sum()), int(long.sum()))


def reason_to_skip(unit: Screened, screen: Screen) -> str | None:
    kept_s = unit.intervals_s
    if unit.times_s.size == 0:
        return "no discharges in the epoch"
    if kept_s.size < screen.min_intervals:
        return (
            f"{kept_s.size} of its {unit.times_s.size - 1} intervals in the epoch lie from "
            f"{1e3 * screen.shortest_s:g} to {1e3 * screen.longest_s:g} ms, and "
            f"{screen.min_intervals} are needed"
        )
    if np.ptp(kept_s) <= 10 * SAME_TIME_S:
        return "its intervals are all equal, which no finite k describes"
    return None
