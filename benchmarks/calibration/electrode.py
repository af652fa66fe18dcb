"""Calibration: electrodes

Sweeps run from 2 to 2000 Hz. Coverage is the range over every parameter of the three presets, at 20
and at 40 points, with 300 sweeps each and 1% noise that is AR(1) along frequency. Drift is 3 or 10%
of the impedance, up or down, on the platinum preset under 0.3 or 1% noise, over 400 sweeps for each
row. Rf's share is of the double layer's current at 2 Hz, over 100 sweeps of each preset.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.harness import Row
from compute.electrode import PRESETS, fit_sweep
from tests.compute.electrode.sweeps import (
    coverage,
    disturbed_sweep,
    noisy_sweep,
    with_faradaic_share,
)

SWEEPS = 300


def covered(what, make) -> Row:
    shares = [
        share
        for circuit, n_points in product(PRESETS.values(), (20, 40))
        for share in coverage(circuit, (make(circuit, s, n_points) for s in range(SWEEPS))).values()
    ]
    measured = f"{100 * min(shares):.1f} to {max(shares):.1%}"
    return Row(f"Coverage, {what}", measured, "at least 90%", bool(min(shares) >= 0.9))


def faradaic_share(sweeps) -> float:
    return float(np.mean([fit_sweep(sweep).fits[0].circuit == "faradaic" for sweep in sweeps]))


def run() -> Iterator[Row]:
    for rho in (0, 0.7, 0.9):
        yield covered(
            f"noise correlated at {rho}",
            lambda circuit, seed, n, rho=rho: disturbed_sweep(circuit, seed, rho, n_points=n),
        )
    yield covered(
        "noise 1% of each part, not of the magnitude",
        lambda circuit, seed, n: noisy_sweep(circuit, seed, 0.01, np.geomspace(2, 2000, n), True),
    )
    for timing, what in enumerate(("the same time", "one cycle")):
        cases = product((-0.1, -0.03, 0.03, 0.1), (0.003, 0.01), range(timing, 100, 2))
        invented = faradaic_share(
            disturbed_sweep(PRESETS["crd2_platinum"], seed, 0, drift, noise)
            for drift, noise, seed in cases
        )
        row = f"Rf invented under drift, {what} at each point"
        yield Row(row, f"{invented:.1%}", "at most 3%", invented <= 0.03)
    for share, rho in ((0.1, 0), (0.1, 0.7), (0.03, 0)):
        found = faradaic_share(
            disturbed_sweep(with_faradaic_share(circuit, share), seed, rho)
            for circuit, seed in product(PRESETS.values(), range(100))
        )
        target = ("at least 95%", found >= 0.95) if (share, rho) == (0.1, 0) else ()
        what = f"Rf found at a share of {share}, 1% noise correlated at {rho}"
        yield Row(what, f"{found:.1%}", *target)
