"""Calibration: spikes

Each case fits 60 spikes of 500 samples at 20 kHz, and asks how often the 95% intervals hold the
true height and time to peak of each of the three terms. The first case is the paper's spike; the
others have shapes within one of (1, 5, 8), rates in the paper's ranges and heights of 5 to 70 mV.
Noise has an SD of 0.5 mV unless stated. Filtered noise has passed a four-pole Bessel filter at
3 kHz. Shapes that are not whole break the model, and so does a drift. The standard errors of the
best triple alone are given for comparison. Real spikes are counted where those files are present,
against the number of peaks that pass a level and a prominence chosen for each file.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from benchmarks.harness import REAL_DATA, Row
from compute.errors import InputError
from compute.iap import Detection, find_spikes, fit_spike
from tests.compute.iap.recordings import SPIKE_COUNTS, sweeps_of
from tests.compute.iap.synthetic import Truth, random_truth, spike_of

TRIALS = 60
SAMPLES = 500


def white(rng):
    return rng.normal(0, 0.5, SAMPLES)


def faint(rng):
    return rng.normal(0, 0.1, SAMPLES)


def filtered(rng):
    bessel = scipy.signal.bessel(4, 3000, fs=20_000, norm="mag", output="sos")
    noise = scipy.signal.sosfilt(bessel, rng.normal(size=2 * SAMPLES))[SAMPLES:]
    return 0.5 * noise / noise.std()


def drifting(rng):
    return white(rng) + np.linspace(0, rng.choice([-0.25, 0.25]), SAMPLES)


def with_real_shapes(seed):
    truth = random_truth(seed)
    shapes = (truth.shapes + np.random.default_rng([seed, 2]).uniform(-0.5, 0.5, 3)).clip(1)
    gains = truth.heights_mv * (np.e * np.array(truth.rates) / shapes) ** shapes
    return replace(truth, shapes=tuple(shapes), gains=tuple(gains))


CASES = {
    "The paper's spike": (lambda seed: Truth(), white),
    "Varied spikes": (random_truth, white),
    "Noise of 0.1 mV": (random_truth, faint),
    "Filtered noise": (random_truth, filtered),
    "Shapes that are not whole": (with_real_shapes, white),
    "A drift of 10 mV/s": (random_truth, drifting),
}


def coverage(what, truth_of, noise_of, trials=TRIALS) -> Row:
    held, by_errors, widths = [], [], []
    for seed in range(5000, 5000 + trials):
        truth = truth_of(seed)
        clean = truth.signal()
        noisy = replace(clean, values=clean.values + noise_of(np.random.default_rng(seed)))
        terms = fit_spike(spike_of(noisy)).assessment.terms
        for term, (time, height) in zip(terms, truth.peaks, strict=True):
            held += [
                term.height_low_mv <= height <= term.height_high_mv,
                term.time_to_peak_low_ms <= time <= term.time_to_peak_high_ms,
            ]
            by_errors += [
                abs(term.height_mv - height) <= 1.96 * term.height_standard_error_mv,
                abs(term.time_to_peak_ms - time) <= 1.96 * term.time_to_peak_standard_error_ms,
            ]
        widths.append(terms[0].height_high_mv - terms[0].height_low_mv)
    ours, plain = (np.reshape(hits, (trials, 6)).mean(axis=0) for hits in (held, by_errors))
    return Row(
        f"{what}: coverage of the six intervals",
        f"{ours.min():.0%} to {ours.max():.0%} (standard errors alone: {plain.min():.0%} to "
        f"{plain.max():.0%}); the first height's is {np.median(widths):.0f} mV wide",
        "at least 92%",
        bool(ours.min() >= 0.92),
    )


def counts() -> Iterator[Row]:
    for name, expected in SPIKE_COUNTS.items():
        if not (path := REAL_DATA.parent / name).exists():
            continue
        try:
            found = find_spikes(sweeps_of(path), Detection(max_spikes=1)).n_found
        except InputError:
            found = 0
        met = abs(found - expected) <= 0.01 * expected
        yield Row(f"Spikes in `{path.name}`", f"{found} of {expected}", "within 1%", met)


def run():
    with threadpool_limits(1):
        for what, case in CASES.items():
            yield coverage(what, *case)
        yield from counts()
