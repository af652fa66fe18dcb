import numpy as np
import pytest

from compute.quality.hum_removal import without_hum
from compute.signal import Signal
from tests.compute.quality.waves import action_potentials, emg, hum


def error_left(clean, added, rate_hz=1000):
    cleared, [notice] = without_hum(Signal(clean + added, rate_hz, "mV"))
    assert (notice.code, notice.severity) == ("mains_hum", "note")
    return np.abs(cleared.values - clean), notice.message


@pytest.mark.parametrize("rate_hz", [250, 1000, 20_000])
@pytest.mark.parametrize("mains_hz", [50, 59.8])
@pytest.mark.parametrize("duration_s", [0.15, 0.4, 5])
def test_any_length_and_rate(duration_s, mains_hz, rate_hz):
    clean = action_potentials(duration_s, rate_hz=rate_hz)
    error, message = error_left(clean, hum(clean.size, rate_hz, mains_hz), rate_hz)
    assert error.max() < 0.15 and message.startswith(f"{mains_hz:.0f} Hz")


@pytest.mark.parametrize("cycle_ms", [100, 240, 800])
@pytest.mark.parametrize("amplitudes", [(1, 0.1, 0.4, 0, 0.2), (0, 0, 0.5)])
def test_drifting_harmonics_go_without_ringing_at_upstrokes(cycle_ms, amplitudes):
    clean = action_potentials(70, cycle_ms, 0.4 * cycle_ms)
    error, _ = error_left(clean, hum(clean.size, 1000, 50, amplitudes, drift_hz=0.2))
    assert np.quantile(error, 0.99) < 0.1


def test_hum_that_starts_late_is_subtracted_only_where_it_is():
    clean = action_potentials(120)
    error, _ = error_left(clean, hum(clean.size, 1000, 60) * (np.arange(clean.size) > 110_000))
    assert error[:109_000].max() < 0.02 and error[111_000:].max() < 0.05


@pytest.mark.parametrize("noise", [0, 0.02, 1])
def test_no_paced_rhythm_is_hum(noise):
    for cycle_ms in (60, 80, 250 / 3, 100, 120, 200, 500, 1000):
        signal = Signal(action_potentials(6, cycle_ms, 0.5 * cycle_ms, noise), 1000)
        assert without_hum(signal)[0] is signal, cycle_ms


def test_noise_is_not_hum():
    found = [without_hum(Signal(emg(0.15 + seed / 50, seed=seed), 1000))[1] for seed in range(100)]
    assert sum(map(bool, found)) <= 1


def test_missing_samples_stay_missing_and_spoil_nothing_else():
    clean = action_potentials()
    clean[[0, 3000, 3001]] = np.nan
    error, _ = error_left(clean, hum(clean.size, 1000, 50))
    assert np.isnan(error).sum() == 3 and np.nanmax(error) < 0.05


@pytest.mark.parametrize("values", [np.zeros(900), np.full(900, np.nan), np.ones(3)])
def test_degenerate_signals(values):
    assert not without_hum(Signal(values, 1000))[1]
