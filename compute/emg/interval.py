"""The 95% interval of f0, from resampling the segments of a Welch spectrum."""

import math

import numpy as np

from compute.arrays import FloatArray
from compute.emg.curves import PlanckSearch
from compute.statistics import t_quantile

RESAMPLES = 500
FEWEST_SEGMENTS = 3
_MOST_GROUPS = 512


def f0_interval(
    search: PlanckSearch, segments: FloatArray, f0_hz: float, seed: int
) -> tuple[float, float]:
    """f0 exp(± t s), with s the spread of ln f0 over a circular block bootstrap.

    `segments` holds a periodogram in each row. Neighbours overlap and share a contraction, so
    they are drawn in blocks of n^(1/3). Student's t allows for there being few blocks, or few
    segments that carry the power. NaN with too few segments, or if the interval is unbounded.
    """
    if len(segments) < FEWEST_SEGMENTS:
        return math.nan, math.nan
    if len(segments) > _MOST_GROUPS:
        firsts = np.arange(_MOST_GROUPS) * len(segments) // _MOST_GROUPS
        segments = np.add.reduceat(segments, firsts)
    count = len(segments)
    length = round(count ** (1 / 3))
    draws = count // length
    scores = search.scores(segments)
    blocks = np.sum([np.roll(scores, -shift, axis=0) for shift in range(length)], axis=0)
    log_f0 = search.best_log_f0(_times_drawn(count, draws, seed) @ blocks)
    # A resample holds draws × length segments, and the bootstrap's variance is short by a block.
    spread = float(log_f0.std(ddof=1)) * math.sqrt(draws * length / (count - length))
    weights = segments.sum(axis=1) / segments.sum()
    freedom = max(1.0, min(count / length, 1 / float(weights @ weights)) - 1)
    reach = t_quantile(freedom) * spread
    if reach > (search.log_f0[-1] - search.log_f0[0]) / 2:
        return math.nan, math.nan
    return f0_hz * math.exp(-reach), f0_hz * math.exp(reach)


def _times_drawn(count: int, draws: int, seed: int) -> FloatArray:
    """How often each of `count` blocks comes up in `draws` draws, for each resample."""
    drawn = np.random.default_rng(seed).integers(count, size=(RESAMPLES, draws))
    cells = drawn + count * np.arange(RESAMPLES)[:, None]
    times = np.bincount(cells.ravel(), minlength=RESAMPLES * count)
    return times.reshape(RESAMPLES, count).astype(np.float64)
