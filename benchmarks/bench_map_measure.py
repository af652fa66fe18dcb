"""Measuring action potentials.

A made-up MAP at 1 kHz, with a beat every 800 ms and 0.25% noise. CPU time and peak memory are those
of `measure_beats`. ap-features cuts the same trace into beats and gives APD30, APD50 and APD90 of
each. Its time grows faster than the trace's length, so the ratio grows too.
"""

from functools import partial
from time import process_time

import numpy as np
from scipy.special import expit

from benchmarks.harness import Row, best_seconds, peak_bytes
from compute.cardiac.measurement import measure_beats
from compute.signal import Signal


def trace(minutes):
    since_ms = np.arange(60_000 * minutes) % 800 - 200.0
    noise = np.random.default_rng(0).normal(0, 0.05, since_ms.size)
    return Signal(20 * expit(since_ms) * expit((245 - since_ms) / 15) + noise, 1000, "mV")


def peer(signal, found):
    import ap_features

    beats = ap_features.Beats(signal.values, np.arange(signal.values.size, dtype=float)).beats
    found[:] = [[beat.apd(level) for level in (30, 50, 90)] for beat in beats]


def run():
    short, hour = (partial(measure_beats, trace(minutes)) for minutes in (6, 60))
    short()
    short_s, hour_s = best_seconds(short, hour, repeats=1, clock=process_time)
    short_bytes, long_bytes = peak_bytes(partial(measure_beats, trace(1))), peak_bytes(short)
    yield Row("One hour, 4,500 beats", f"{hour_s:.2f} s")
    yield Row("Memory for 6 minutes", f"{long_bytes / 1e6:.0f} MB")
    growth = hour_s / short_s
    yield Row("Time, 60 against 6 minutes", f"{growth:.1f} times", "about 10", growth < 13)
    growth = long_bytes / short_bytes
    yield Row("Memory, 6 minutes against 1", f"{growth:.1f} times", "about 6", growth < 8)
    peer(trace(0.1), [])
    signal, theirs = trace(2), []
    [ours_s] = best_seconds(partial(measure_beats, signal), clock=process_time)
    [peer_s] = best_seconds(partial(peer, signal, theirs), repeats=1, clock=process_time)
    ours = measure_beats(signal).summary
    yield Row(
        "2 minutes against ap-features",
        f"{peer_s / ours_s:.0f} times faster ({1e3 * ours_s:.0f} ms, {peer_s:.1f} s); "
        f"{ours.n_beats} and {len(theirs)} beats; APD50 {ours.median_apd50_ms:.1f} and "
        f"{np.median(theirs, axis=0)[1]:.1f} ms",
        "50 times",
        peer_s / ours_s >= 50 and ours.n_beats == len(theirs),
    )
