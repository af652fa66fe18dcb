"""Turning times into steps and samples, for a single cell and for tissue alike."""

import math

import numpy as np

from compute.arrays import FloatArray
from compute.errors import InputError

_ROUNDING = 1e-6
"""A time within this fraction of a step is on it: 0.3 / 0.1 is not exactly 3 in floating point."""
_PRINTED_ROUNDING = 1e-9
"""Likewise, in units of the last printed figure, so that a round limit is printed as it is."""


def first_step_at(time_ms: float, dt_ms: float) -> int:
    """The first step that starts at or after a time."""
    return math.ceil(time_ms / dt_ms - _ROUNDING)


def pulse_steps(start_ms: float, duration_ms: float, dt_ms: float) -> range:
    """The steps that start within a pulse."""
    return range(first_step_at(start_ms, dt_ms), first_step_at(start_ms + duration_ms, dt_ms))


def sample_times(duration_ms: float, interval_ms: float) -> FloatArray:
    """From zero up to, but without, the end."""
    count = first_step_at(duration_ms, interval_ms)
    return np.round(np.arange(count, dtype=np.float64) * interval_ms, 9)


def rounded_down(limit: float) -> float:
    """To two significant figures, so that an upper limit still holds as printed."""
    unit = 10.0 ** (math.floor(math.log10(limit)) - 1)
    return float(f"{math.floor(limit / unit + _PRINTED_ROUNDING) * unit:.2g}")


def rounded_up(limit: float) -> float:
    """To two significant figures, so that a lower limit still holds as printed."""
    unit = 10.0 ** (math.floor(math.log10(limit)) - 1)
    return float(f"{math.ceil(limit / unit - _PRINTED_ROUNDING) * unit:.2g}")


def check_pulse(
    duration_ms: float, end_ms: float, cycle_ms: float, dt_ms: float, parameter: str
) -> None:
    """Refuse a stimulus that falls between two steps, or that does not end within its cycle."""
    if duration_ms < dt_ms:
        raise InputError(
            f"The stimulus lasts {duration_ms:g} ms, which is less than a step. Make it last at "
            f"least {dt_ms:g} ms, or use a smaller dt_ms.",
            parameter,
        )
    if end_ms >= cycle_ms:
        raise InputError(
            f"The stimulus ends {end_ms:g} ms into a cycle of {cycle_ms:g} ms. Use a "
            f"cycle_length_ms above {end_ms:g}, or end the stimulus sooner.",
            parameter,
        )


def check_sampling(duration_ms: float, interval_ms: float, most_samples: int) -> None:
    """Refuse traces that are too long to return, or too short to draw."""
    samples = first_step_at(duration_ms, interval_ms)
    if samples > most_samples:
        raise InputError(
            f"Every {interval_ms:g} ms, each trace would hold {samples:,} samples, and the limit "
            f"is {most_samples:,}. Use output_interval_ms of "
            f"{rounded_up(duration_ms / most_samples):g} or more, or a shorter run.",
            "output_interval_ms",
        )
    if samples < 2:
        raise InputError(
            f"Every {interval_ms:g} ms, a trace of {duration_ms:g} ms would hold one sample. Use "
            f"output_interval_ms of {rounded_down(duration_ms / 2):g} or less.",
            "output_interval_ms",
        )
