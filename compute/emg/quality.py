"""The checks that a signal must pass to be analysed as EMG."""

from compute.errors import InputError
from compute.signal import Signal

CLIPPING_EFFECT = "Clipping lowers the amplitude and adds power at high frequencies."
SLOWEST_RATE_HZ = 200
"""Below this the Nyquist frequency cuts through the peak of a typical EMG spectrum."""

_SCALE = (1e-20, 1e20)
"""Within this, the fourth powers that a fit or an SNR takes stay far from overflow and
underflow."""


def require_spectrum_rate(signal: Signal) -> None:
    if round(signal.sampling_rate_hz) < SLOWEST_RATE_HZ:
        raise InputError(
            f"The sampling rate, {signal.sampling_rate_hz:g} Hz, is too slow for an EMG spectrum: "
            f"it shows nothing above {signal.sampling_rate_hz / 2:g} Hz. At least "
            f"{SLOWEST_RATE_HZ} Hz is needed, and 1000 Hz is usual.",
            "signal",
        )


def require_usable(signal: Signal) -> None:
    """Refuse a signal that is flat, or whose powers would overflow."""
    signal.require_varying()
    largest = max(signal.values.max(), -signal.values.min())
    if not _SCALE[0] <= largest <= _SCALE[1]:
        raise InputError(
            f"The largest sample has a size of {largest:g}. Rescale the signal so that it lies "
            f"between {_SCALE[0]:g} and {_SCALE[1]:g}.",
            "signal",
        )
