"""How the numbers of a discharge train differ from those of a sampled signal."""

import numpy as np

from compute.arrays import FloatArray

SHORTEST_USUAL_INTERVAL = 0.005
_FEWEST = 5


def present(values: FloatArray) -> FloatArray:
    return values[~np.isnan(values)]


def rising_share(values: FloatArray) -> float:
    steps = np.diff(present(values))
    return float(np.mean(steps > 0)) if steps.size else 1.0


def is_evenly_spaced(values: FloatArray) -> bool:
    """Like a clock or a counter, even if rounded, or like any smooth curve."""
    steps = np.diff(present(values))
    if steps.size < _FEWEST:
        return bool(np.allclose(steps, steps[:1]))
    rounded = np.unique(steps.round(9)).size <= 2
    return rounded or bool(np.median(np.abs(np.diff(steps))) <= 0.01 * np.median(np.abs(steps)))


def is_train(values: FloatArray) -> bool:
    """Rising by irregular steps, few of them much shorter than usual: a unit is refractory."""
    steps = np.diff(present(values))
    if steps.size < _FEWEST or rising_share(values) < 0.95 or is_evenly_spaced(values):
        return False
    short, usual = np.percentile(steps, [10, 50])
    return bool(usual >= SHORTEST_USUAL_INTERVAL and short > 0.3 * usual)


def is_superposition(values: FloatArray) -> bool:
    """Like several trains merged, whose discharges often fall close together. A clock's do not."""
    steps = np.diff(np.unique(present(values)))
    return steps.size >= _FEWEST and bool(np.percentile(steps, 10) < 0.5 * np.median(steps))


def is_binary(values: FloatArray) -> bool:
    start = present(values[:1000])
    return bool(np.isin(start, (0, 1)).all() and np.isin(present(values), (0, 1)).all())


def is_pulse_train(values: FloatArray) -> bool:
    """Zeros with lone ones, as a switch or a gate is not. All zeros is a silent unit."""
    ones = np.flatnonzero(values == 1)
    return is_binary(values) and bool(10 * np.count_nonzero(np.diff(ones) <= 2) <= ones.size)
