import numpy as np
import pytest
import scipy

from compute.motor_units import Screen, fit_likelihood, shifted_gamma
from compute.motor_units.shifted_gamma import PooledIntervals
from compute.motor_units.trains import screen_intervals
from tests.compute.motor_units.contractions import steady

SCREEN = Screen()


def intervals(source, screen=SCREEN, clock_hz=1e12):
    times = (np.round(train.times_s * clock_hz) / clock_hz for train in source.trains)
    return [screen_intervals(times_s, screen).intervals_s for times_s in times]


def plain_score(intervals_s, k, w, t0_s, scale_s, screen):
    """The likelihood as its docstring states it, from SciPy's own gamma."""
    model = scipy.stats.gamma
    low, first, high = model.cdf(
        [screen.shortest_s - 1e-6, intervals_s.min(), screen.longest_s + 1e-6], k, t0_s, scale_s
    )
    log_f = model.logpdf(np.sort(intervals_s), k, t0_s, scale_s) - np.log(high - low)
    return log_f[1:].sum() + (1 - w) * log_f[0] + w * np.log((first - low) / (high - low))


@pytest.mark.parametrize(
    ("k", "w", "screen"),
    [(0.8, 1, SCREEN), (3, 1 / 3, SCREEN), (3, 1 / 3, Screen(0.07, 0.15)), (40, 0.03, SCREEN)],
)
def test_newton_reaches_the_maximum_of_the_plain_likelihood(k, w, screen):
    units = intervals(steady(k, n_units=3, n_intervals=150), screen)
    pool = PooledIntervals.of(units, screen)
    optima = shifted_gamma.maximise(pool, k, w, shifted_gamma.initial_guess(pool, k))
    gaps_s, scales_s = shifted_gamma.gap_and_scale(pool, k, optima.position)
    at_optimum = polished = 0
    for unit, gap_s, scale_s in zip(units, gaps_s, scales_s, strict=True):

        def loss(logs, unit=unit):
            t0_s = max(unit.min() - np.exp(logs[0]), 0)
            return -plain_score(unit, k, w, t0_s, np.exp(logs[1]), screen)

        start = np.log([gap_s, scale_s])
        at_optimum -= loss(start)
        polished -= scipy.optimize.minimize(loss, start, method="Nelder-Mead").fun
    assert optima.score == pytest.approx(at_optimum, abs=1e-4)
    assert polished - at_optimum < 0.01


def test_a_long_unscreened_train_gives_scipys_estimate():
    wide = Screen(0, 10)
    [unit] = intervals(steady(6, n_units=1, n_intervals=5000), wide)
    shape, t0_s, _ = scipy.stats.gamma.fit(unit, 6, loc=0.03, scale=0.01)
    fit = fit_likelihood([unit], wide)
    assert fit.k == pytest.approx(shape, rel=0.02)
    assert fit.t0_s[0] == pytest.approx(t0_s, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 2, 4, 8, 16])
def test_is_nearly_unbiased_and_covers_the_truth(k):
    fits = [fit_likelihood(intervals(steady(k, seed=seed)), SCREEN) for seed in range(30)]
    assert np.mean([fit.k for fit in fits]) == pytest.approx(k, rel=0.05)
    assert sum(fit.k_low < k < fit.k_high for fit in fits) >= 25
    assert np.median([fit.ks_p_value for fit in fits]) > 0.3


def test_a_narrow_screen_does_not_bias_it():
    narrow = Screen(0.02, 0.14)
    fit = fit_likelihood(intervals(steady(2, n_intervals=2000), narrow), narrow)
    assert fit.k == pytest.approx(2, rel=0.04)


@pytest.mark.parametrize("k", [1, 2, 8])
def test_ties_from_a_sampling_clock_do_no_harm(k):
    fit = fit_likelihood(intervals(steady(k), clock_hz=2048), SCREEN)
    assert fit.k == pytest.approx(fit_likelihood(intervals(steady(k)), SCREEN).k, rel=0.05)


def test_symmetric_intervals_put_t0_at_zero_and_k_at_one_over_cv_squared():
    normal = 0.1 + 0.01 * scipy.stats.norm.ppf(np.arange(0.5, 1000) / 1000)
    fit = fit_likelihood([normal], SCREEN)
    assert fit.t0_s[0] == 0
    assert fit.k == pytest.approx(100, rel=0.03)


def test_two_humps_fit_badly():
    random = np.random.default_rng(0)
    unit = random.choice([0.08, 0.16], 600) + random.normal(0, 0.005, 600)
    assert fit_likelihood([unit], SCREEN).ks_p_value < 1e-6


def test_the_expected_histogram_follows_the_observed():
    units, edges_s = intervals(steady(4)), np.linspace(0.02, 0.25, 24)
    expected = fit_likelihood(units, SCREEN, edges_s).expected_counts
    observed = np.histogram(np.concatenate(units), edges_s)[0]
    assert expected.sum() == pytest.approx(observed.sum(), rel=1e-4)
    assert (np.abs(observed - expected) < 4 * np.sqrt(expected) + 1).all()
