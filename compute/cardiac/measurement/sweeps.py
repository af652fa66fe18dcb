"""Measuring all the sweeps of one channel by one convention, and pooling their beats."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from compute.cardiac.measurement.measure import measure_beats
from compute.cardiac.measurement.records import Measurement, MeasureSettings
from compute.cardiac.measurement.summary import summarise
from compute.notices import Notice, listed, merged
from compute.progress import Progress, ignore_progress
from compute.signal import Signal
from compute.statistics import median


def measure_sweeps(
    sweeps: Sequence[Signal],
    settings: MeasureSettings | None = None,
    progress: Progress = ignore_progress,
    correct: Callable[[Signal], Signal] | None = None,
) -> tuple[Measurement, list[Measurement]]:
    """Measure each sweep as `measure_beats` does, and summarise all their beats together.

    Each "auto" setting is resolved as most of the beats resolve it, so that the sweeps compare.

    Parameters
    ----------
    sweeps : sequence of Signal
        One or more sweeps of a channel, in the order of recording.
    settings : MeasureSettings or None
        None takes the defaults.
    progress : callable
        Called with the fraction done. It may raise `CancelledError` to stop.
    correct : callable or None
        Undoes the electrode, in each sweep.

    Returns
    -------
    pooled : Measurement
        Every beat, with its `sweep`, and their summary. The signal is the first sweep that has a
        beat. No cycle length spans two sweeps.
    each : list of Measurement
        The measurement of each sweep.

    Raises
    ------
    InputError
        If `measure_beats` refuses a sweep.
    """
    settings = settings or MeasureSettings()

    def measure(index: int, chosen: MeasureSettings, half: int) -> Measurement:
        def report(done: float) -> None:
            progress((half + (index + done) / len(sweeps)) / 2)

        return measure_beats(sweeps[index], chosen, report, correct)

    each = [measure(index, settings, 0) for index in range(len(sweeps))]
    votes = Counter((one.reference, one.baseline, one.polarity) for one in each for _ in one.beats)
    if not votes:
        return each[0], each
    [(convention, _)] = votes.most_common(1)
    reference, baseline, polarity = convention
    agreed = replace(settings, reference=reference, baseline=baseline, polarity=polarity)
    each = [
        measure(index, agreed, 1)
        if one.beats and (one.reference, one.baseline, one.polarity) != convention
        else one
        for index, one in enumerate(each)
    ]
    return _pooled(each, len(settings.levels_percent)), each


def _pooled(each: list[Measurement], n_levels: int) -> Measurement:
    firing = [one for one in each if one.beats]
    beats = [replace(beat, sweep=one.signal.sweep) for one in firing for beat in one.beats]
    beats = [replace(beat, index=index) for index, beat in enumerate(beats)]
    noise_ms = median(np.array([one.summary.apd90_noise_ms for one in firing]))
    [(kind, _)] = Counter(one.form.kind for one in firing).most_common(1)
    return replace(
        firing[0],
        beats=tuple(beats),
        summary=summarise(beats, n_levels, noise_ms),
        form=next(one.form for one in firing if one.form.kind == kind),
        warnings=_warnings(each),
        estimated_high_pass_hz=median(np.array([one.estimated_high_pass_hz for one in firing])),
    )


def _warnings(each: list[Measurement]) -> tuple[Notice, ...]:
    """Each code once: the sweeps that raised it, and what the first of them said."""
    raised: dict[str, list[tuple[str, Notice]]] = {}
    for one in each:
        for notice in merged(one.warnings):
            raised.setdefault(notice.code, []).append((str(one.signal.sweep or 0), notice))
    warnings = []
    if silent := raised.pop("no_beats", None):
        message = f"No beat was found in these sweeps: {listed([sweep for sweep, _ in silent])}."
        warnings.append(Notice("sweeps_without_beats", message, "note"))
    for [(sweep, notice), *others] in raised.values():
        likewise = f" Likewise in {listed([other for other, _ in others])}." if others else ""
        severity = merged([notice, *(other for _, other in others)])[0].severity
        warnings.append(Notice(notice.code, f"Sweep {sweep}: {notice.message}{likewise}", severity))
    return tuple(warnings)
