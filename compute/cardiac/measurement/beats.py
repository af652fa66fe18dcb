"""From outlines to measured beats, in milliseconds and with their flags."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import BoolArray, FloatArray
from compute.cardiac.measurement.baseline import RAISED_TAKE_OFF, Baseline
from compute.cardiac.measurement.humps import LONGEST_BEAT_MS, Hump
from compute.cardiac.measurement.marks import Marks, mark_beat
from compute.cardiac.measurement.records import STANDARD_LEVELS_PERCENT, Beat, MeasureSettings
from compute.cardiac.measurement.views import Views
from compute.progress import Progress

AFTERDEPOLARISATION = 0.1  # Of the amplitude.
SHORTEST_CLIP_MS = 2.0


@dataclass(frozen=True)
class Outlines:
    """The beats of a trace, found but not yet measured."""

    views: Views
    humps: list[Hump]
    feet: list[int]
    lines: list[Baseline]
    at_limit: BoolArray
    """The native samples that the amplifier clipped."""
    start_ms: float

    def time_ms(self, position: float) -> float:
        views = self.views
        return self.start_ms + views.to_native(position) * views.step_ms / views.stride


def clipped_samples(recorded: FloatArray, rate_hz: float) -> BoolArray:
    """The samples at the trace's highest value, if it ever stays there."""
    at_limit: BoolArray = recorded >= recorded.max() - 1e-9 * np.ptp(recorded)
    places = np.flatnonzero(at_limit)
    run = max(2, round(SHORTEST_CLIP_MS * rate_hz / 1e3))
    stays = (places[run:] - places[: max(0, places.size - run)] == run).any()
    return at_limit if stays else np.zeros_like(at_limit)


def measure_each(outlines: Outlines, settings: MeasureSettings, progress: Progress) -> list[Beat]:
    views = outlines.views
    levels = tuple({*STANDARD_LEVELS_PERCENT, *settings.levels_percent})
    stops = [*outlines.feet[1:], views.body.size - 1]
    beats: list[Beat] = []
    each = zip(outlines.humps, outlines.feet, stops, outlines.lines, strict=True)
    for index, (hump, foot, next_foot, line) in enumerate(each):
        progress(index / len(stops))
        stop = min(next_foot + views.steps(5), hump.end + views.steps(LONGEST_BEAT_MS))
        rested = outlines.humps[index - 1].end + views.steps(20) if index else 0
        start = min(max(rested, foot - views.steps(30)), max(0, foot - views.steps(5)))
        span = (start, min(stop + 1, views.body.size))
        if marks := mark_beat(views, hump, line, span, settings.reference == "peak", levels):
            flags = _flags(outlines, marks, line, span[1])
            beats.append(_beat(outlines, marks, line, flags, beats, settings.levels_percent))
    return beats


def _beat(
    outlines: Outlines,
    marks: Marks,
    line: Baseline,
    flags: tuple[str, ...],
    earlier: list[Beat],
    levels_percent: tuple[float, ...],
) -> Beat:
    step_ms = outlines.views.step_ms
    activation_ms = outlines.time_ms(marks.activation)
    apd_ms = {level: (at - marks.activation) * step_ms for level, at in marks.crossings.items()}
    cycle_ms = activation_ms - earlier[-1].activation_ms if earlier else math.nan
    baseline = line.under(marks.activation)
    return Beat(
        index=len(earlier),
        activation_ms=activation_ms,
        cycle_length_ms=cycle_ms,
        diastolic_interval_ms=cycle_ms - earlier[-1].apd90_ms if earlier else math.nan,
        activation_level=baseline + marks.activation_height,
        baseline=baseline,
        baseline_drift_per_ms=line.slope / step_ms,
        crest_ms=outlines.time_ms(marks.crest_at),
        amplitude=marks.amplitude,
        spike_height=marks.spike_height,
        undershoot=marks.undershoot,
        notch_depth=marks.notch_depth,
        upstroke_per_ms=marks.upstroke_per_step / step_ms,
        apd30_ms=apd_ms[30],
        apd50_ms=apd_ms[50],
        apd90_ms=apd_ms[90],
        apd_ms=tuple(apd_ms[level] for level in levels_percent),
        triangulation_ms=apd_ms[90] - apd_ms[30],
        flags=flags,
    )


def _flags(outlines: Outlines, marks: Marks, line: Baseline, stop: int) -> tuple[str, ...]:
    views = outlines.views
    unfinished = any(math.isnan(at) for at in marks.crossings.values())
    crest = round(views.to_native(marks.crest_at))
    near_crest = outlines.at_limit[max(0, crest - views.stride) : crest + 3 * views.stride]
    beat = outlines.at_limit[max(0, round(views.to_native(marks.activation))) : stop * views.stride]
    raised = marks.take_off > 2 * RAISED_TAKE_OFF * marks.amplitude
    at_start = marks.activation < views.steps(10)
    found = {
        "clipped": near_crest.any(),
        "spike_clipped": beat.any() and not near_crest.any(),
        "cut_off": unfinished and stop == views.body.size,
        "interrupted": unfinished and stop < views.body.size,
        "upstroke_cut": at_start and (raised or marks.activation < 1),
        "raised_take_off": raised and not at_start,
        "baseline_uncertain": not line.certain,
        "afterdepolarisation": marks.rebound
        > max(AFTERDEPOLARISATION * marks.amplitude, 4 * views.noise),
    }
    return tuple(flag for flag, applies in found.items() if applies)
