"""The paper's methods, the general model, and the warnings of a fit."""

from dataclasses import replace

import numpy as np
import pytest

from compute.iap import (
    PUBLISHED_START,
    FitSettings,
    compare_optimisers,
    find_spikes,
    fit_spike,
    fit_spikes,
    mean_spike,
)
from compute.signal import Signal
from tests.compute.iap.synthetic import Truth, spike_of, train
from tests.compute.support import codes


def test_modified_newton_goes_from_the_published_start_to_the_published_fit():
    fit = fit_spike(
        spike_of(Truth().signal()), FitSettings("modified_newton", start=PUBLISHED_START)
    )
    terms = fit.assessment.model.components
    assert fit.converged
    assert [term.rate_per_ms for term in terms] == pytest.approx([6.6, 2.9, 0.3])
    assert [term.gain for term in terms] == pytest.approx([20373, 599.7, 8.7])


def test_the_optimisers_share_a_start_and_modified_newton_wins():
    runs = compare_optimisers(spike_of(Truth().signal(0.1)), FitSettings(max_iterations=60))
    assert len({run.history[0] for run in runs.values()}) == 1
    assert all((np.diff(run.history) < 0).all() for run in runs.values())
    ranked = sorted(runs, key=lambda name: runs[name].history[-1])
    assert ranked == ["modified_newton", "conjugate_gradient", "steepest_descent"]
    assert [runs[name].converged for name in ranked] == [True, False, False]


@pytest.mark.parametrize(
    "settings", [FitSettings("gamma"), FitSettings("modified_newton", real_shapes=True)]
)
def test_the_gamma_variant_finds_real_shapes(settings):
    fit = fit_spike(spike_of(Truth(shapes=(1.3, 5.4, 7.6)).signal()), settings)
    assert fit.assessment.model.shapes == pytest.approx([7.6, 5.4, 1.3], rel=1e-4)


def test_an_optimiser_that_is_cut_short_says_so():
    settings = FitSettings("steepest_descent", max_iterations=5)
    result = fit_spikes([spike_of(Truth().signal())], settings)
    assert len(result.fits[0].history) == 6
    assert "fit_not_converged" in codes(result)


def test_the_general_model_has_the_mean_rates():
    rates = np.array([0.3, 2.9, 6.6]) * np.array([[0.98], [1.0], [1.02]])
    truths = [Truth(rates=tuple(row), onset_ms=2 + 0.37 * n) for n, row in enumerate(rates)]
    general = fit_spikes(find_spikes([truth.signal() for truth in truths]).spikes).general
    terms = general.assessment.model.components[::-1]
    assert [term.shape for term in terms] == [1, 5, 8]
    assert [term.rate_per_ms for term in terms] == pytest.approx(rates.mean(axis=0), rel=1e-3)
    assert general.rate_sd_per_ms[::-1] == pytest.approx(rates.std(axis=0, ddof=1), rel=1e-2)
    assert general.assessment.r_squared > 0.9999


def test_the_mean_of_spikes_has_less_noise():
    mean = mean_spike(find_spikes([train(np.arange(16) * 60.013 + 30, 990, 0.8)]).spikes)
    assert mean.potential_mv[mean.time_ms < -2].std() == pytest.approx(0.2, rel=0.3)
    assert mean.peak_mv == pytest.approx(13.36, abs=0.5)


@pytest.mark.slow
def test_many_spikes_each_get_a_good_fit_with_progress():
    spikes = find_spikes([train(np.arange(32) * 60.013 + 10, 1930, 0.3)]).spikes
    fractions = []
    result = fit_spikes(spikes, progress=fractions.append)
    assert [fit.assessment.rmse_mv for fit in result.fits] == pytest.approx([0.3] * 32, rel=0.12)
    assert fractions == sorted(fractions)
    assert (len(fractions), fractions[-1]) == (64, 1)


def test_a_trace_from_the_model_raises_no_warning():
    assert not codes(fit_spikes([spike_of(Truth().signal())]))


def test_a_neurons_undershoot_is_named_as_the_reason_for_a_poor_fit():
    time = np.arange(600) / 20
    values = -55 + 90 * np.exp(-(((time - 10) / 0.6) ** 2)) - 12 * (1 + np.tanh(2 * (time - 11)))
    result = fit_spikes([spike_of(Signal(values, 20_000, "mV"))])
    assert {"poor_fit", "afterhyperpolarisation"} <= codes(result)


def test_terms_that_the_trace_does_not_need_are_not_presented_as_known():
    signal = replace(Truth(), gains=(0, 599.7, 0)).signal()
    result = fit_spikes([spike_of(signal)])
    assert result.fits[0].assessment.rmse_mv < 1e-4
    assert "term_not_fixed" in codes(result)


def test_one_short_window_does_not_shrink_the_general_model():
    spikes = find_spikes([train([10, 110, 210, 310, 410], 413.5, 0.1)]).spikes
    assert spikes[-1].time_ms[-1] - spikes[-1].rise_ms < 3
    assert mean_spike(spikes).time_ms[-1] == pytest.approx(mean_spike(spikes[:-1]).time_ms[-1])
    assert mean_spike(spikes).time_ms[-1] > 40


def test_intervals_hold_the_truth_where_other_shapes_win():
    truth, n_wrong_shapes = Truth(), 0
    for seed in range(3):
        fit = fit_spike(spike_of(truth.signal(0.5, seed))).assessment
        n_wrong_shapes += tuple(fit.model.shapes) != (8, 5, 1)
        for term, (time, height) in zip(fit.terms, truth.peaks, strict=True):
            assert term.height_low_mv < height < term.height_high_mv < 100
            assert term.time_to_peak_low_ms < time < term.time_to_peak_high_ms < 2 * time
    assert n_wrong_shapes


def test_with_the_shapes_held_an_interval_is_that_of_the_standard_error():
    fit = fit_spike(spike_of(Truth().signal(0.5)), FitSettings(shapes=(1, 5, 8)))
    for term in fit.assessment.terms:
        margins = (
            (term.height_high_mv - term.height_low_mv) / term.height_standard_error_mv,
            (term.time_to_peak_high_ms - term.time_to_peak_low_ms)
            / term.time_to_peak_standard_error_ms,
        )
        assert margins == pytest.approx([2 * 1.96] * 2, rel=0.05)
