"""What the beats show together: medians with their intervals, variability and alternans."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from compute.arrays import FloatArray, runs
from compute.cardiac.measurement.records import Alternans, Beat, Summary, column
from compute.cardiac.measurement.restitution import find_restitution
from compute.statistics import CONFIDENCE, median

ALTERNANS_FEWEST_BEATS = 8
"""Independent values alternate throughout so many beats in about one trace in fifteen."""
ALTERNANS_SMALLEST_MS, ALTERNANS_SMALLEST_PERCENT = 2.0, 5.0
"""In APD and in amplitude. Sampling and residual hum can make smaller differences alternate."""
ALTERNANS_NOISE_SD = 3.0
"""Hum that meets every second beat in opposite phase moves APD by up to 2√2 of its own SDs."""
VARIABILITY_NOISE_SD = 1.6
"""Noise of SD σ alone gives a variability of 0.8 σ. Under twice that, it is not the heart's."""
NEGLIGIBLE_VARIABILITY_MS = 1.0
"""A variability under this is reported whatever its source: it says that the beats are alike."""


def summarise(beats: Sequence[Beat], n_levels: int, noise_ms: float = 0.0) -> Summary:
    """Summarise consecutive beats, whose APD90s have an SD of `noise_ms` from noise alone."""
    apd90 = column(beats, "apd90_ms")
    measured = apd90[np.isfinite(apd90)]
    changes = np.abs(np.diff(apd90))
    changes = changes[np.isfinite(changes)]
    # STV = Σ |APD90[n+1] - APD90[n]| / (N √2): the mean distance from the Poincaré diagonal.
    variability_ms = float(changes.mean()) / 2**0.5 if changes.size else math.nan
    sd_ms = float(measured.std(ddof=1)) if measured.size > 1 else math.nan
    if NEGLIGIBLE_VARIABILITY_MS < variability_ms < VARIABILITY_NOISE_SD * noise_ms:
        variability_ms = math.nan
    by_level = np.array([beat.apd_ms for beat in beats]).reshape(len(beats), n_levels)
    protocol, restitution = find_restitution(beats)
    apd30_ends, apd50_ends = (median_interval(column(beats, f"apd{x}_ms")) for x in (30, 50))
    apd90_ends = median_interval(apd90)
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
        sd_apd90_ms=sd_ms,
        short_term_variability_ms=variability_ms,
        alternans=find_alternans(beats, noise_ms),
        restitution=restitution,
        protocol=protocol,
        early_afterdepolarisations=sum("afterdepolarisation" in beat.flags for beat in beats),
        apd90_noise_ms=noise_ms,
        median_apd30_low_ms=apd30_ends[0],
        median_apd30_high_ms=apd30_ends[1],
        median_apd50_low_ms=apd50_ends[0],
        median_apd50_high_ms=apd50_ends[1],
        median_apd90_low_ms=apd90_ends[0],
        median_apd90_high_ms=apd90_ends[1],
    )


def median_interval(values: FloatArray) -> tuple[float, float]:
    """The 95% interval of the median, from the order statistics (the sign test). NaN under six.

    APD drifts, so neighbouring beats are not independent. With r the lag-one correlation of the
    values, the ranks are √((1 + r) / (1 - r)) times further from the middle.
    """
    known = values[np.isfinite(values)]
    count = known.size
    chances = scipy.special.bdtr(np.arange(count // 2 + 1), count, 0.5)
    outside = int(np.count_nonzero(chances <= (1 - CONFIDENCE) / 2)) - 1
    if outside < 0:
        return math.nan, math.nan
    ranks = known.argsort().argsort() - (count - 1) / 2
    correlation = max(0.0, float(ranks[1:] @ ranks[:-1] / (ranks @ ranks)))
    reach = ((count - 1) / 2 - outside) * math.sqrt((1 + correlation) / (1 - correlation))
    outside = max(0, round((count - 1) / 2 - reach))
    ordered = np.sort(known)
    return float(ordered[outside]), float(ordered[-1 - outside])


def find_alternans(beats: Sequence[Beat], noise_ms: float) -> Alternans | None:
    """Long-short or large-small alternation, sustained for longer than chance would allow.

    Independent values keep alternating with probability 2/π a beat, so among N beats a run of
    ln(100 N) / ln(π/2) has a chance of about 1%. A short trace must alternate throughout.
    """
    if len(beats) < ALTERNANS_FEWEST_BEATS:
        return None
    amplitude = column(beats, "amplitude")
    series = (column(beats, "apd50_ms"), column(beats, "apd90_ms"), amplitude)
    scales = (1.0, 1.0, 100 / median(amplitude))
    least_ms = max(ALTERNANS_SMALLEST_MS, ALTERNANS_NOISE_SD * noise_ms)
    smallest = (least_ms, least_ms, ALTERNANS_SMALLEST_PERCENT)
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
