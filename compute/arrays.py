"""The array types that the models exchange, the runs of a mask, and a running mean."""

import numpy as np
import scipy
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def runs(mask: BoolArray) -> IntArray:
    """A row for each stretch that is true: its first position, and the one past its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def running_mean(values: FloatArray, width: float) -> FloatArray:
    """A centred mean over the odd number of samples nearest to `width`."""
    size = int(width) | 1
    return scipy.ndimage.uniform_filter1d(values, size, mode="nearest") if size > 1 else values
