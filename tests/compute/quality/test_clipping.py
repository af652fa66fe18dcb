import numpy as np
import pytest
import scipy

from compute.quality.clipping import find_clipping
from tests.compute.quality.waves import action_potentials, emg
from tests.service.readers.support import read

EMG = emg()
SPIKE = 100 * np.exp(-(((np.arange(400) - 150.3) / 12) ** 2)) - 80


def rounded(values, step):
    return np.round(values / step) * step


def with_noise(values, sd):
    return values + np.random.default_rng(1).normal(0, sd, values.size)


@pytest.mark.parametrize(
    ("values", "low", "high"),
    [
        (EMG, -9, 2.8),
        (EMG, -1, 9),
        (EMG, -0.3, 0.3),
        (rounded(EMG, 0.02) + 2, 0, 4),
        (action_potentials(), 3, 99),
        (action_potentials() - 3, 0, 99),
        (action_potentials(), -9, 14),
        (action_potentials(noise=0), -9, 12),
        (rounded(action_potentials(noise=0.1), 0.05), -9, 12),
        (SPIKE, -99, 17),
        (with_noise(SPIKE, 0.3), -99, 0),
    ],
)
def test_exactly_the_clipped_samples_are_found(values, low, high):
    found = find_clipping(values.clip(low, high))
    np.testing.assert_array_equal(found.high, values >= high)
    np.testing.assert_array_equal(found.low, values <= low)


@pytest.mark.parametrize("rail", [1, 2])
@pytest.mark.parametrize("fault", ["noise", "sag"])
def test_a_rail_need_not_be_exact(rail, fault):
    values = emg(rate_hz=4000)
    clipped = values.clip(-rail, rail)
    if fault == "sag":
        clipped = scipy.signal.lfilter(*scipy.signal.butter(1, 0.3, "high", fs=4000), clipped)
    found = find_clipping(with_noise(clipped, 0.005 * rail)).either
    truth = np.abs(values) >= rail
    assert found[truth].mean() > 0.85 and found[~truth].mean() < 0.05


def test_a_single_spike_at_a_noisy_rail():
    spike = 100 * np.exp(-(((np.arange(1000) - 400) / 40) ** 2))
    found = find_clipping(with_noise(spike.clip(max=70), 0.1))
    assert found.high[spike > 70].all() and not found.either[spike < 65].any()


SOUND = {
    "emg": EMG,
    "rectified": np.abs(EMG),
    "rectified with silences": np.abs(EMG) * (np.arange(EMG.size) % 2000 < 700),
    "held": np.repeat(EMG[:1000], 10),
    "beats": action_potentials(),
    "fast beats": action_potentials(cycle_ms=100, apd_ms=60),
    "noise-free beats": action_potentials(noise=0),
    "inverted beats": -action_potentials(noise=0, cycle_ms=2000),
    "triangular beats": np.interp(np.arange(8000) % 800, [0, 3, 200], [0, 15, 0]),
    "spike": SPIKE,
    "sine": np.sin(np.arange(9000) / 37),
    "slow sine": np.sin(np.arange(9000) / 900),
    "sine in step with the samples": np.sin(np.arange(9000) * np.pi / 10),
    "trigger": (np.arange(9000) % 500 < 50) * 5.0,
}


@pytest.mark.parametrize("name", SOUND)
def test_sound_signals_are_not_clipped_however_they_are_rounded(name):
    values = SOUND[name]
    assert not find_clipping(values).share
    for levels in (8, 30, 150, 1000, 65536):
        assert not find_clipping(rounded(values, np.ptp(values) / (levels + 0.3))).share, levels


@pytest.mark.parametrize("name", [name for name in SOUND if name != "trigger"])
@pytest.mark.parametrize("noise", [0.001, 0.01])
def test_nor_with_noise_added(name, noise):
    assert not find_clipping(with_noise(SOUND[name], noise * np.ptp(SOUND[name]))).share


def test_a_beat_or_two_cut_anywhere_is_not_clipped():
    random = np.random.default_rng(0)
    for seed in range(200):
        cycle_ms, noise = random.choice([150, 300, 800]), 10 ** random.uniform(-2.5, -0.5)
        duration_s, apd_ms = cycle_ms * random.uniform([3e-4, 0.25], [2e-3, 0.85])
        values = action_potentials(duration_s, cycle_ms, apd_ms, noise, seed=seed)
        assert not find_clipping(values).share, seed


def test_gain_offset_and_missing_samples_change_nothing():
    values = EMG.clip(-2, 2.5)
    expected = find_clipping(values)
    changed = 7 - 1e-3 * values
    changed[:3] = np.nan, np.inf, -np.inf
    found = find_clipping(changed)
    np.testing.assert_array_equal(found.low[3:], expected.high[3:])
    np.testing.assert_array_equal(found.high[3:], expected.low[3:])
    assert not found.either[:3].any()


@pytest.mark.parametrize("values", [[], [1], [1, 2], [0, 0, 0, 0], [np.nan] * 4, [-1e308, 1e308]])
def test_degenerate_signals(values):
    assert not find_clipping(np.array(values, dtype=float)).warnings("")


@pytest.mark.parametrize(("rail", "severity"), [(3.4, "note"), (2.5, "caution"), (1, "serious")])
def test_severity_follows_the_share(rail, severity):
    found = find_clipping(emg(60).clip(max=rail))
    [warning] = found.warnings("It matters.")
    assert (warning.code, warning.severity) == ("clipping", severity)
    assert "upper limit" in warning.message and warning.message.endswith("It matters.")
    assert found.warnings("", least="caution")[0].severity != "note"


def shares(path):
    channels = read((path.name, path.read_bytes())).channels
    return [find_clipping(channel.values).share for channel in channels]


def test_real_rails(cases, field_data):
    assert shares(cases / "emg/noisy_rails.csv") == [pytest.approx(0.24, abs=0.01)]
    assert shares(cases / "map/map_floor_clipped.csv")[0] > 0.5
    assert shares(cases / "map/map_rounded_0.1mV.csv") == [0]
    assert shares(field_data / "emg/clipped_biceps.wav") == [0, pytest.approx(0.003, abs=0.001)]
    for path in (field_data / "emg").glob("clean_*.wav"):
        assert not any(shares(path)), path.name
