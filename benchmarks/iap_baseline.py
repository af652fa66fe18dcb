"""What a careful user of SciPy would write to fit Erlang terms: the rival of the default search."""

import numpy as np
from scipy.optimize import least_squares, nnls

from compute.iap.search import TRIPLES


def fit_triple(spike, shapes, timings):
    """Fit rest, onset, ln τ and heights, with the exact Jacobian and the search's own bounds."""
    time, potential = spike.time_ms - spike.rise_ms, spike.potential_mv

    def unit_terms(x):
        elapsed = np.maximum(time - x[1], 1e-12)[:, None]
        ratio = elapsed * np.exp(-x[2:5])
        return np.exp(shapes * (1 + np.log(ratio) - ratio)) * (elapsed > 1e-12), ratio, elapsed

    def residual(x):
        return x[0] + unit_terms(x)[0] @ x[5:] - potential

    def jacobian(x):
        terms, ratio, elapsed = unit_terms(x)
        by_time = terms * (ratio - 1) * (shapes * x[5:])
        return np.column_stack([np.ones(time.size), (by_time / elapsed).sum(1), by_time, terms])

    onsets = np.array(spike.onset_limits_ms) - spike.rise_ms
    log_times = np.log(spike.time_to_peak_limits_ms)
    bounds = np.array([(-np.inf, np.inf), onsets, *[log_times] * 3, *[(0, np.inf)] * 3]).T
    start = np.array([0, timings[3] - spike.rise_ms, *np.log(timings[:3]), 0, 0, 0]).clip(*bounds)
    terms = unit_terms(start)[0]
    heights = nnls(terms - terms.mean(0), potential - potential.mean())[0]
    start[5:] = np.maximum(heights, 0.01 * np.ptp(potential))
    start[0] = np.mean(potential - terms @ start[5:])
    found = least_squares(residual, start, jacobian, bounds, x_scale="jac", ftol=1e-6)
    return 2 * found.cost


def fit_every_triple(spike):
    """The least squared residual of the 220 triples, each fitted once.

    The term of highest shape starts out like the spike itself, and the others peak later. A term
    stays above half height for about 2.4 τ/√α, and reaches it near τ exp(-1.35/√α).
    """
    best = np.inf
    for shapes in TRIPLES[:, ::-1]:
        time_to_peak = 0.8 * spike.half_width_ms * shapes[0] ** 0.5 / 2.4
        onset = spike.rise_ms - time_to_peak * np.exp(-1.35 / shapes[0] ** 0.5)
        timings = np.array([time_to_peak, 1.5 * time_to_peak, 3 * time_to_peak, onset])
        best = min(best, fit_triple(spike, shapes, timings))
    return best
