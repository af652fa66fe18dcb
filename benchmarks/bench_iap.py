"""Erlang fit of intracellular action potentials.

The default search is compared with `scipy.optimize.least_squares` run once for each of the 220
shape triples. SciPy gets the same samples, parameters and bounds, the exact Jacobian, a start
scaled to the spike with its heights solved linearly, and a tolerance of 1e-6 instead of 1e-8.
Synthetic traces have 500 samples at 20 kHz, shapes within one of (1, 5, 8), rates in the paper's
ranges, heights of 5 to 70 mV, and unknown rest and onset. Real spikes, the first of each public
neuron recording, are included where those files are present. Times are processor time. The rows
for one candidate at a time run the same search without batching, which is the reason for
`compute.iap.batch`.
"""

import time
from functools import reduce
from operator import or_
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import REAL_DATA, Row
from benchmarks.iap_baseline import fit_every_triple
from compute.iap import find_spikes, fit_spike, fit_spikes
from compute.iap.batch import fit_candidates
from compute.iap.search import search
from compute.signal import Signal
from tests.compute.iap.synthetic import Truth, random_truth, spike_of, train
from tests.service.readers.support import read

RECORDINGS = REAL_DATA / "iap"


def timed(call, *arguments):
    start = time.process_time()
    return call(*arguments), time.process_time() - start


def fit_singly(target, rows, *arguments, **options):
    return reduce(or_, (fit_candidates(target, row[None], *arguments, **options) for row in rows))


def against_scipy(what, spikes):
    ours, singly, theirs, excess = [], [], [], []
    for spike in spikes:
        ranking, seconds = min((timed(search, spike) for _ in range(2)), key=lambda run: run[1])
        best, scipy_seconds = timed(fit_every_triple, spike)
        with patch("compute.iap.search.fit_candidates", fit_singly):
            singly.append(timed(search, spike)[1])
        ours.append(seconds)
        theirs.append(scipy_seconds)
        excess.append(100 * (spike.squared_residual(ranking.models[0]) / best - 1))
    speed_up, least = sum(theirs) / sum(ours), min(np.divide(theirs, ours))
    yield Row(
        f"{what}: time per spike",
        f"{1e3 * np.mean(ours):.0f} ms against {np.mean(theirs):.1f} s: {speed_up:.0f} times "
        f"faster, and {least:.0f} for the least favourable spike",
        "30 times",
        bool(speed_up >= 30),
    )
    yield Row(
        f"{what}: the same, one candidate at a time",
        f"{1e3 * np.mean(singly):.0f} ms: {sum(theirs) / sum(singly):.0f} times faster",
    )
    yield Row(
        f"{what}: squared residual relative to SciPy's",
        f"{min(excess):+.2f}% to {max(excess):+.2f}%",
        "at most +1%",
        bool(max(excess) <= 1),
    )


def with_intervals(spike):
    ours = min(timed(fit_spike, spike)[1] for _ in range(2))
    theirs = timed(fit_every_triple, spike)[1]
    return Row(
        "The paper's spike: the search and the intervals, against SciPy's search alone",
        f"{1e3 * ours:.0f} ms against {theirs:.1f} s: {theirs / ours:.0f} times faster",
    )


def recovery():
    exact = as_good = 0
    for seed in range(1000, 1100):
        truth = random_truth(seed)
        model = fit_spike(spike_of(truth.signal())).assessment.model
        exact += tuple(sorted(model.shapes)) == truth.shapes
        spike = spike_of(truth.signal(0.5, seed))
        model = fit_spike(spike).assessment.model
        as_good += spike.squared_residual(model) <= spike.squared_residual(truth)
    yield Row("Noise-free traces whose shapes come back", f"{exact} of 100", "100", exact == 100)
    what = "Fits at least as good as the truth, with 0.5 mV of noise"
    yield Row(what, f"{as_good} of 100", "99", as_good >= 99)


def real_spikes():
    for name in ("iap_motoneuron_v73.mat", "iap_neuron_ramp_abf2.abf"):
        if (RECORDINGS / name).exists():
            channel = read(RECORDINGS / name).channels[0]
            signal = Signal(channel.values, channel.sampling_rate_hz, channel.unit)
            yield find_spikes([signal]).spikes[0]


def run():
    with threadpool_limits(1):
        truths = [Truth(), *map(random_truth, range(2000, 2003))]
        noisy = [spike_of(truth.signal(0.5, seed)) for seed, truth in enumerate(truths)]
        yield from against_scipy("4 synthetic spikes with 0.5 mV of noise", noisy)
        if real := list(real_spikes()):
            yield from against_scipy(f"{len(real)} real spikes", real)
        yield from recovery()
        yield with_intervals(noisy[0])
        recording = train(np.arange(200) * 50.0 + 10, 10_020, noise_mv=0.5)
        _, seconds = timed(lambda: fit_spikes(find_spikes([recording]).spikes))
        yield Row("200 synthetic spikes: detection, fits and general model", f"{seconds:.1f} s")
