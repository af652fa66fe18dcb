"""The law and its relations, against integrals and the figures that the paper prints."""

import math

import numpy as np
import pytest
import scipy

from compute import emg
from compute.emg import planck


def density(frequency_hz):
    return planck.spectrum(np.array(frequency_hz), 30.0, 2e-4, planck.PUBLISHED)


def integral(function, top=3000):
    return scipy.integrate.quad(function, 0, top, epsabs=0, points=[100])[0]


def test_the_spectrum_is_the_papers_equation():
    c = 2 * 0.063 * 30
    expected = math.pi * 2e-4 * 1.59e-13 / c**2 * 80**3 / (math.exp(80 / 30) - 1)
    assert density(80.0) / expected == pytest.approx(1)


def test_the_shape_is_zero_at_both_ends_without_overflow():
    assert emg.planck_shape(np.array([0.0, 1e4]), 0.1).tolist() == [0, 0]


def test_peak_median_mean_and_irradiance_follow_from_the_spectrum():
    muscle = emg.predict(30 / 1.1891)
    total = integral(density)
    grid = np.linspace(80, 90, 100_001)
    assert muscle.peak_frequency_hz == pytest.approx(grid[density(grid).argmax()], abs=2e-4)
    assert integral(density, muscle.median_frequency_hz) / total == pytest.approx(0.5)
    assert muscle.mean_frequency_hz == pytest.approx(integral(lambda f: f * density(f)) / total)
    assert muscle.irradiance_v2_per_m2 * 2e-4 / total == pytest.approx(1)


def test_slopes_are_those_of_table_2():
    slopes = emg.slopes(33)
    assert slopes.peak_hz_per_c == pytest.approx(3.36, abs=0.01)
    assert slopes.median_hz_per_c == pytest.approx(4.17, abs=0.005)
    assert slopes.median_percent_per_c == pytest.approx(3.03, abs=0.005)
    assert slopes.median_hz_per_m_per_s == pytest.approx(27.8, abs=0.005)
    assert slopes.irradiance_v2_per_m2_per_c2 == pytest.approx(2.889e-10, abs=1e-13)
    vastus = emg.slopes(constants=emg.Constants(fibre_length_cm=9.53))
    assert vastus.velocity_m_per_s_per_c == pytest.approx(0.23, abs=0.005)


@pytest.mark.parametrize(("ph", "ratio"), [(7.4, 1), (7.0, 0.946), (6.6, 0.892)])
def test_acidity(ph, ratio):
    muscle = emg.predict(30)
    acid = emg.acidity(muscle, ph, 7.4)
    assert acid.median_frequency_hz / muscle.median_frequency_hz == pytest.approx(ratio, abs=5e-4)


def test_ageing_in_the_papers_case():
    aged = emg.ageing(emg.predict(30), emg.Body(41.1, 79.1, 176.4), emg.Body(35.9, 76.8, 174.1))
    declines = (aged.metabolic_rate_decline, aged.body_area_decline, aged.total_decline)
    assert declines == pytest.approx((0.13, 0.02, 0.15), abs=0.005)


def test_figure_8_meets_the_inequality_but_not_its_differential_form():
    first, second = emg.MuscleState(36.6, 4.539), emg.MuscleState(23.87, 2.179)
    assert emg.fatigue_step(first, second).holds
    assert emg.fatigue_step(second, emg.MuscleState(16.47, 1.226)).holds
    assert 3 * (1 - 23.87 / 36.6) > 2 * (1 - 2.179 / 4.539)


@pytest.mark.parametrize("ratio", [0.3, 0.9, 0.999, 1, 1.2])
def test_a_velocity_derived_from_f0_never_meets_the_inequality(ratio):
    step = emg.fatigue_step(emg.MuscleState(100, 4), emg.MuscleState(100 * ratio, 4 * ratio))
    assert not step.holds


def test_a_rising_median_is_not_fatigue_whatever_the_velocity_does():
    assert not emg.fatigue_step(emg.MuscleState(100, 4), emg.MuscleState(101, 1)).holds
