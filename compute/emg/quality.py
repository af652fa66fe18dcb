"""The checks that a signal must pass to be analysed as EMG, and the warnings it may raise."""

import numpy as np

from compute.arrays import runs
from compute.emg.activity import Activity
from compute.errors import InputError
from compute.notices import Notice
from compute.signal import Signal

CLIPPING_EFFECT = "Clipping lowers the amplitude and adds power at high frequencies."
SLOWEST_RATE_HZ = 200
"""Below this the Nyquist frequency cuts through the peak of a typical EMG spectrum."""

_SCALE = (1e-20, 1e20)
"""Within this, the fourth powers that a fit or an SNR takes stay far from overflow and
underflow."""
_ARTEFACT_RATIO = 4
"""A block this many times stronger than the 95th percentile is not ordinary contraction."""
_ARTEFACT_SHARE = 0.1
"""Transients with less of the power than this hardly move the spectrum."""
_LONGEST_ARTEFACT_BLOCKS = 2
"""0.1 s. Anything longer may be a real burst of contraction."""
_PILE_UP_RATIO = 2
"""Unclipped, the extreme is rarer than the level next to it. Twice as common is beyond chance."""
_STRONG_QUANTILE = 0.95
"""The level of the strongest contraction, which a few transients do not raise."""


def require_spectrum_rate(signal: Signal) -> None:
    if round(signal.sampling_rate_hz) < SLOWEST_RATE_HZ:
        raise InputError(
            f"The sampling rate, {signal.sampling_rate_hz:g} Hz, is too slow for an EMG spectrum: "
            f"it shows nothing above {signal.sampling_rate_hz / 2:g} Hz. At least "
            f"{SLOWEST_RATE_HZ} Hz is needed, and 1000 Hz is usual.",
            "signal",
        )


def require_usable(signal: Signal, shortest_s: float, purpose: str) -> None:
    """Refuse a signal that is too short, has gaps, is flat, or whose powers would overflow."""
    signal.require_duration(shortest_s, purpose)
    signal.require_finite()
    signal.require_varying()
    largest = max(signal.values.max(), -signal.values.min())
    if not _SCALE[0] <= largest <= _SCALE[1]:
        raise InputError(
            f"The largest sample has a size of {largest:g}. Rescale the signal so that it lies "
            f"between {_SCALE[0]:g} and {_SCALE[1]:g}.",
            "signal",
        )


def artefact_warnings(activity: Activity) -> list[Notice]:
    """Warn of brief transients, far above the strongest contraction, that hold much power."""
    amplitude = activity.amplitude
    strong = np.quantile(amplitude, _STRONG_QUANTILE, method="lower")
    spans = runs(amplitude > _ARTEFACT_RATIO * strong)
    transients = spans[spans[:, 1] - spans[:, 0] <= _LONGEST_ARTEFACT_BLOCKS]
    power = sum(float(np.sum(amplitude[start:stop] ** 2)) for start, stop in transients)
    total = float(np.sum(amplitude**2))
    if power <= _ARTEFACT_SHARE * total:
        return []
    signal = activity.signal
    first_s = signal.start_s + transients[0, 0] * activity.block_samples / signal.sampling_rate_hz
    message = (
        f"{len(transients)} brief jolt(s), the first at {first_s:.2f} s, hold "
        f"{power / total:.0%} of the signal's power and distort its spectrum. If they are "
        "artefacts, leave them out with start_s and end_s."
    )
    return [Notice("artefact_suspected", message, "caution")]
