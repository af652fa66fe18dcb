"""When the stimuli come, for a single cell and for tissue alike."""

from collections.abc import Sequence
from itertools import accumulate

from compute.errors import InputError


def cycles_ms(
    beats: int, cycle_length_ms: float, intervals_ms: Sequence[float]
) -> tuple[float, ...]:
    """How long each beat has: until the next stimulus or, for the last, `cycle_length_ms`.

    Intervals replace `beats`, and n of them lie between n + 1 stimuli.
    """
    return (*(intervals_ms or [cycle_length_ms] * (beats - 1)), cycle_length_ms)


def stimulus_times_ms(first_ms: float, cycles: Sequence[float]) -> list[float]:
    """The start of each stimulus, without the rounding error that adding decimals leaves."""
    return [round(time_ms, 9) for time_ms in accumulate(cycles[:-1], initial=float(first_ms))]


def check_intervals(
    intervals_ms: Sequence[float], pulse_ms: float, beats: int, default_beats: int
) -> None:
    """Refuse an interval that a stimulus would fill, or a number of beats that they contradict."""
    if intervals_ms and beats not in (default_beats, len(intervals_ms) + 1):
        raise InputError(
            f"intervals_ms gives {len(intervals_ms) + 1} stimuli, but beats is {beats}. Leave "
            "beats out, and list every interval, those of the S1 train included.",
            "beats",
        )
    for index, interval_ms in enumerate(intervals_ms):
        if interval_ms <= pulse_ms:
            raise InputError(
                f"An interval of {interval_ms:g} ms ends before its stimulus does. Make it longer "
                f"than {pulse_ms:g} ms.",
                f"intervals_ms/{index}",
            )
