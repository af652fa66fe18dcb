"""The warnings that a set of measured beats calls for."""

from collections import Counter
from collections.abc import Iterator, Sequence

from compute.cardiac.measurement.records import Beat, Form, Reference
from compute.cardiac.measurement.summary import column
from compute.notices import Notice
from compute.signal import Signal
from compute.statistics import median

GOOD_MAP_MV = 10.0
RESTING_RANGE_MV = (-110.0, -25.0)
CELL_BEAT_MV = 35.0
NOISY = 0.05  # Of the amplitude.
COARSE_RATE_HZ = 500.0


def beat_doubts(
    beats: Sequence[Beat], form: Form, signal: Signal, reference: Reference, noise: float
) -> Iterator[Notice]:
    if not beats:
        message = "No action potential stands out of the noise. If there are small ones, set"
        yield Notice("no_beats", f"{message} min_amplitude.", "serious")
        return
    amplitude = median(column(beats, "amplitude"))
    if reference == "plateau":
        if form.kind != "map":
            message = "The trace is not a typical MAP, so its APDs may not be the tissue's."
            yield Notice("not_a_map", " ".join([message, *form.reasons]), "serious")
        if signal.unit == "mV":
            yield from _size_doubts(amplitude, median(column(beats, "baseline")))
    if noise > NOISY * amplitude:
        message = f"Noise and hum are {noise / amplitude:.0%} of the amplitude."
        yield Notice(
            "noisy_trace", f"{message} Trust the medians more than single beats.", "caution"
        )
    if signal.sampling_rate_hz < COARSE_RATE_HZ:
        message = (
            f"Samples are {1e3 / signal.sampling_rate_hz:.3g} ms apart: times are interpolated, "
            "and the upstroke speed is a lower bound."
        )
        yield Notice("undersampled", message, "caution")
    yield from _flag_doubts(beats)


def _size_doubts(amplitude_mv: float, baseline_mv: float) -> Iterator[Notice]:
    if amplitude_mv < GOOD_MAP_MV:
        message = (
            f"The plateau is {amplitude_mv:.2g} mV high. Over {GOOD_MAP_MV:g} mV is the usual sign "
            "of good contact, though smaller MAPs can be sound: check the shape."
        )
        yield Notice("low_amplitude", message, "note")
    if amplitude_mv > CELL_BEAT_MV and baseline_mv < RESTING_RANGE_MV[1]:
        message = (
            f"The trace rests at {baseline_mv:.0f} mV, like a transmembrane potential. Those are "
            "measured from the peak: set reference to peak."
        )
        yield Notice("looks_transmembrane", message, "caution")


def _flag_doubts(beats: Sequence[Beat]) -> Iterator[Notice]:
    counts = Counter(flag for beat in beats for flag in beat.flags)

    def share(count: int) -> str:
        return f"In {count} of {len(beats)} beats"

    if count := counts["clipped"]:
        message = "the top is clipped: the amplitude is too small and the APDs too long."
        yield Notice("clipping", f"{share(count)} {message}", "caution")
    if count := counts["cut_off"] + counts["interrupted"]:
        message = "the trace ends, or the next beat starts, before every level is reached."
        yield Notice("incomplete_beats", f"{share(count)} {message} Those APDs are null.", "note")
    if count := counts["baseline_uncertain"]:
        message = (
            "the trace rests on neither side, or at two levels, so the baseline, and APD90 most, "
            "is estimated."
        )
        yield Notice("baseline_uncertain", f"{share(count)} {message}", "caution")
    if count := counts["upstroke_cut"]:
        message = "the trace starts within the upstroke, so the APDs may be a little short."
        yield Notice("upstroke_cut", f"{share(count)} {message}", "caution")
