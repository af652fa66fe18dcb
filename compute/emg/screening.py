"""What a signal is, and which parts of it are muscle: the first step of every EMG analysis."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from compute.arrays import BoolArray, FloatArray, IntArray, runs
from compute.emg import quality
from compute.emg.activity import Activity, block_amplitude, find_activity, periods_of
from compute.emg.artefacts import find_artefacts
from compute.emg.heartbeats import find_heartbeats
from compute.emg.raw import not_raw_warning, why_not_raw
from compute.emg.sampling import EMG_BAND_HZ, decimated, filtered, hann, mask_of
from compute.errors import InputError
from compute.notices import Notice
from compute.quality.clipping import find_clipping
from compute.quality.gaps import bridge_gaps
from compute.signal import Signal
from compute.statistics import median

Reason = Literal["rest", "artefact", "gap", "heartbeat"]

LONGEST_BRIDGE_S = 0.01
"""About one cycle of an EMG. A line across more would be a stretch of false silence."""
GATE_S = 0.06
"""To either side of a beat: a QRS complex lasts up to 0.12 s."""
FADE_S = 0.04
"""The signal fades out before a gate and in after it, since a sharp cut would add false power."""
_SLIGHT_ECG_SHARE = 0.05
"""With less of the power, heartbeats lower the median frequency by under about 4%."""
_PURE_ECG_SHARE = 0.9
"""With more, the channel is an ECG lead."""
_SLOW_BLOCKS, _LEAST_FAST_SHARE = 10, 0.15
"""Of the variance within half a second, the share within 50 ms. It is near 1 in an EMG, a third
with large movement artefacts, and under a tenth on a force plate."""
_MOST_EXCUSED_SHARE = 0.25
"""Swings that fill more of the time than this are what the channel records, and no artefact."""


@dataclass(frozen=True)
class Exclusion:
    """A stretch that the figures do not rest on, on the recording's clock."""

    start_s: float
    end_s: float
    reason: Reason


@dataclass(frozen=True)
class Screening:
    """A signal made ready for analysis.

    Attributes
    ----------
    signal : Signal
        The recording, with a straight line across each gap.
    cuts : dict[Reason, IntArray]
        The gaps, artefacts and heartbeats to leave out, as rows of a start and a stop in samples.
    activity : Activity
        Contraction and rest, judged without the cuts.
    is_raw_emg : bool
        False for rectified data, envelopes, held samples, flat noise and ECG leads.
    heart_rate_per_min : float
        The median rate of the heartbeats found, whether or not they are cut. NaN without any.
    warnings : tuple[Notice, ...]
        What was found, and what was done about it.
    """

    signal: Signal
    cuts: dict[Reason, IntArray]
    activity: Activity
    is_raw_emg: bool
    heart_rate_per_min: float
    warnings: tuple[Notice, ...]

    @property
    def damaged(self) -> IntArray:
        """The gaps and the artefacts that are cut."""
        return np.concatenate([self.cuts["gap"], self.cuts["artefact"]])

    @property
    def left_out(self) -> BoolArray:
        """The samples that are cut, or that fade into a cut."""
        return _widened(self.signal, np.concatenate(list(self.cuts.values())))

    @property
    def rest(self) -> IntArray:
        """The stretches of rest, apart from the blocks that touch a gap or an artefact."""
        activity = self.activity
        blocks = (self.damaged - np.array([0, 1])) // activity.block_samples + np.array([0, 1])
        damaged = mask_of(blocks, activity.active.size)
        return activity.to_samples(runs(~activity.active & ~damaged))

    def exclusions(self, with_rest: bool) -> tuple[Exclusion, ...]:
        """The cuts, and perhaps the rest, in order of time."""
        spans, size = dict(self.cuts), self.signal.values.size
        if with_rest:
            spans["rest"] = self.rest
        found = [
            Exclusion(period.start_s, period.end_s, reason)
            for reason, rows in spans.items()
            for period in periods_of(self.signal, rows.clip(0, size))
        ]
        return tuple(sorted(found, key=lambda one: one.start_s))


def screen(signal: Signal, exclude_ecg: bool = True, exclude_artefacts: bool = True) -> Screening:
    """Check a signal for gaps, heartbeats, artefacts and clipping, and whether it is raw EMG.

    Parameters
    ----------
    signal : Signal
        A supposed EMG, in any unit. NaN marks a missing sample.
    exclude_ecg, exclude_artefacts : bool
        Whether heartbeats, and loud artefacts, are cut. They are reported either way.

    Returns
    -------
    Screening
        What to leave out, contraction and rest, and the warnings.

    Raises
    ------
    InputError
        If the signal is flat, has an extreme scale, or has no stretch free of gaps.

    Examples
    --------
    >>> from compute.emg import synthetic_emg
    >>> values = synthetic_emg(f0_hz=30, duration_s=10, sampling_rate_hz=1000)
    >>> screen(Signal(values, 1000)).is_raw_emg, screen(Signal(abs(values), 1000)).is_raw_emg
    (True, False)
    """
    gaps = bridge_gaps(signal, LONGEST_BRIDGE_S)
    signal, missing = gaps.signal, runs(gaps.left_out)
    quality.require_usable(signal)
    if missing.size and _widened(signal, missing).all():
        raise InputError("The signal has too few samples between its gaps to analyse.", "signal")
    beats, gates, artefacts = missing[:0, 0], missing[:0], missing[:0]
    gated = signal
    if round(signal.sampling_rate_hz) >= quality.SLOWEST_RATE_HZ:
        beats = find_heartbeats(signal)
        gates = beats[:, None] + _gate(signal)
        gated = faded(signal, gates)[0]
        artefacts = find_artefacts(gated)
    damaged = np.concatenate([missing, artefacts])
    muscle = _activity(signal, gates, damaged)
    reason = why_not_raw(replace(muscle, signal=faded(gated, damaged)[0]))
    notices = list(gaps.warnings)
    rate_per_min = np.nan
    if beats.size:
        rate_per_min = 60 * signal.sampling_rate_hz / median(np.diff(beats).astype(np.float64))
        share = _ecg_share(faded(signal, damaged)[0], beats)
        notices.append(_ecg_warning(beats.size, rate_per_min, share, exclude_ecg))
        if share > _PURE_ECG_SHARE or (reason and share > 1 / 2):
            reason = "it is an ECG, with next to no muscle activity between the heartbeats"
    if reason:  # An artefact is known only beside EMG.
        artefacts = artefacts[:0]
    notices += _artefact_warnings(signal, artefacts, exclude_artefacts)
    cuts: dict[Reason, IntArray] = {
        "gap": missing,
        "artefact": artefacts if exclude_artefacts else artefacts[:0],
        "heartbeat": gates if exclude_ecg else gates[:0],
    }
    kept = signal.values
    if (lost := np.concatenate([missing, cuts["artefact"]])).size:
        kept = kept[~mask_of(lost, kept.size)]
    notices += find_clipping(kept).warnings(quality.CLIPPING_EFFECT)
    if reason:
        notices.insert(0, not_raw_warning(reason))
    if len(lost) < len(damaged):
        muscle = _activity(signal, gates, lost)
    return Screening(signal, cuts, muscle, reason is None, rate_per_min, tuple(notices))


def holds_emg(signal: Signal) -> bool:
    """Whether a channel is raw EMG, and not a slow signal whose quiet parts could pass for one.

    Raises the `InputError` of `screen`.
    """
    screening = screen(signal)
    samples = screening.activity.block_samples
    if not screening.is_raw_emg or round(signal.sampling_rate_hz) < quality.SLOWEST_RATE_HZ:
        return False
    if signal.values.size < _SLOW_BLOCKS * samples:
        return True
    signal = screening.signal
    if screening.left_out.mean() < _MOST_EXCUSED_SHARE:
        signal = faded(signal, screening.damaged)[0]
    fast, slow = (
        np.mean(block_amplitude(signal.values, count * samples) ** 2) for count in (1, _SLOW_BLOCKS)
    )
    return bool(fast > _LEAST_FAST_SHARE * slow)


def faded(signal: Signal, spans: IntArray) -> tuple[Signal, FloatArray | None]:
    """The signal with each span cut out, and the weight of each sample (None if nothing is cut).

    The signal fades into a straight line between its levels on either side, and not into zero, so
    that an offset or a slow wave leaves no step.
    """
    if not spans.size:
        return signal, None
    values, size = signal.values.copy(), signal.values.size
    weights = np.ones(size)
    fade = _fade_samples(signal)
    rise = hann(2 * fade)[:fade]
    fall = 1 - rise
    for start, stop in runs(_widened(signal, spans)).tolist():
        piece, weight = values[start:stop], weights[start:stop]
        weight[:] = 0
        count = min(fade, piece.size)
        before, after = piece[:count].sum() / count, piece[-count:].sum() / count
        if start > 0:
            weight[:count] = fall[:count]
        if stop < size:
            weight[-count:] = rise[-count:]
        before, after = before if start else after, after if stop < size else before
        line = before + (after - before) / piece.size * np.arange(piece.size)
        piece -= line
        piece *= weight
        piece += line
    return replace(signal, values=values), weights


def _fade_samples(signal: Signal) -> int:
    return max(1, round(FADE_S * signal.sampling_rate_hz))


def _widened(signal: Signal, spans: IntArray) -> BoolArray:
    return mask_of(spans + np.array([-1, 1]) * _fade_samples(signal), signal.values.size)


def _activity(signal: Signal, gates: IntArray, damaged: IntArray) -> Activity:
    gated, left_out = (
        mask_of(spans, signal.values.size) if spans.size else None for spans in (gates, damaged)
    )
    return find_activity(signal, gated, left_out)


def _ecg_share(signal: Signal, beats: IntArray) -> float:
    """The share of the power in the EMG's band by which the beats exceed the time between them."""
    fast, factor = decimated(signal, 1000)
    corners_hz = EMG_BAND_HZ[0] * np.array([0.6, 1.4])
    band = filtered(fast.values, fast.sampling_rate_hz, corners_hz, np.array([0.0, 1.0]))
    within = band[_widened(fast, beats[:, None] // factor + _gate(fast))]
    between = (band @ band - within @ within) / max(1, band.size - within.size)
    return float(np.clip(1 - between / np.mean(band**2), 0, 1))


def _gate(signal: Signal) -> IntArray:
    half = round(GATE_S * signal.sampling_rate_hz)
    return np.array([-half, half])


def _ecg_warning(count: int, rate_per_min: float, share: float, excluded: bool) -> Notice:
    slight = share < _SLIGHT_ECG_SHARE
    amount = f"under {_SLIGHT_ECG_SHARE:.0%}" if slight else f"about {share:.0%}"
    found = (
        f"The signal holds {count} heartbeats, at {rate_per_min:.0f} a minute, with {amount} of "
        f"its power above {EMG_BAND_HZ[0]:g} Hz."
    )
    if excluded:
        message = f"{found} They were gated out, for {2 * GATE_S + FADE_S:g} s each."
        return Notice("ecg_contamination", message, "note" if slight else "caution")
    message = f"{found} They are in every figure: set exclude_ecg to gate them out."
    return Notice("ecg_contamination", message, "caution" if slight else "serious")


def _artefact_warnings(signal: Signal, spans: IntArray, excluded: bool) -> list[Notice]:
    if not spans.size:
        return []
    periods = periods_of(signal, spans)
    seconds = sum(period.end_s - period.start_s for period in periods)
    found = (
        f"{len(periods)} stretch(es), of {seconds:.2g} s in all and the first at "
        f"{periods[0].start_s:.1f} s, are far louder than the contraction and do not look like EMG."
    )
    if excluded:
        return [Notice("artefact_suspected", f"{found} They were left out.", "caution")]
    message = f"{found} They are in every figure: set exclude_rest to leave them out."
    return [Notice("artefact_suspected", message, "serious")]
