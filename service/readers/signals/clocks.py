"""Clocks that are not plain times: those that wrap around, stall, or come in two columns."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compute.arrays import FloatArray
from service.readers.tables import Column, Table, seconds_per, words

_CLOCK_FACES = (60.0, 1000.0, 3600.0, 60_000.0, 86_400.0, 1e6, 86_400_000.0)
"""Where a clock's seconds, milliseconds or microseconds return to zero."""
_SMALLEST_COUNTER = 16
_STEPS_ACROSS = 20
"""The longest step across a wrap, in usual steps: a few samples may be lost just there."""
_CATCHING_UP = 0.8
"""A step shorter than this share of the usual one is a late stamp's."""
_ROWS_JUDGED = 100_000


def with_joined_seconds(table: Table) -> Table:
    """Whole seconds and their fraction, as in `sec,nanosec`, become one column of times."""
    sized = [(_size_s(column), column) for column in table.numeric]
    whole = next((column for size, column in sized if size == 1), None)
    for size, part in sized:
        if whole and size and size < 1 and _is_fraction(part, size, whole):
            # Seconds since 1970 would leave a double too few digits for the fraction.
            values = whole.values - np.nanmin(whole.values) + size * part.values
            joined = replace(whole, name="time", unit="s", values=values)
            kept = table.without([part]).columns
            return replace(table, columns=tuple(joined if one is whole else one for one in kept))
    return table


def _size_s(column: Column) -> float | None:
    last = "".join(words(column.label)[-1:])
    spellings: Sequence[str | None] = (column.unit, last, last.removesuffix("s"))
    return next(filter(None, map(seconds_per, spellings)), None)


def _is_fraction(part: Column, size: float, whole: Column) -> bool:
    seconds, fraction = whole.values[:_ROWS_JUDGED], size * part.values[:_ROWS_JUDGED]
    if (seconds % 1 > 0).any() or (fraction < 0).any() or (fraction >= 1).any():
        return False
    if np.diff(seconds).all():
        return False  # The seconds alone tell the rows apart, so the other column is a result.
    return bool(np.mean(np.diff(seconds + fraction) >= 0) > 0.9)


def unwrapped(times: FloatArray, is_counter: bool = False) -> tuple[FloatArray, float | None]:
    """The times of a clock or counter that overflows, and the value at which it does.

    Sweeps start again too, but each from the same time and, as a rule, to the same end. So a
    clock is taken to wrap only if its first lap starts part of the way round, or if it counts
    to a power of two and either is called a counter or stops part of the way round.
    """
    steps = np.diff(times)
    if not (steps < 0).any() or not (steps > 0).any():
        return times, None
    low, high = float(np.nanmin(times)), float(np.nanmax(times))
    step = float(np.median(steps[steps > 0][:_ROWS_JUDGED]))
    reach = high - min(low, 0)
    binary = 2.0 ** math.ceil(math.log2(reach + 1)) if reach < 2.0**64 else 0
    is_binary = binary >= _SMALLEST_COUNTER and not (times % 1 > 0).any()
    for period in [binary] * is_binary + [face for face in _CLOCK_FACES if 0 <= low < high < face]:
        wraps = steps < -period / 2
        if not wraps.any():
            continue
        across = float(np.median(steps[wraps])) + period
        slack = min(_STEPS_ACROSS * step, period / 8)
        starts_within = times[0] > np.median(times[1:][wraps]) + step / 2
        overflows = period == binary and (is_counter or times[-1] < high)
        if 0 < across <= max(slack, step) and (starts_within or overflows):
            return times + period * np.cumsum(np.append(0, wraps)), period
    return times, None


def without_stalls(steps: FloatArray, usual: float) -> FloatArray:
    """The steps as they would be had the computer that stamped the samples never fallen behind.

    After a stall the waiting samples are stamped in quick succession. Only the time that they do
    not make up stands for lost samples.
    """
    hurried = steps < _CATCHING_UP * usual
    stalls = np.flatnonzero((steps[:-1] > 1.5 * usual) & hurried[1:])
    if not stalls.size:
        return steps
    calm = np.append(np.flatnonzero(~hurried), steps.size)
    ends = calm[np.searchsorted(calm, stalls, side="right")]
    gained = np.cumsum(np.where(hurried, usual - steps, 0))
    made_up = gained[ends - 1] - gained[stalls]
    real = made_up < steps[stalls] - usual / 2  # No more can be made up than was lost.
    edges = np.zeros(steps.size + 1, np.int64)
    edges[stalls[real] + 1] += 1
    edges[ends[real]] -= 1
    steadied = np.where(np.cumsum(edges[:-1]) > 0, usual, steps)
    steadied[stalls[real]] -= made_up[real]
    return steadied
