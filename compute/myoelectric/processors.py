"""The processors that turn an EMG into an estimate of its amplitude, and their SNR."""

import math
from typing import Literal

import numpy as np
import scipy

from compute.arrays import FloatArray

Processor = Literal["square", "absolute", "rms"]
PROCESSORS: tuple[Processor, ...] = ("square", "absolute", "rms")


def process(values: FloatArray, processor: Processor, smoothing_samples: int = 1) -> FloatArray:
    """The moving mean of x² or of |x|, or the root of the first. Unsmoothed, RMS is |x|."""
    output = np.abs(values) if processor == "absolute" else values**2
    if smoothing_samples > 1:
        output = np.maximum(scipy.ndimage.uniform_filter1d(output, smoothing_samples), 0)
    return np.sqrt(output) if processor == "rms" else output


def output_snr(output: FloatArray) -> float:
    """E[y]² / Var[y]: the paper's equations 1, 8 and 9. NaN if y does not vary."""
    mean_square, variance = float(output.mean()) ** 2, float(output.var())
    return mean_square / variance if variance > 1e-20 * mean_square else math.nan
