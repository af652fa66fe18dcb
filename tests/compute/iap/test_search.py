"""The default search against known truths, and its kernel against plain versions."""

import numpy as np
import pytest
from scipy.optimize import nnls

from benchmarks.iap_baseline import fit_triple
from compute.iap import PUBLISHED_FIT, ErlangModel, FitSettings, fit_spike
from compute.iap.batch import fit_candidates, model_of, row_of
from compute.iap.condensing import condense
from compute.iap.optimisers import optimise, published_start
from compute.iap.search import TRIPLES
from tests.compute.iap.synthetic import Truth, random_truth, spike_of


def test_every_triple_is_entered_once():
    assert len({tuple(sorted(triple)) for triple in TRIPLES}) == len(TRIPLES) == 220


@pytest.mark.parametrize("seed", range(25))
def test_a_noise_free_trace_gives_back_every_parameter(seed):
    truth = random_truth(seed)
    model = fit_spike(spike_of(truth.signal())).assessment.model
    assert (np.diff(model.times_to_peak_ms) >= 0).all()
    terms = sorted(model.components, key=lambda term: term.shape)
    assert tuple(term.shape for term in terms) == truth.shapes
    assert [term.rate_per_ms for term in terms] == pytest.approx(truth.rates, rel=1e-5)
    assert [term.gain for term in terms] == pytest.approx(truth.gains, rel=1e-4)
    assert (model.resting_mv, model.onset_ms) == pytest.approx((truth.resting_mv, truth.onset_ms))


@pytest.mark.parametrize("seed", range(25))
def test_with_noise_the_fit_is_at_least_as_good_as_the_truth(seed):
    truth = random_truth(100 + seed)
    spike = spike_of(truth.signal(0.5, seed))
    assert spike.squared_residual(fit_spike(spike).assessment.model) <= spike.squared_residual(
        truth
    )


@pytest.mark.parametrize(
    ("rate_hz", "duration_ms", "onset_ms"),
    [(5000, 30, 3.1), (10_000, 8, 0.0), (50_000, 20, 1.0), (200_000, 100, 40.0)],
)
def test_the_sampling_does_not_matter(rate_hz, duration_ms, onset_ms):
    signal = Truth(onset_ms=onset_ms).signal(rate_hz=rate_hz, duration_ms=duration_ms)
    fit = fit_spike(spike_of(signal)).assessment
    assert tuple(fit.model.shapes) == (8, 5, 1)
    assert fit.rmse_mv < 1e-3


def test_runners_up_tie_only_when_noise_hides_the_difference():
    clean, noisy = (fit_spike(spike_of(Truth().signal(noise))) for noise in (0.0, 1.0))
    assert not any(other.fits_as_well for other in clean.runners_up)
    assert noisy.runners_up[0].fits_as_well
    errors = [noisy.assessment.rmse_mv, *(other.rmse_mv for other in noisy.runners_up)]
    assert errors == sorted(errors)
    assert len({tuple(sorted(other.model.shapes)) for other in noisy.runners_up}) == 5


@pytest.mark.parametrize("seed", range(5))
def test_given_shapes_are_held_in_whichever_order_fits(seed):
    truth = random_truth(seed)
    fit = fit_spike(spike_of(truth.signal()), FitSettings(shapes=truth.shapes))
    assert fit.assessment.rmse_mv < 1e-5
    assert not fit.runners_up


def test_the_kernel_ends_where_modified_newton_and_scipy_do():
    spike = spike_of(Truth().signal(0.5))
    target, start = condense(spike, 600), published_start(spike)
    row = row_of(start)
    batched = fit_candidates(target, row[None], 100, 1e-12).squared_residual[0]
    plain = optimise(target, start, "modified_newton", False, 300).history[-1]
    assert batched == pytest.approx(plain, rel=1e-6)
    assert batched == pytest.approx(fit_triple(spike, row[4:], row[:4]), rel=1e-5)


def test_the_kernels_heights_are_those_of_non_negative_least_squares():
    spike, rng = spike_of(Truth().signal(0.5)), np.random.default_rng(0)
    target, unused = condense(spike, 600), 0
    for _ in range(50):
        times, shapes = rng.uniform(0.3, 12, 3), rng.integers(1, 11, 3)
        units = ErlangModel.from_peaks(shapes, times, np.ones(3), 0, 0).components
        basis = np.column_stack([term.potential_mv(spike.time_ms - 2) for term in units])
        heights, _ = nnls(basis - basis.mean(0), spike.potential_mv - spike.potential_mv.mean())
        model = model_of(target, np.hstack([times, 2, shapes]))
        assert model.heights_mv == pytest.approx(heights, abs=1e-4)
        unused += (heights == 0).any()
    assert unused > 10


def test_a_condensed_spike_keeps_its_squared_residual():
    spike = spike_of(Truth().signal(0.5, rate_hz=100_000))
    model = ErlangModel(PUBLISHED_FIT, -80.2, 2.02)
    target = condense(spike, 60)
    residual = target.values - target.weights * model.potential_mv(target.time_ms)
    assert target.time_ms.size <= 60
    assert target.floor + residual @ residual == pytest.approx(spike.squared_residual(model), 0.02)


def test_standard_errors_match_the_scatter_between_repeats():
    settings = FitSettings("modified_newton")
    spikes = [spike_of(Truth().signal(0.3, seed)) for seed in range(60)]
    fits = [fit_spike(spike, settings).assessment for spike in spikes]
    values = [[(t.rate_per_ms, np.log(t.gain)) for t in fit.model.components] for fit in fits]
    errors = [
        [(t.rate_standard_error_per_ms, t.gain_relative_standard_error) for t in fit.terms]
        for fit in fits
    ]
    assert np.mean(errors, axis=0) == pytest.approx(np.std(values, axis=0), rel=0.3)
