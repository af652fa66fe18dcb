from dataclasses import astuple, replace

import numpy as np
import pytest
import scipy

from compute.electrode import (
    PRESETS,
    Circuit,
    ImpedanceSweep,
    fit_circuit,
    fit_sweep,
    intervals,
    kramers_kronig,
)
from compute.errors import InputError
from tests.compute.electrode.sweeps import (
    PAPER_FREQUENCIES_HZ,
    coverage,
    disturbed_sweep,
    noisy_sweep,
    real_sweeps,
    with_faradaic_share,
)
from tests.compute.support import codes

PLATINUM, ON_TISSUE = PRESETS["crd2_platinum"], PRESETS["agcl_on_tissue"]
WIDE_HZ = np.geomspace(0.1, 1e5, 61)


def plain_fit(sweep, start):
    """SciPy's least squares on the logarithms of Rs, Q and Rf, and on α."""

    def residuals(unknowns):
        series, q, faradaic = np.exp(unknowns[[0, 1, 3]])
        model = series + 1 / (1 / faradaic + q * (2j * np.pi * sweep.frequency_hz) ** unknowns[2])
        return ((model - sweep.impedance_ohm) / np.abs(sweep.impedance_ohm)).view(float)

    first = np.log(astuple(start))
    first[2] = start.alpha
    return scipy.optimize.least_squares(
        residuals, first, bounds=([-50, -50, 0, -50], [50, 50, 1, 50])
    )


def test_every_real_spectrum_reaches_its_optimum_cost(real_data):
    checked = 0
    for name, sweep, references in real_sweeps(real_data):
        for fit in fit_sweep(sweep).fits:
            reference = references[fit.circuit]
            assert fit.cost == pytest.approx(reference["cost"], rel=1e-4), (name, fit.circuit)
            if "Rf->inf" in reference["at_bound"]:
                assert fit.estimates["faradaic_resistance_ohm"].value is None, name
            if "Rs->0" in reference["at_bound"]:
                assert fit.estimates["series_resistance_ohm"].value is None, name
            checked += 1
    assert checked > 100


@pytest.mark.parametrize("scale", [1e-5, 1, 1e7])
@pytest.mark.parametrize(
    ("name", "circuit"),
    [("capacitor", Circuit(200, 1e-5)), ("cpe", PLATINUM), ("faradaic", ON_TISSUE)],
)
def test_an_exact_sweep_gives_back_its_circuit_at_any_scale(name, circuit, scale):
    sweep = ImpedanceSweep.checked(
        PAPER_FREQUENCIES_HZ, scale * circuit.impedance(PAPER_FREQUENCIES_HZ)
    )
    outcome = fit_sweep(sweep)
    best = outcome.fits[0]
    assert best.circuit == name
    assert best.optimum.series_resistance_ohm == pytest.approx(
        scale * circuit.series_resistance_ohm
    )
    assert best.optimum.q * scale == pytest.approx(circuit.q)
    assert best.optimum.alpha == pytest.approx(circuit.alpha)
    assert outcome.kramers_kronig.rms_residual_percent < 0.01


@pytest.mark.parametrize("seed", range(25))
def test_the_search_matches_scipy_started_from_the_truth(seed):
    chance = np.random.default_rng(seed)
    series, q, faradaic = 10 ** chance.uniform([0, -9, 3], [4, -4, 8])
    truth = Circuit(series, q, chance.uniform(0.4, 0.99), faradaic)
    sweep = noisy_sweep(truth, seed, 0.03, WIDE_HZ)
    costs = {fit.circuit: fit.cost for fit in fit_sweep(sweep).fits}
    assert costs["faradaic"] <= 2 * plain_fit(sweep, truth).cost * (1 + 1e-6)
    assert costs["faradaic"] <= costs["cpe"] * (1 + 1e-9) <= costs["capacitor"] * (1 + 2e-9)


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("by_part", [False, True])
def test_intervals_cover_the_truth_under_independent_noise(preset, by_part):
    sweeps = (noisy_sweep(PRESETS[preset], seed, by_part=by_part) for seed in range(300))
    for name, share in coverage(PRESETS[preset], sweeps).items():
        assert 0.92 <= share < 1, name


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0.7, 0.9])
def test_intervals_cover_the_truth_under_correlated_noise(correlation):
    sweeps = (disturbed_sweep(ON_TISSUE, seed, correlation) for seed in range(300))
    assert min(coverage(ON_TISSUE, sweeps).values()) >= 0.9


def test_the_correlated_errors_are_those_of_the_full_matrices():
    random = np.random.default_rng(0)
    basis = np.linalg.qr(random.normal(size=(24, 3)))[0]
    residual, gains = random.normal(size=24).cumsum(), basis @ random.normal(size=(3, 3))
    lags = np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    variances, weights = [], []
    for rho, step in zip(intervals._CORRELATIONS, intervals._CORRELATION_STEPS, strict=True):
        correlations = np.kron(rho**lags, np.eye(2))
        inverse = np.linalg.inv(correlations)
        gram = basis.T @ inverse @ basis
        left = residual - basis @ np.linalg.solve(gram, basis.T @ inverse @ residual)
        squares = left @ inverse @ left
        variances.append(squares / 21 * np.diag(gains.T @ correlations @ gains))
        weights.append(
            step / np.sqrt(np.linalg.det(correlations) * np.linalg.det(gram) * squares**21)
        )
    expected = np.sqrt(np.average(variances, axis=0, weights=weights))
    assert intervals._correlated_errors(basis, residual, gains) == pytest.approx(expected)


@pytest.mark.parametrize("drift", [-0.1, -0.03, 0.03, 0.1])
def test_drift_invents_no_faradaic_resistance(drift):
    outcomes = [fit_sweep(disturbed_sweep(PLATINUM, seed, 0, drift, 0.003)) for seed in range(4)]
    assert {outcome.fits[0].circuit for outcome in outcomes} == {"cpe"}


def test_a_faradaic_resistance_is_chosen_only_if_it_carries_enough_current():
    plain, faint = (
        fit_sweep(disturbed_sweep(with_faradaic_share(PLATINUM, share), 0, noise=0.001))
        for share in (0.1, 0.02)
    )
    assert (plain.fits[0].circuit, faint.fits[0].circuit) == ("faradaic", "cpe")
    assert "faradaic_not_shown" in codes(faint) - codes(plain)


def test_a_polarising_electrode_has_only_a_lower_limit_on_its_faradaic_resistance():
    outcome = fit_sweep(noisy_sweep(PLATINUM, seed=1))
    faradaic = next(fit for fit in outcome.fits if fit.circuit == "faradaic")
    value, low, high = astuple(faradaic.estimates["faradaic_resistance_ohm"])
    assert (outcome.fits[0].circuit, value, high) == ("cpe", None, None)
    assert low > 10 * abs(PLATINUM.impedance(PAPER_FREQUENCIES_HZ)[0])
    assert codes(outcome) == {"circuit_parameter_not_fixed"}


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_resistor_determines_no_capacitance(noise):
    sweep = noisy_sweep(Circuit(100, 1e12), noise=noise)
    estimates = fit_circuit(sweep, "capacitor").estimates
    assert estimates["series_resistance_ohm"].value == pytest.approx(100, rel=0.01)
    assert estimates["capacitance_f"].value is None


def test_a_second_arc_is_blamed_on_the_circuit():
    impedance = ON_TISSUE.impedance(WIDE_HZ) + Circuit(0, 1e-8, 1, 2000).impedance(WIDE_HZ)
    outcome = fit_sweep(ImpedanceSweep.checked(WIDE_HZ, impedance))
    assert outcome.kramers_kronig.consistent
    assert "poor_fit" in codes(outcome)


def test_drift_during_the_sweep_is_blamed_on_the_data():
    drift = 1 + np.minimum(0.5 / WIDE_HZ, 1.5)
    outcome = fit_sweep(ImpedanceSweep.checked(WIDE_HZ, ON_TISSUE.impedance(WIDE_HZ) * drift))
    assert outcome.kramers_kronig.consistent is False
    assert "kramers_kronig_failed" in codes(outcome)


@pytest.mark.parametrize("decades", [1, 3, 6])
@pytest.mark.parametrize("n_points", [4, 6, 8, 10, 12, 16, 20, 40])
def test_exact_data_are_never_called_inconsistent_however_sparse(n_points, decades):
    frequency_hz = np.geomspace(1, 10**decades, n_points)
    for circuit in (ON_TISSUE, Circuit(10, 1e-6, 1, 1e4), Circuit(10, 1e-6, 0.5)):
        test = kramers_kronig(ImpedanceSweep.checked(frequency_hz, circuit.impedance(frequency_hz)))
        assert test.consistent is not False


def test_a_reversed_sign_and_lead_inductance_are_told_apart():
    sweep = noisy_sweep(ON_TISSUE, frequency_hz=WIDE_HZ)
    reversed_sign = replace(sweep, impedance_ohm=sweep.impedance_ohm.conj())
    with_leads = replace(sweep, impedance_ohm=sweep.impedance_ohm + 1e-3j * WIDE_HZ)
    assert "inductive_spectrum" in codes(fit_sweep(reversed_sign))
    assert "inductive_points" in codes(fit_sweep(with_leads))


@pytest.mark.parametrize("seed", range(60))
def test_any_numbers_within_range_give_finite_results(seed):
    chance = np.random.default_rng(seed)
    count = chance.integers(4, 12)
    frequency_hz = 10 ** chance.uniform(*np.sort(chance.uniform(-9, 12, 2)), count)
    magnitude = 10 ** chance.uniform(*np.sort(chance.uniform(-9, 15, 2)), count)
    phase = chance.uniform(-np.pi, np.pi, count if seed % 2 else 1)
    for fit in fit_sweep(ImpedanceSweep.checked(frequency_hz, magnitude * np.exp(1j * phase))).fits:
        assert fit.cost <= count * (1 + 1e-6)  # Z = 0 would cost this much.
        stated = [one for found in fit.estimates.values() for one in astuple(found) if one]
        assert np.isfinite([fit.aicc, *stated]).all()


@pytest.mark.parametrize(
    ("frequency_hz", "impedance_ohm", "band_hz", "message"),
    [
        ([1, 2, 3, 3], [1, 1, 1, 1], None, "3 different frequencies"),
        ([1, 2, 3, 4], [1, 1, 1, 1], (2, 9), "runs from 1 to 4 Hz"),
        ([0, 2, 3, 4], [1, 1, 1, 1], None, "received 0 Hz"),
        ([1, 2, 3, 4], [1, 0, 1, 1], None, "received 0 Ω"),
        ([1, 2, 3, 4], [1, 1, 1], None, "4 frequencies but 3"),
    ],
)
def test_what_cannot_be_fitted_is_refused(frequency_hz, impedance_ohm, band_hz, message):
    with pytest.raises(InputError, match=message):
        ImpedanceSweep.checked(
            np.array(frequency_hz, float), np.array(impedance_ohm, complex), band_hz
        )
