"""Electrode fit

Speed is the median over the three presets, each with five seeds of 1% noise at 20 frequencies from
2 to 2000 Hz, and over the real spectra where those files are present. impedance.py fits
`R0-p(R1,CPE1)` with modulus weights, from a guess read off the data: the least real part, the
largest magnitude, Q from the lowest frequency, and α 0.8. Times are processor time, and
include the standard errors. The rows for SciPy's solver keep the same grid search and Jacobian, and
put `scipy.optimize.least_squares` in place of `compute.least_squares`.
Optimum costs are those recorded with the real spectra.
"""

import time
import warnings
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from benchmarks.harness import REAL_DATA, Row, best_seconds
from compute.electrode import PRESETS, fit_circuit, fit_sweep
from tests.compute.electrode.sweeps import noisy_sweep, real_sweeps


def peer_fit(sweep):
    from impedance.models.circuits import CustomCircuit

    frequency_hz, impedance = sweep.frequency_hz, sweep.impedance_ohm
    magnitude = np.abs(impedance)
    q = 1 / (magnitude[0] * (2 * np.pi * frequency_hz[0]) ** 0.8)
    guess = [np.abs(impedance.real).min(), magnitude.max(), q, 0.8]
    circuit = CustomCircuit("R0-p(R1,CPE1)", initial_guess=guess)
    with warnings.catch_warnings(action="ignore"):
        return circuit.fit(frequency_hz, impedance, weight_by_modulus=True)


def peer_cost(sweep):
    fitted = peer_fit(sweep).predict(sweep.frequency_hz)
    return np.sum(np.abs(sweep.relative_residual(fitted)) ** 2)


def scipy_minimise(residuals, start, lower, upper):
    """`compute.least_squares.minimise` by SciPy, with the model evaluated once for each point."""
    latest = {}

    def residual(unknowns):
        values, latest["jacobian"] = residuals(unknowns)
        return values

    found = least_squares(
        residual,
        start.clip(lower, upper),
        lambda _: latest["jacobian"].T,
        (lower, upper),
        "dogbox",
        x_scale="jac",
    )
    return found.x, 2 * found.cost


def against_peer(sweeps):
    """The median ratio of impedance.py's time to ours, and the figures in words."""
    with threadpool_limits(1):
        times = [
            best_seconds(
                partial(fit_circuit, one, "faradaic"),
                partial(peer_fit, one),
                repeats=3,
                clock=time.process_time,
            )
            for one in sweeps
        ]
    ours, theirs = np.median(times, axis=0)
    ratios = [peer / own for own, peer in times]
    return np.median(ratios), (
        f"{ours * 1e3:.2f} ms against {theirs * 1e3:.0f} ms: {np.median(ratios):.0f} times faster "
        f"(least {min(ratios):.0f})"
    )


def speed(what, sweeps):
    ratio, figures = against_peer(sweeps)
    yield Row(
        f"One faradaic fit against impedance.py, {what}", figures, "15 times", bool(ratio >= 15)
    )
    with patch("compute.electrode.search.minimise", scipy_minimise):
        _, figures = against_peer(sweeps)
    yield Row("The same with SciPy's solver", figures)


def real_rows():
    real = list(real_sweeps(REAL_DATA))
    yield from speed(f"{len(real)} real spectra", [sweep for _, sweep, _ in real])
    excess = [
        fit.cost / optimum[fit.circuit]["cost"] - 1
        for _, sweep, optimum in real
        for fit in fit_sweep(sweep).fits
    ]
    reached = sum(one <= 0.01 for one in excess)
    yield Row(
        "Fits of all three circuits within 1% of the optimum cost",
        f"{reached} of {len(excess)}; the worst is {100 * max(excess):.4f}% above",
        "all",
        reached == len(excess),
    )
    peer = sum(peer_cost(sweep) <= 1.01 * best["faradaic"]["cost"] for _, sweep, best in real)
    yield Row("The same for impedance.py, faradaic only", f"{peer} of {len(real)}")


def run():
    yield from speed(
        "presets", [noisy_sweep(one, seed) for one in PRESETS.values() for seed in range(5)]
    )
    if REAL_DATA.is_dir():
        yield from real_rows()
