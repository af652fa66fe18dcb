"""Whether a trace has the shape of a MAP.

A MAP follows the membrane potential: it rests, jumps to its top, stays up, and returns slowly and
once. An ECG lead or an electrogram follows differences between regions, so it swings quickly both
ways while a wavefront passes, returns while all the tissue is excited, and has further waves.

Iravanian et al. find a continuum from the multiphasic electrogram to the MAP, with no threshold.
The limits here are therefore conventions, and each reason quotes the figure that was judged.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from compute.arrays import FloatArray, running_mean
from compute.cardiac.measurement.beats import Fiducials
from compute.cardiac.measurement.high_pass import is_ruined
from compute.cardiac.measurement.records import Form
from compute.cardiac.measurement.repolarisation import RODENT_BEAT_MS
from compute.cardiac.measurement.smoothing import (
    Traces,
    change_over,
    deepest_dips,
    last_true,
    running_median,
    spread_out,
)
from compute.signal import Signal

AGREEING_BEATS = 0.6
"""The share of beats that must pass. If an ECG's QRS and T are both found, half can at most."""
WAVE_SHARE, WAVE_MEDIAN_MS = 1 / 6, 41.0
"""Of the beat's width, and at most: a median that removes a MAP's spike, notch and dip, which last
under 20 ms, and keeps the waves of an ECG, which last longer."""
SHORTEST_BEAT_MS = 20.0
"""As APD90. Even a mouse's beat is longer."""
SQUAREST_BRIEF = 0.8
"""APD50 over APD90. Tissue with beats under `BRIEF_MS` has no plateau: this is an electrogram."""
DEEPEST_UNDERSHOOT = 0.25
"""Of the amplitude. Real MAPs undershoot by up to about a fifth."""
DEEPEST_NOTCH = 0.6
"""Of the amplitude. The tissue under a MAP electrode stays depolarised."""
LEAST_SQUARENESS = 0.3
"""APD50 over APD90, for any beat longer than a rodent's."""
SHARP_RISE_MS, BLUNT_RISE_MS, SLOWEST_RISE_MS = 8.0, 20.0, 45.0
"""Height over upstroke speed. Cells under the electrode give a sharp upstroke, and the body blurs
any QRS complex beyond that, though some real leads come within 2 ms. A wide QRS is blunt, and no
action potential is beyond the last."""
SLOWEST_RISE = 0.45
"""Amplitude over upstroke speed, as a share of APD50. A symmetrical wave gives 0.6 or more."""
LEAST_ASYMMETRY, BLUNT_ASYMMETRY, FALL_SPAN_MS = 1.3, 2.2, 10.0
"""The upstroke's speed over the fastest fall in this long: a QRS complex falls about as fast as
it rises. A blunt upstroke must do better, since a wide QRS can be lopsided."""
ABRUPT_SHARE, ABRUPT_MS = 0.1, 35.0
"""No tissue could lose its amplitude in under both this share of APD90 and this long. What does is
the stretch between two QS complexes."""
EMPTIEST_CYCLE, FULLEST_CYCLE = 0.2, 0.87
"""APD90 over the cycle. A heart with brief beats also beats fast, and one whose beats are twice a
rodent's or more needs a diastole."""
TALLEST_BLUNT_SPIKE = 0.8
"""Of the amplitude. With no unit to judge the size by, a taller spike must be sharp, or it is an
R wave above a raised ST segment."""
EARLY_HEIGHT, LATEST_PLATEAU = 0.7, 1 / 3
"""A MAP holds this share of its crest by this share of its APD90. A T wave peaks late."""
TALLEST_WAVE = 1.5
"""Times the crest. A wave this tall before it is an R wave above a raised ST segment."""
DEEPEST_WAVE = 0.3
"""Of the amplitude. A wave this deep before the upstroke is a Q or S wave."""
DIASTOLIC_WAVE, DIASTOLE_MS = 0.15, 400.0
"""Of the amplitude, within this long of the beat: a P or T wave, or a flutter wave."""
HIGHEST_START = 0.4
"""Of the amplitude. A first beat that starts so far above its end has run into a T wave."""
NOISE_SD = 4.0
"""A wave must exceed its limit by this many SDs of the outline's noise."""
NOISIEST = 0.35
"""Of the amplitude. In more noise that allowance excuses any wave, so passing proves nothing."""
SMALLEST_MV = 0.4
"""A plateau under this is an ECG wave or far field, whatever its shape."""
LARGEST_ECG_MV, WIDE_QRS_MS = 10.0, 120.0
"""No lead on the body reaches this size, and no QRS complex stays above half its height so long."""
SMALL_MV = 1.5
"""An ST segment can reach this size, so a smaller plateau needs a sharp upstroke."""
BRIEF_MS, SMALLEST_BRIEF_MV = 60.0, 3.0
"""A QRS complex or a bipolar electrogram is briefer, as APD50, and smaller than these."""
NEXT_BEAT_MS = 40.0
"""The end of a trace may hold the next beat's stimulus or dip, and is not judged."""

Fault = tuple[Literal["intermediate", "neither"], str, str]
"""The form that it leaves, the rule's name, and a sentence with the figure."""


def classify(
    traces: Traces, beats: list[Fiducials], signal: Signal, saturated: bool, triangular: bool
) -> Form:
    """Judge a sample of the beats one by one, and take their vote."""
    if is_ruined(signal):
        return Form("neither", (f"A high-pass at {signal.high_pass_hz:g} Hz leaves no plateau.",))
    if not beats:
        return Form("neither", ("No beat was found.",))
    if saturated:
        return Form("neither", ("The amplifier is driven to both of its limits at each beat.",))
    whole = [beat for beat in beats if math.isfinite(beat.repolarisation.crossings[50])]
    judged, faults = spread_out(whole or beats), []
    for beat in judged:
        shape = _from_peak(beat) if triangular else beat
        faults.append(list(_faults(traces, shape, signal.unit == "mV")))
        if faults.count([]) >= AGREEING_BEATS * len(judged):
            reason = "The beats rise quickly from a quiet diastole, and fall slowly and only once."
            return Form("map", (reason,))
    [(kind, _)] = Counter(found[0][0] for found in faults if found).most_common(1)
    sentences = {rule: sentence for found in faults for _, rule, sentence in found}
    rules = Counter(rule for found in faults for _, rule, _ in found).most_common()
    return Form(kind, tuple(sentences[rule] for rule, count in rules if 2 * count > rules[0][1]))


def _from_peak(beat: Fiducials) -> Fiducials:
    """A triangular beat starts to repolarise at its peak, which is no spike."""
    peak_at = max(0, math.ceil(beat.upstroke.activation), round(beat.repolarisation.top_at))
    return replace(
        beat, repolarisation=replace(beat.repolarisation, crest_at=peak_at, spike_height=0)
    )


def _faults(traces: Traces, beat: Fiducials, in_millivolts: bool) -> Iterator[Fault]:
    """What is unlike a MAP in one beat. The first fault decides the form."""
    fall, activation = beat.repolarisation, beat.upstroke.activation
    apd50_ms, apd90_ms = (
        (float(np.fmin(fall.crossings[level], beat.stop)) - activation) * traces.step_ms
        for level in (50, 90)
    )
    if apd90_ms < SHORTEST_BEAT_MS:
        yield "neither", "brief", f"The deflections last only {apd90_ms:.0f} ms."
    start = max(0, math.ceil(activation))
    stop = max(start + 1, min(beat.stop, traces.size - traces.steps(NEXT_BEAT_MS)))
    allowance = NOISE_SD * traces.outline_noise / fall.amplitude
    body = _shares(traces.outline, beat, start, min(stop, start + 2 * beat.candidate.width))
    undershoot = -float(body.min())
    is_sharp = not beat.upstroke.rise_time_ms >= SHARP_RISE_MS
    if not is_sharp:  # A sharp biphasic spike may cross the baseline, too briefly for the outline.
        early = _shares(traces.despiked, beat, start, fall.crest_at + 1)
        undershoot = max(undershoot, -float(early.min()) - traces.noise / fall.amplitude)
    if undershoot > DEEPEST_UNDERSHOOT + allowance:
        sentence = f"It swings below the baseline by {undershoot:.0%} of its amplitude."
        yield "intermediate", "undershoot", sentence
    if apd90_ms < BRIEF_MS and apd50_ms > SQUAREST_BRIEF * apd90_ms:
        yield "neither", "brief", f"The deflections are square, and last only {apd90_ms:.0f} ms."
    yield from _speed_faults(traces, beat, apd50_ms, apd90_ms)
    yield from _wave_faults(traces, beat, stop, apd90_ms, allowance)
    if not (is_sharp or (in_millivolts and fall.amplitude > LARGEST_ECG_MV)):
        yield from _rhythm_faults(traces, beat, apd90_ms)
    spike = fall.spike_height / fall.amplitude if fall.top_at == fall.crest_at else 0
    if spike > TALLEST_BLUNT_SPIKE + allowance and not (is_sharp or in_millivolts):
        yield "neither", "tall", f"A slow spike stands {spike:.0%} above it, like an R wave."
    if in_millivolts:
        yield from _size_faults(fall.amplitude, beat.upstroke.rise_time_ms, apd50_ms)
    notch = float(deepest_dips(body[: fall.crest_at - start + 1]))
    if notch > DEEPEST_NOTCH + allowance:
        yield "intermediate", "notch", f"A notch takes {notch:.0%} of its amplitude."
    yield from _plateau_faults(traces, beat, apd50_ms, apd90_ms)


def _plateau_faults(
    traces: Traces, beat: Fiducials, apd50_ms: float, apd90_ms: float
) -> Iterator[Fault]:
    """A MAP must be seen to stay up, and then to come down."""
    if not math.isfinite(beat.repolarisation.crossings[50]):
        yield "intermediate", "unfinished", "No beat repolarises by half."
    if apd90_ms > RODENT_BEAT_MS and apd50_ms < LEAST_SQUARENESS * apd90_ms:
        sentence = f"The plateau is not held: APD50 is {apd50_ms / apd90_ms:.0%} of APD90."
        yield "intermediate", "squareness", sentence
    if (noise := traces.noise / beat.repolarisation.amplitude) > NOISIEST:
        yield "intermediate", "noise", f"Noise of {noise:.0%} of the amplitude hides the shape."


def _size_faults(amplitude_mv: float, rise_time_ms: float, apd50_ms: float) -> Iterator[Fault]:
    """A MAP outgrows any ECG wave or electrogram that could rise so fast and last so long."""
    if not rise_time_ms >= SHARP_RISE_MS:
        smallest_mv = SMALLEST_BRIEF_MV if apd50_ms < BRIEF_MS else SMALLEST_MV
    else:
        longest_qrs_ms = WIDE_QRS_MS if rise_time_ms > BLUNT_RISE_MS else BRIEF_MS
        smallest_mv = LARGEST_ECG_MV if apd50_ms < longest_qrs_ms else SMALL_MV
    size = f"At {apd50_ms:.0f} ms and {amplitude_mv:.2g} mV, they"
    if SMALLEST_MV <= amplitude_mv < smallest_mv and apd50_ms >= WIDE_QRS_MS:
        yield "intermediate", "size", f"{size} could be a raised ST segment."
    elif amplitude_mv < smallest_mv:
        yield "neither", "size", f"{size} look like ECG waves."


def _speed_faults(
    traces: Traces, beat: Fiducials, apd50_ms: float, apd90_ms: float
) -> Iterator[Fault]:
    slope, fall = beat.upstroke.slope, beat.repolarisation
    rise_ms = min(fall.amplitude / slope * traces.step_ms, beat.upstroke.rise_time_ms)
    if rise_ms > min(SLOWEST_RISE * apd50_ms, SLOWEST_RISE_MS):
        sentence = f"The deflections take {rise_ms:.0f} ms to rise, and last {apd50_ms:.0f} ms."
        yield "neither", "rise", sentence
    half_span = traces.steps(min(FALL_SPAN_MS, WAVE_SHARE * apd90_ms) / 2)
    stop = int(beat.upstroke.activation + apd90_ms / traces.step_ms) + half_span
    falling = traces.despiked[fall.crest_at : max(stop, fall.crest_at) + 1]
    drop = -float(change_over(running_mean(falling, half_span), half_span).min())
    speed = (drop - NOISE_SD * traces.noise / half_span**0.5) / (2 * half_span)
    is_blunt = beat.upstroke.rise_time_ms > BLUNT_RISE_MS
    if slope < (BLUNT_ASYMMETRY if is_blunt else LEAST_ASYMMETRY) * speed:
        yield "neither", "fall", f"They fall at {speed / slope:.0%} of the speed of their upstroke."
    elif fall.amplitude * traces.step_ms < speed * min(ABRUPT_SHARE * apd90_ms, ABRUPT_MS):
        fall_ms = fall.amplitude / speed * traces.step_ms
        yield "neither", "fall", f"They end abruptly, in {fall_ms:.0f} ms, as at a QS complex."


def _rhythm_faults(traces: Traces, beat: Fiducials, apd90_ms: float) -> Iterator[Fault]:
    """Without a sharp upstroke to vouch for it, a beat must take a likely share of its cycle."""
    cycle_ms = (beat.stop - beat.upstroke.activation) * traces.step_ms
    room_ms = max(cycle_ms, (beat.upstroke.activation - beat.earliest) * traces.step_ms + apd90_ms)
    if apd90_ms < min(RODENT_BEAT_MS, EMPTIEST_CYCLE * room_ms):
        sentence = f"They last {apd90_ms:.0f} ms in {room_ms:.0f}, like QRS complexes."
        yield "neither", "cycle", sentence
    is_followed = beat.stop < traces.size
    if is_followed and apd90_ms > max(2 * RODENT_BEAT_MS, FULLEST_CYCLE * cycle_ms):
        yield "neither", "cycle", "They hardly rest, like the stretch between two QS complexes."


def _wave_faults(
    traces: Traces, beat: Fiducials, stop: int, apd90_ms: float, allowance: float
) -> Iterator[Fault]:
    """The waves of an ECG, which outlast a median that removes a MAP's own brief deflections."""
    upstroke, reach = beat.upstroke, traces.steps(DIASTOLE_MS)
    start = max(0, math.ceil(upstroke.activation))
    first = min(upstroke.quiet_until, max(beat.earliest, upstroke.foot - reach))
    stop = max(start + 1, min(stop, beat.candidate.end + reach))
    window = min(WAVE_SHARE * beat.candidate.width, traces.steps(WAVE_MEDIAN_MS))
    waves = running_median(_shares(traces.despiked, beat, first, stop), window)
    after, crest = waves[start - first :], beat.repolarisation.crest_at - start
    level = float(after[min(crest, after.size - 1)])
    reached = last_true(after[: crest + 1] < EARLY_HEIGHT * level - allowance) * traces.step_ms
    if reached > LATEST_PLATEAU * apd90_ms:
        yield (
            "neither",
            "late",
            f"The top comes {reached:.0f} ms after the upstroke, like a T wave.",
        )
    if (
        level > 0
        and (tallest := float(after[: crest + 1].max()) / level) > TALLEST_WAVE + allowance
    ):
        sentence = f"A wave {tallest:.1f} times the plateau's height leads it, like an R wave."
        yield "neither", "tall", sentence
    if (
        upstroke.foot > window
        and (depth := -float(waves[: start - first + 1].min())) > DEEPEST_WAVE + allowance
    ):
        sentence = (
            f"A wave {depth:.0%} of the amplitude deep leads the upstroke, like a Q or S wave."
        )
        yield "neither", "deep", sentence
    if not beat.earliest and upstroke.quiet_until:
        lowest = float(_shares(traces.coarse, beat, 0, upstroke.quiet_until).min())
        if lowest > HIGHEST_START:
            yield "neither", "start", f"It starts {lowest:.0%} of its amplitude above its end."
    diastoles = (waves[: upstroke.quiet_until - first], waves[beat.candidate.end - first :])
    widest = traces.steps(WAVE_MEDIAN_MS)
    wave = max(float(deepest_dips(-running_median(one, widest))) for one in diastoles)
    if wave > DIASTOLIC_WAVE + allowance:
        sentence = f"Diastole holds a wave of {wave:.0%} of the amplitude, like a P or T wave."
        yield "neither", "diastole", sentence


def _shares(values: FloatArray, beat: Fiducials, start: int, stop: int) -> FloatArray:
    """Heights above the beat's baseline, as shares of its amplitude."""
    return (values[start:stop] - beat.baseline.between(start, stop)) / beat.repolarisation.amplitude
