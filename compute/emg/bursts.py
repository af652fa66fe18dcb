"""The bursts of a repeated contraction, with their onsets and offsets."""

import numpy as np
import scipy

from compute.arrays import IntArray, running_mean, runs
from compute.emg.activity import SMOOTHING_BLOCKS, Activity

SHORTEST_BLOCKS = 3
"""0.15 s. Anything briefer has too coarse a spectrum."""
_VALLEY_RATIO = 3.0
"""Two bursts with no rest between them are parted where the amplitude dips by this factor."""
_LEAST_ENERGY_SHARE = 0.03
"""Beside the typical burst, less is a flicker of the resting muscle and no repetition."""


def find_bursts(activity: Activity) -> IntArray:
    """Part the contraction into bursts.

    A burst starts and ends where the amplitude crosses the threshold of rest, or at the bottom of a
    deep dip. One unbroken contraction is one burst.

    Parameters
    ----------
    activity : Activity
        From `find_activity`.

    Returns
    -------
    IntArray
        A row for each burst: the sample of its onset, and the one past its offset. Both are found
        to the nearest block, of 50 ms.

    Examples
    --------
    >>> from compute.emg import find_activity, synthetic_emg
    >>> from compute.signal import Signal
    >>> values = synthetic_emg(f0_hz=30, duration_s=10, sampling_rate_hz=1000)
    >>> values[3000:7000] *= 0.01
    >>> find_bursts(find_activity(Signal(values, 1000))).tolist()
    [[0, 3000], [7000, 10000]]
    """
    envelope, pieces = running_mean(activity.envelope, SMOOTHING_BLOCKS), []
    for first, last in runs(activity.active).tolist():
        depth = -np.log(np.maximum(envelope[first:last], 1e-300))
        dips = first + scipy.signal.find_peaks(depth, prominence=np.log(_VALLEY_RATIO))[0]
        pieces.append(np.column_stack([[first, *dips], [*dips, last]]))
    spans: IntArray = np.concatenate(pieces)
    spans = spans[spans[:, 1] - spans[:, 0] >= SHORTEST_BLOCKS]
    if not spans.size:
        return spans
    energy = np.array([np.sum(activity.amplitude[first:last] ** 2) for first, last in spans])
    # Weighted by the root, so that neither many flickers nor one great effort sets the scale.
    ranked = np.sort(energy)
    running = np.cumsum(np.sqrt(ranked))
    typical = ranked[running.searchsorted(running[-1] / 2)]
    return activity.to_samples(spans[energy >= _LEAST_ENERGY_SHARE * typical])
