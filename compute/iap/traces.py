"""Making a recorded sweep ready for spike detection: units, noise, artefacts, smoothing."""

from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray
from compute.errors import InputError
from compute.notices import Notice
from compute.quality.noise import noise_sd
from compute.signal import Signal, millivolts_per

SMALLEST_EVENT_MV = 4.0
_LARGEST_MV = 1e6
_NOISE_MULTIPLE = 10
_BRIEFEST_SPIKE_MS = 0.2
_LONGEST_ARTEFACT_MS = 5.0


@dataclass(frozen=True)
class Trace:
    """A sweep in mV, with a straight line drawn across each artefact."""

    potential_mv: FloatArray
    is_artefact: BoolArray
    step_ms: float
    start_ms: float
    sweep: int
    noise_mv: float

    @property
    def smallest_event_mv(self) -> float:
        return max(SMALLEST_EVENT_MV, _NOISE_MULTIPLE * self.noise_mv)


def millivolt_scale(sweeps: list[Signal]) -> tuple[float, tuple[Notice, ...]]:
    """What to multiply the samples by. With no unit, those within ±0.5 are taken for volts."""
    unit = sweeps[0].unit
    largest = max(float(np.abs(sweep.values).max()) for sweep in sweeps)
    notices: tuple[Notice, ...] = ()
    if not unit:
        unit = "V" if largest < 0.5 else "mV"
        message = f"The signal has no unit; from its size it was taken as {unit}. Set signal.unit."
        notices = (Notice("unit_assumed", message, "note"),)
    scale = millivolts_per(unit)
    if scale is None:
        raise InputError(
            f"The signal is in {unit!r}, and a membrane potential is in V, mV or µV. Choose "
            "another channel, or correct the unit.",
            "signal/unit",
        )
    if largest * scale > _LARGEST_MV:
        raise InputError(
            f"The signal reaches {largest:g} {unit}; a membrane potential stays within about "
            "200 mV of zero. Check the unit and the amplifier's gain.",
            "signal/unit",
        )
    return scale, notices


def prepare(sweep: Signal, scale: float) -> Trace:
    potential = sweep.values * scale
    step_ms = 1e3 / sweep.sampling_rate_hz
    noise = noise_sd(potential)
    smallest = max(SMALLEST_EVENT_MV, _NOISE_MULTIPLE * noise)
    blanked = _artefacts(potential, step_ms, smallest) | _artefacts(-potential, step_ms, smallest)
    if blanked.any():
        kept = np.flatnonzero(~blanked)
        potential[blanked] = np.interp(np.flatnonzero(blanked), kept, potential[kept])
    return Trace(potential, blanked, step_ms, 1e3 * sweep.start_s, sweep.sweep or 0, noise)


def moving_average(values: FloatArray, points: int) -> FloatArray:
    """The mean of an odd number of `points`, narrowing at the ends as MATLAB's `smooth` does."""
    if points == 1:
        return values
    index = np.arange(values.size)
    reach = np.minimum(points // 2, np.minimum(index, index[::-1]))
    totals = np.concatenate([[0.0], np.cumsum(values)])
    return np.asarray((totals[index + reach + 1] - totals[index - reach]) / (2 * reach + 1))


def _artefacts(potential: FloatArray, step_ms: float, smallest_mv: float) -> BoolArray:
    """Mark upward deflections that are briefer or more abrupt than a membrane can be."""
    marked = np.zeros(potential.size, dtype=np.bool_)
    reach = int(np.clip(_LONGEST_ARTEFACT_MS / step_ms, 3, 2000))
    peaks, found = scipy.signal.find_peaks(
        potential, plateau_size=(1, reach), prominence=smallest_mv, width=0, wlen=2 * reach + 1
    )
    for peak, size, left, right in zip(
        peaks, found["prominences"], found["left_ips"], found["right_ips"], strict=True
    ):
        width = right - left
        up = potential[int(left) + 1] - potential[int(left)]
        down = potential[int(right)] - potential[min(int(right) + 1, potential.size - 1)]
        brief = width < 1.5 or width * step_ms < _BRIEFEST_SPIKE_MS
        square = min(up, down) > 0.6 * size
        sudden = up > 0.9 * size and step_ms <= 0.05
        if (brief or square or sudden) and _stands_alone(potential, int(peak), reach, size):
            tail = 2 if square else 2 + 3 * width
            marked[max(int(left) - 1, 1) : min(int(right + tail) + 1, potential.size - 1)] = True
    return marked


def _stands_alone(potential: FloatArray, peak: int, reach: int, size: float) -> bool:
    """Whether a peak is neither a ripple on an upstroke nor the baseline between two dips."""
    above = potential[peak] - potential[max(peak - reach, 0) : peak]
    return bool(size > 0.4 * above.max() and np.median(above) > 0.3 * size)
