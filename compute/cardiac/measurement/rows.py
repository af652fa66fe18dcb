"""The same stretch of many beats as the rows of one array, so that all are measured at once.

Stretches differ in length. A short one is filled out with its last value, which changes no
maximum, minimum or first crossing.
"""

from collections.abc import Iterator

import numpy as np

from compute.arrays import BoolArray, FloatArray, IntArray, running_mean
from compute.cardiac.measurement.smoothing import Traces

BEATS_AT_ONCE = 80
"""At the working rate. More would outgrow the processor's cache, and save no further time."""


def batches(traces: Traces, count: int) -> Iterator[slice]:
    """Groups of `count` beats, smaller at high sampling rates."""
    size = BEATS_AT_ONCE // traces.stride + 1
    return (slice(first, first + size) for first in range(0, count, size))


def cut(values: FloatArray, starts: IntArray, stops: IntArray) -> FloatArray:
    """values[start:stop] for each beat, from one trace or from its own row. None is empty."""
    ends = np.minimum(np.maximum(stops - 1, starts), values.shape[-1] - 1)
    if values.ndim > 1:
        offsets = values.shape[1] * np.arange(starts.size)
        starts, ends = starts + offsets, ends + offsets
    places = starts[:, None] + np.arange(max(0, (ends - starts).max()) + 1)
    rows: FloatArray = values.take(np.minimum(places, ends[:, None], out=places))
    return rows


def at(rows: FloatArray, positions: IntArray) -> FloatArray:
    """One value from each row."""
    values: FloatArray = rows[np.arange(len(rows)), positions]
    return values


def before(rows: FloatArray, positions: IntArray) -> BoolArray:
    """True in each row up to, but not at, its position."""
    return np.arange(rows.shape[1]) < positions[:, None]


def firsts(mask: BoolArray, otherwise: IntArray | int = 0) -> IntArray:
    return np.where(mask.any(axis=1), mask.argmax(axis=1), otherwise)


def lasts(mask: BoolArray, otherwise: int = 0) -> IntArray:
    return np.where(mask.any(axis=1), mask.shape[1] - 1 - mask[:, ::-1].argmax(axis=1), otherwise)


def medians(values: FloatArray, starts: IntArray, stops: IntArray) -> FloatArray:
    """The median of each values[start:stop]."""
    rows, lengths = cut(values, starts, stops), stops - starts
    ordered = np.sort(np.where(before(rows, lengths), rows, np.inf))
    return (at(ordered, (lengths - 1) // 2) + at(ordered, lengths // 2)) / 2


def smoothed(rows: FloatArray, lengths: IntArray, widths: FloatArray) -> FloatArray:
    """A running mean of each row, over its own width."""
    sizes, means = widths.astype(np.int64) | 1, np.empty_like(rows)
    if sizes.max() == 1:
        return rows
    for size in set(sizes.tolist()):
        means[sizes == size] = running_mean(rows[sizes == size], size)
    return np.where(before(rows, lengths), means, at(means, lengths - 1)[:, None])


def share_of(share: float, steps: IntArray) -> IntArray:
    """To the nearest whole step."""
    nearest: IntArray = np.rint(share * steps).astype(np.int64)
    return nearest
