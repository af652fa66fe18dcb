"""The pacing protocol, and the restitution curve: APD against the diastolic interval before it."""

from collections.abc import Sequence

import numpy as np

from compute.arrays import BoolArray, FloatArray, runs
from compute.cardiac.measurement.records import Beat, Protocol, Restitution, column
from compute.statistics import median, t_quantile

PACED_TOLERANCE, PACED_TOLERANCE_MS = 0.01, 4.0
"""Paced cycles are equal within this share or this time, whichever is more: latency varies."""
STEADY_TOLERANCE, STEADY_SHARE = 0.1, 0.9
"""A rhythm is steady if this share of its cycles is within this of their median, as sinus is."""
FEWEST_STEPS = 3
"""Coupling intervals or pacing rates. Fewer are ectopic beats or a change of rate."""
FEWEST_STEP_BEATS = 4
"""At one rate of a dynamic protocol."""
PROTOCOL_SHARE = 0.4
"""Of the cycles: those of the drive trains, even with three S1s, an S2 and a pause."""
DYNAMIC_SHARE = 0.7
"""Of the cycles: those in steps of constant rate, or that go one way in a ramp."""
FEWEST_BEATS, FEWEST_INTERVALS = 6, 4
"""The curve has three parameters: it needs twice as many beats, and one more distinct interval."""
DISTINCT_MS, NARROWEST_SHARE = 10.0, 0.2
"""Intervals are distinct this far apart, and must span this share of the median APD."""
LEAST_EXPLAINED = 0.5
"""Of the variance of APD. Under it the beats show scatter, and no curve."""
TIME_CONSTANTS_MS = np.geomspace(5, 2000, 240)
"""From a mouse's to nearly a straight line, 2.5% apart."""


def recognise_protocol(cycle_ms: FloatArray) -> tuple[Protocol | None, BoolArray]:
    """The protocol, and the beats whose APDs make its restitution curve.

    Those are each S2 and the S1 before it in an S1-S2 protocol, the later half of each step of a
    dynamic one, and otherwise all. `cycle_ms` has the cycle length before each beat, or NaN.
    """
    every = np.ones(cycle_ms.size, dtype=bool)
    known = cycle_ms[np.isfinite(cycle_ms)]
    if known.size < FEWEST_STEPS:
        return None, every
    tolerance_ms = np.fmax(PACED_TOLERANCE * cycle_ms, PACED_TOLERANCE_MS)
    repeats = np.append(False, np.abs(np.diff(cycle_ms)) <= tolerance_ms[1:])
    drive_ms = median(cycle_ms[repeats], high=True)
    is_s1 = np.abs(cycle_ms - drive_ms) <= tolerance_ms
    is_s2 = np.append([False, False], is_s1[:-2] & is_s1[1:-1]) & ~is_s1 & np.isfinite(cycle_ms)
    premature = cycle_ms[is_s2 & (cycle_ms < (1 - STEADY_TOLERANCE) * drive_ms)]
    if is_s1.sum() >= PROTOCOL_SHARE * known.size and _distinct(premature) >= FEWEST_STEPS:
        return "s1_s2", is_s2 | np.append(is_s2[1:], False)
    usual_ms = median(known)
    if np.mean(np.abs(known - usual_ms) <= STEADY_TOLERANCE * usual_ms) >= STEADY_SHARE:
        return "steady", every
    # Under alternans the cycles alternate too, so each is also compared with the last but one.
    repeats[2:] |= np.abs(cycle_ms[2:] - cycle_ms[:-2]) <= tolerance_ms[2:]
    steps = [(a, b) for a, b in runs(repeats).tolist() if b - a + 1 >= FEWEST_STEP_BEATS]
    rates_ms = np.array([median(cycle_ms[start:stop]) for start, stop in steps])
    in_steps = sum(stop - start + 1 for start, stop in steps)
    if in_steps >= DYNAMIC_SHARE * known.size and _distinct(rates_ms) >= FEWEST_STEPS:
        settled = ~every
        for start, stop in steps:
            settled[(start + stop - 1) // 2 : stop] = True
        return "dynamic", settled
    is_ramp = (
        known.size >= 2 * FEWEST_BEATS and abs(np.sign(np.diff(known)).mean()) >= DYNAMIC_SHARE
    )
    return "dynamic" if is_ramp else "irregular", every


def find_restitution(beats: Sequence[Beat]) -> tuple[Protocol | None, Restitution | None]:
    """The protocol, and its curve. A beat with an afterdepolarisation is on no such curve."""
    protocol, chosen = recognise_protocol(column(beats, "cycle_length_ms"))
    interval_ms, apd_ms = column(beats, "diastolic_interval_ms"), column(beats, "apd90_ms")
    apd_ms[["afterdepolarisation" in beat.flags for beat in beats]] = np.nan
    if np.isfinite(interval_ms + apd_ms)[chosen].sum() < FEWEST_BEATS:
        chosen[:] = True
    return protocol, fit_restitution(interval_ms[chosen], apd_ms[chosen])


def fit_restitution(interval_ms: FloatArray, apd_ms: FloatArray) -> Restitution | None:
    """Fit APD = a - b exp(-(DI - DI_min) / τ), or None if the intervals do not show a curve.

    For a fixed τ the fit is linear, so τ is taken from a fine grid. The slope is greatest at the
    shortest interval, where it is b / τ. Its 95% interval holds the slopes of all the curves whose
    squared error is within 1 + t² / (n - 3) of the least: the profile likelihood interval.
    """
    known = np.isfinite(interval_ms) & np.isfinite(apd_ms)
    interval_ms, apd_ms = interval_ms[known], apd_ms[known]
    if apd_ms.size < FEWEST_BEATS or np.ptp(apd_ms) < 1:
        return None
    if (
        np.ptp(interval_ms) < NARROWEST_SHARE * median(apd_ms)
        or _distinct(interval_ms) < FEWEST_INTERVALS
    ):
        return None
    shortest, deviation = float(interval_ms.min()), apd_ms - apd_ms.mean()
    sums = []
    for time_constant in TIME_CONSTANTS_MS.tolist():
        decay = np.exp((shortest - interval_ms) / time_constant)
        centred = decay - decay.mean()
        sums.append((decay.mean(), centred @ centred, centred @ deviation))
    means, squares, products = np.array(sums).T
    depths, total = -products / squares, float(deviation @ deviation)
    errors = np.maximum(total - depths**2 * squares, 0)
    best = int(np.where(depths > 0, errors, np.inf).argmin())
    explained = float(1 - errors[best] / total)
    if depths[best] <= 0 or explained < LEAST_EXPLAINED:
        return None
    freedom = apd_ms.size - 3
    spare = errors[best] * (1 + t_quantile(freedom) ** 2 / freedom) - errors
    fits = spare >= 0
    margins = np.sqrt(spare[fits] / squares[fits])
    return Restitution(
        plateau_ms=float(apd_ms.mean() + depths[best] * means[best]),
        depth_ms=float(depths[best]),
        time_constant_ms=float(TIME_CONSTANTS_MS[best]),
        shortest_interval_ms=shortest,
        longest_interval_ms=float(interval_ms.max()),
        max_slope=float(depths[best] / TIME_CONSTANTS_MS[best]),
        r_squared=explained,
        max_slope_low=float(((depths[fits] - margins) / TIME_CONSTANTS_MS[fits]).min()),
        max_slope_high=float(((depths[fits] + margins) / TIME_CONSTANTS_MS[fits]).max()),
        n_beats=apd_ms.size,
    )


def _distinct(times_ms: FloatArray) -> int:
    """How many of the times can be picked so that all are most of `DISTINCT_MS` apart."""
    count, last = 0, -np.inf
    for time_ms in np.sort(times_ms).tolist():
        if time_ms - last >= DISTINCT_MS - PACED_TOLERANCE_MS / 2:
            count, last = count + 1, time_ms
    return count
