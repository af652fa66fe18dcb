import numpy as np
import pytest
import scipy

from compute.motor_units import Screen, fit_likelihood, shifted_gamma
from compute.motor_units.shifted_gamma import BinnedIntervals
from compute.motor_units.trains import screen_intervals
from tests.compute.motor_units.contractions import pool, steady, with_errors

SCREEN = Screen()


def intervals(source, screen=SCREEN, clock_hz=1e12):
    times = (np.round(train.times_s * clock_hz) / clock_hz for train in source.trains)
    return [screen_intervals(times_s, screen).intervals_s for times_s in times]


def plain_shares(knots_s, k, t0_s, wait_s, p, q):
    """Each bin's probability, by summing SciPy's own gamma under the bin's triangle."""
    times_s = np.linspace(knots_s[0], knots_s[-1], 20_001)
    sums = [scipy.stats.gamma(j * k, j * t0_s, wait_s / k) for j in (1, 2, 3)]
    density = sum(p**j * one.pdf(times_s) for j, one in enumerate(sums))
    density += q * sums[0].sf(times_s) / (t0_s + wait_s)
    peaks = np.eye(knots_s.size)[1:-1]
    mass = np.array([np.interp(times_s, knots_s, peak) @ density for peak in peaks])
    return mass / mass.sum()


@pytest.mark.parametrize(("k", "screen"), [(1.5, SCREEN), (3, Screen(0.07, 0.15)), (40, SCREEN)])
def test_scoring_reaches_the_maximum_of_the_plain_likelihood(k, screen):
    bins = BinnedIntervals.of(
        intervals(with_errors(steady(k, 1, 3000), 0.04, 0.02), screen), screen
    )
    best = shifted_gamma.maximise(bins, shifted_gamma.initial_guess(bins, k))
    found = np.concatenate([best.parameters.t0_s, best.parameters.wait_s, best.parameters.errors])
    assert best.shares[0] == pytest.approx(plain_shares(bins.knots_s[0], k, *found), abs=1e-4)

    def loss(unknowns):
        at = shifted_gamma.Parameters(k, unknowns[:1], unknowns[1:2], unknowns[2:])
        shares = shifted_gamma.probabilities(shifted_gamma.term_masses(bins.knots_s, at), at)
        return -shifted_gamma.log_likelihood(bins, shares)[0]

    bounds = [(0, 1), (1e-3, 1), (0, 0.5), (0, 1)]
    polished = scipy.optimize.minimize(loss, found, method="Nelder-Mead", bounds=bounds)
    assert loss(found) - polished.fun < 0.05


@pytest.mark.parametrize("k", [2, 16])
def test_missed_and_false_discharges_are_counted_and_leave_k_alone(k):
    fit = fit_likelihood(intervals(with_errors(steady(k, 30, 1500), 0.05, 0.02)), SCREEN)
    assert fit.k == pytest.approx(k, rel=0.1)
    assert (fit.missed_share, fit.false_share) == pytest.approx((0.05, 0.02), rel=0.25)


def test_missed_discharges_that_the_screen_hides_are_not_counted():
    narrow = Screen(0.02, 0.11)
    unit = 0.05 + np.random.default_rng(0).gamma(30, 0.001, 500)
    assert np.isnan(fit_likelihood([unit], narrow).missed_share)


def test_the_interval_widens_when_units_differ():
    def width(k_spread):
        source = pool(8, np.random.default_rng(0), 20, 200, k_spread)
        fit = fit_likelihood(intervals(source), SCREEN)
        return np.log(fit.k_high / fit.k_low)

    assert width(0.6) > 2 * width(0)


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
    assert fit.t0_s[0] < 0.003
    assert fit.k == pytest.approx(100, rel=0.06)


def test_two_humps_fit_badly():
    random = np.random.default_rng(0)
    unit = random.choice([0.08, 0.115], 600) + random.normal(0, 0.005, 600)
    assert fit_likelihood([unit], SCREEN).ks_p_value < 1e-6


def test_the_expected_histogram_follows_the_observed():
    units, edges_s = intervals(steady(4)), np.linspace(0.02, 0.25, 24)
    expected = fit_likelihood(units, SCREEN, edges_s).expected_counts
    observed = np.histogram(np.concatenate(units), edges_s)[0]
    assert expected.sum() == pytest.approx(observed.sum(), rel=1e-4)
    assert (np.abs(observed - expected) < 4 * np.sqrt(expected) + 1).all()
