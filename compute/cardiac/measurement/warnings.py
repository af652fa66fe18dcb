"""The warnings that a measured trace calls for."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from compute.cardiac.measurement.records import Beat, Form, MeasureSettings, Reference, Summary
from compute.notices import Notice, Severity
from compute.signal import Signal

GOOD_MAP_MV = 10.0
"""The usual sign of good contact (Iravanian et al. 2020)."""
NOISY_SHARE, NOISY_APD_MS = 0.05, 2.5
"""Noise of this share of the amplitude, or this SD in APD90, puts one beat in twenty 5 ms out."""
COARSE_RATE_HZ = 500.0
"""Below it an upstroke lasts under two samples."""
UNSTABLE_SLOPE = 1.0
"""A restitution curve steeper than this sustains alternans."""

_FLAG_WARNINGS: tuple[tuple[tuple[str, ...], str, Severity, str], ...] = (
    (("clipped",), "clipping", "caution",
     "the top is clipped: the amplitude is too small and the APDs too long."),
    (("floor_clipped",), "clipping", "caution",
     "the diastole is clipped: the baseline is too high and the APDs too short."),
    (("cut_off", "interrupted", "gap"), "incomplete_beats", "note",
     "the trace ends or has a gap, or the next beat starts, before every level is reached. "
     "Those APDs are null."),
    (("baseline_uncertain",), "baseline_uncertain", "caution",
     "the trace does not come to rest nearby, or rests at different levels, so the baseline, and "
     "APD90 most, is estimated."),
    (("upstroke_cut",), "upstroke_cut", "caution",
     "the trace starts within the upstroke, so the APDs may be a little short."),
    (("afterdepolarisation",), "early_afterdepolarisations", "caution",
     "repolarisation turns back: an early afterdepolarisation, or movement of the electrode. Their "
     "APDs include it."),
)  # fmt: skip
"""The flags, their warning's code and severity, and how its message goes on."""


def trace_warnings(
    signal: Signal,
    summary: Summary,
    form: Form,
    settings: MeasureSettings,
    is_cell: bool,
    noise: float,
) -> Iterator[Notice]:
    """On what the trace is, and how well it was recorded."""
    if not summary.n_beats:
        message = "No action potential stands out of the noise. If there are small ones, set"
        yield Notice("no_beats", f"{message} min_amplitude.", "serious")
        return
    amplitude = summary.median_amplitude
    expects_map = settings.reference == "plateau" or (settings.reference == "auto" and not is_cell)
    if (form.kind != "map" and expects_map) or (form.kind == "neither" and not is_cell):
        message = "The trace is not a typical MAP, so its APDs may not be the tissue's."
        severity: Severity = "serious" if expects_map else "caution"
        yield Notice("not_a_map", " ".join([message, *form.reasons]), severity)
    if expects_map and signal.unit == "mV" and amplitude < GOOD_MAP_MV:
        message = (
            f"The beats are {amplitude:.2g} mV high. Over {GOOD_MAP_MV:g} mV is the usual sign "
            "of good contact, though smaller MAPs can be sound: check the shape."
        )
        yield Notice("low_amplitude", message, "note")
    if expects_map and is_cell:
        message = (
            "The trace has the resting level and height of a transmembrane potential. Those are "
            "measured from the peak: set reference to peak."
        )
        yield Notice("looks_transmembrane", message, "caution")
    if noise > NOISY_SHARE * amplitude or summary.apd90_noise_ms > NOISY_APD_MS:
        message = f"Noise and hum are {noise / amplitude:.1%} of the amplitude"
        if math.isfinite(summary.apd90_noise_ms):
            message += f", and move each APD90 by about {summary.apd90_noise_ms:.2g} ms"
        yield Notice(
            "noisy_trace", f"{message}. Trust the medians more than single beats.", "caution"
        )
    if signal.sampling_rate_hz < COARSE_RATE_HZ:
        message = (
            f"Samples are {1e3 / signal.sampling_rate_hz:.3g} ms apart: times are interpolated, "
            "and the upstroke speed is a lower bound."
        )
        yield Notice("undersampled", message, "caution")


def plateau_warning(reference: Reference) -> Notice:
    """For beats that have no plateau."""
    if reference == "peak":
        message = "The beats are triangular, with no plateau, so they were measured from the peak."
        return Notice("no_plateau", message, "note")
    message = (
        "The beats are triangular, so the plateau's crest is ill defined, and APD30 and APD50 with "
        "it. If their first peak is no artefact, set reference to peak."
    )
    return Notice("no_plateau", message, "caution")


def beat_warnings(beats: Sequence[Beat], summary: Summary, may_be_ecg: bool) -> Iterator[Notice]:
    """On the beats' flags, and on what they show together."""
    counts = Counter(flag for beat in beats for flag in beat.flags)
    if may_be_ecg:  # Its T waves are no afterdepolarisations.
        del counts["afterdepolarisation"]
    for flags, code, severity, message in _FLAG_WARNINGS:
        if count := min(len(beats), sum(counts[flag] for flag in flags)):
            yield Notice(code, f"In {count} of {len(beats)} beats {message}", severity)
    has_pairs = any(math.isfinite(one.apd90_ms + two.apd90_ms) for one, two in pairwise(beats))
    if has_pairs and math.isnan(summary.short_term_variability_ms):
        message = (
            f"APD90 varies little more than the {summary.apd90_noise_ms:.2g} ms that noise "
            "explains, so its short-term variability is null."
        )
        yield Notice("variability_within_noise", message, "note")
    if summary.protocol in ("s1_s2", "dynamic"):
        name = "an S1-S2" if summary.protocol == "s1_s2" else "a dynamic"
        message = (
            f"The cycle lengths are those of {name} protocol. The medians and the variability mix "
            "beats at different intervals."
        )
        yield Notice("pacing_protocol", message, "note")
    fit = summary.restitution
    if fit and fit.max_slope_low < UNSTABLE_SLOPE < fit.max_slope_high:
        message = (
            f"The steepest restitution slope lies between {fit.max_slope_low:.2g} and "
            f"{fit.max_slope_high:.2g}, so these beats do not show whether it exceeds 1."
        )
        is_asked = summary.protocol in ("s1_s2", "dynamic")
        yield Notice("restitution_slope_uncertain", message, "caution" if is_asked else "note")
