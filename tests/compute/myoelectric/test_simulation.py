"""The simulated channel, against the closed form."""

from dataclasses import replace

import numpy as np
import pytest

from compute.errors import InputError
from compute.myoelectric import UNIT_TYPES, Neuron, SimulationSettings, UnitGroup, simulate_channel
from compute.myoelectric.simulation import default_settings
from tests.compute.support import codes


@pytest.mark.parametrize(("shape", "within"), [(500, 0.01), (1500, 0.01), (4000, 0.04)])
@pytest.mark.parametrize("rate_hz", [8, 8.744, 28.136, 50])
def test_one_unit(rate_hz, shape, within):
    for seed in range(4):
        settings = SimulationSettings(duration_s=7, seed=seed)
        simulation = simulate_channel([UnitGroup(Neuron(), rate_hz, shape)], settings)
        assert simulation.snr == pytest.approx(rate_hz / (63 * shape / 128 - rate_hz), rel=within)
        assert not simulation.warnings


@pytest.mark.parametrize("n_units", [2, 20, 200])
def test_pools_of_equal_units(n_units):
    group = UnitGroup(Neuron(), 15, 1500, n_units)
    simulation = simulate_channel([group], default_settings(n_units, 10_000))
    assert simulation.snr == pytest.approx(group.snr, rel=0.06)


def test_a_mixed_pool_with_noise():
    groups = [
        UnitGroup(Neuron(**kind), Neuron(**kind).firing_rate_hz(9), shape, count, amplitude_mv)
        for kind, shape, count, amplitude_mv in zip(
            UNIT_TYPES.values(), (800, 1200, 1600), (8, 4, 2), (0.1, 0.2, 0.5), strict=True
        )
    ]
    settings = SimulationSettings(duration_s=100, jitter_percent=10, noise_rms_mv=0.08)
    simulation = simulate_channel(groups, settings)
    assert simulation.snr == pytest.approx(simulation.snr_theory, rel=0.05)
    assert 0.1 < simulation.snr < 0.4


def test_noise_alone_gives_a_half_and_silence_gives_nothing():
    silent = [UnitGroup(Neuron(), 0)]
    noisy = simulate_channel(silent, SimulationSettings(noise_rms_mv=1))
    assert (noisy.snr, noisy.snr_theory) == pytest.approx((0.5, 0.5), rel=0.02)
    assert np.isnan(simulate_channel(silent, SimulationSettings()).snr)


def test_jitter_keeps_the_rate_and_the_refractory_period():
    settings = SimulationSettings(duration_s=200, sampling_rate_hz=2500, jitter_percent=40)
    intervals_s = np.diff(simulate_channel([UnitGroup(Neuron(), 40)], settings).discharges_s[0])
    assert intervals_s.mean() == pytest.approx(1 / 40, rel=0.02)
    assert intervals_s.std() / intervals_s.mean() == pytest.approx(0.4, rel=0.05)
    assert intervals_s.min() >= 0.01


def test_the_potential_between_regular_discharges_is_the_charging_curve():
    neuron, time_s = Neuron(), np.array([0.005, 0.02, 0.035])
    discharges_s = np.arange(2) / neuron.firing_rate_hz(10)
    expected_mv = [0, 25 * (1 - np.exp(-10 / 25)), 25 * (1 - np.exp(-1))]
    assert neuron.potential_mv(time_s, discharges_s) == pytest.approx(expected_mv)


def test_the_seed_decides_the_signal():
    pool, settings = [UnitGroup(Neuron(), 20, n_units=3)], SimulationSettings(1, jitter_percent=10)
    first, again, other = (simulate_channel(pool, replace(settings, seed=s)) for s in (1, 1, 2))
    assert first.snr == again.snr != other.snr


@pytest.mark.parametrize(
    ("group", "settings", "code"),
    [
        (UnitGroup(Neuron(), 20, n_units=2), SimulationSettings(3), "phase_locked"),
        (UnitGroup(Neuron(), 60, 300), SimulationSettings(3), "muaps_overlap"),
        (UnitGroup(Neuron(), 20, 9000), SimulationSettings(3), "undersampled"),
        (UnitGroup(Neuron(), 20), SimulationSettings(1), "short_simulation"),
    ],
)
def test_warnings(group, settings, code):
    assert codes(simulate_channel([group], settings)) == {code}


@pytest.mark.parametrize(
    ("group", "cause"),
    [(UnitGroup(Neuron(), 100), "refractory"), (UnitGroup(Neuron(), 50, 500, 2000), "Shorten")],
)
def test_refusals(group, cause):
    with pytest.raises(InputError, match=cause):
        simulate_channel([group], SimulationSettings(duration_s=100))
