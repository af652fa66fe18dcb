"""What the beats show together: medians, variability, alternans and restitution."""

import math
from collections.abc import Sequence

import numpy as np

from compute.arrays import FloatArray, runs
from compute.cardiac.measurement.records import Alternans, Beat, Restitution, Summary
from compute.statistics import median

ALTERNANS_FEWEST_BEATS = 8
ALTERNANS_SMALLEST_MS = 2.0
ALTERNANS_SMALLEST_PERCENT = 5.0
RESTITUTION_FEWEST_BEATS = 6
RESTITUTION_NARROWEST_MS = 50.0


def summarise(beats: Sequence[Beat], n_levels: int) -> Summary:
    apd90 = column(beats, "apd90_ms")
    measured = apd90[np.isfinite(apd90)]
    changes = np.abs(np.diff(apd90))
    changes = changes[np.isfinite(changes)]
    by_level = np.array([beat.apd_ms for beat in beats]).reshape(len(beats), n_levels)
    return Summary(
        n_beats=len(beats),
        n_flagged_beats=sum(bool(beat.flags) for beat in beats),
        median_cycle_length_ms=median(column(beats, "cycle_length_ms")),
        median_diastolic_interval_ms=median(column(beats, "diastolic_interval_ms")),
        median_amplitude=median(column(beats, "amplitude")),
        median_upstroke_per_ms=median(column(beats, "upstroke_per_ms")),
        median_apd30_ms=median(column(beats, "apd30_ms")),
        median_apd50_ms=median(column(beats, "apd50_ms")),
        median_apd90_ms=median(apd90),
        median_apd_ms=tuple(median(level) for level in by_level.T),
        median_triangulation_ms=median(column(beats, "triangulation_ms")),
        sd_apd90_ms=float(measured.std(ddof=1)) if measured.size > 1 else math.nan,
        # STV = Σ |APD90[n+1] - APD90[n]| / (N √2): the mean distance from the Poincaré diagonal.
        short_term_variability_ms=float(changes.mean()) / 2**0.5 if changes.size else math.nan,
        alternans=find_alternans(beats),
        restitution=fit_restitution(column(beats, "diastolic_interval_ms"), apd90),
    )


def column(beats: Sequence[Beat], name: str) -> FloatArray:
    return np.array([getattr(beat, name) for beat in beats], dtype=np.float64)


def find_alternans(beats: Sequence[Beat]) -> Alternans | None:
    """Long-short or large-small alternation, sustained for longer than chance would allow.

    Independent values keep alternating with probability 2/π a beat, so among N beats a run of
    ln(100 N) / ln(π/2) has a chance of about 1%. A short trace must alternate throughout.
    """
    if len(beats) < ALTERNANS_FEWEST_BEATS:
        return None
    amplitude = column(beats, "amplitude")
    series = (column(beats, "apd50_ms"), column(beats, "apd90_ms"), amplitude)
    scales = (1.0, 1.0, 100 / median(amplitude))
    smallest = (ALTERNANS_SMALLEST_MS, ALTERNANS_SMALLEST_MS, ALTERNANS_SMALLEST_PERCENT)
    by_chance = math.log(100 * len(beats)) / math.log(math.pi / 2)
    needed = min(by_chance, max(ALTERNANS_FEWEST_BEATS, len(beats) - 1))
    runs = [_longest_run(values) for values in series]
    swings = [_swing(values) * scale for values, scale in zip(series, scales, strict=True)]
    sustained = [
        run
        for run, values, scale, least in zip(runs, series, scales, smallest, strict=True)
        if run.stop - run.start >= needed and _swing(values[run]) * scale >= least
    ]
    longest = max(sustained or runs, key=lambda run: run.stop - run.start)
    if sustained:
        swings = [
            _swing(values[longest]) * scale for values, scale in zip(series, scales, strict=True)
        ]
    return Alternans(bool(sustained), swings[0], swings[1], swings[2], longest.stop - longest.start)


def _longest_run(values: FloatArray) -> slice:
    """The most consecutive beats that go up and down in turn."""
    changes = np.diff(values)
    edges = runs(changes[:-1] * changes[1:] < 0)
    if edges.size == 0:
        return slice(0, 0)
    start, stop = edges[np.diff(edges).argmax()].tolist()
    return slice(start, stop + 2)


def _swing(values: FloatArray) -> float:
    """The difference between odd and even beats, each against its neighbours so trends cancel."""
    excess = values[1:-1] - (values[:-2] + values[2:]) / 2
    excess[1::2] *= -1
    known = excess[np.isfinite(excess)]
    return abs(float(known.mean())) if known.size else math.nan


def fit_restitution(interval_ms: FloatArray, apd_ms: FloatArray) -> Restitution | None:
    """Fit APD = a - b exp(-(DI - DI_min) / τ), or None if the intervals do not show a curve.

    For a fixed τ the fit is linear, so τ is taken from a fine grid. The slope is greatest at the
    shortest interval, where it is b / τ.
    """
    known = np.isfinite(interval_ms) & np.isfinite(apd_ms)
    interval_ms, apd_ms = interval_ms[known], apd_ms[known]
    if apd_ms.size < RESTITUTION_FEWEST_BEATS or np.ptp(apd_ms) < 1:
        return None
    distinct = np.unique(np.round(interval_ms / 10)).size
    if np.ptp(interval_ms) < RESTITUTION_NARROWEST_MS or distinct < 5:
        return None
    shortest, deviation = float(interval_ms.min()), apd_ms - apd_ms.mean()
    best = None
    for time_constant in np.geomspace(10, 2000, 200).tolist():
        decay = np.exp((shortest - interval_ms) / time_constant)
        centred = decay - decay.mean()
        depth = -float(centred @ deviation / (centred @ centred))
        explained = depth**2 * float(centred @ centred / (deviation @ deviation))
        if depth > 0 and explained > (best.r_squared if best else 0.5):
            plateau = float(apd_ms.mean() + depth * decay.mean())
            longest, slope = float(interval_ms.max()), depth / time_constant
            best = Restitution(plateau, depth, time_constant, shortest, longest, slope, explained)
    return best
