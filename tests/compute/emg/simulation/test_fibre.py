"""One fibre against independent answers: a reference trace, a closed form and a known velocity."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from compute.emg.simulation import (
    Electrodes,
    EmgExperiment,
    SingleFibre,
    TissueLayers,
    simulate_emg,
)
from compute.iap import PUBLISHED_FIT, ErlangModel, Fibre, IapSource, compute_sfaps

ONE = EmgExperiment(muscle=SingleFibre(3, 2), duration_s=0.0401, sampling_rate_hz=10_000)
KIM = IapSource.from_model(ErlangModel(PUBLISHED_FIT))


def worst_error(values, truth):
    return np.abs(values - truth).max() / np.ptp(truth)


@pytest.mark.parametrize("fibre_by_fibre", [False, True])
@pytest.mark.parametrize(("montage", "columns"), [("monopolar", [1, 2]), ("bipolar", [3])])
def test_the_reference_trace(montage, columns, fibre_by_fibre):
    reference = np.loadtxt(
        Path(__file__).with_name("fibre-reference.csv"), delimiter=",", skiprows=1
    )
    experiment = replace(ONE, electrodes=Electrodes(montage=montage))
    emg = simulate_emg(experiment, fibre_by_fibre=fibre_by_fibre)
    for channel_mv, column in zip(emg.emg_mv, columns, strict=True):
        assert worst_error(1e3 * channel_mv, reference[:, column]) < 0.002


@pytest.mark.parametrize(
    ("changes", "size_uv", "extremes", "median_hz"),
    [
        ({}, 0.8628, (60, 110), 86.1),
        ({"source": KIM, "duration_s": 0.1}, 0.9407, (70, 121), 80.8),
        ({"velocity_m_per_s": 3, "source_fixed_in": "time"}, 0.6631, (77, 143), 65.4),
    ],
)
def test_other_sources_and_velocities(changes, size_uv, extremes, median_hz):
    emg = simulate_emg(replace(ONE, **changes))
    assert 1e3 * np.ptp(emg.emg_mv) == pytest.approx(size_uv, rel=0.002)
    assert (emg.emg_mv.argmin(), emg.emg_mv.argmax()) == extremes
    assert emg.median_frequencies_hz[0] == pytest.approx(median_hz, abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_with_no_layers_it_is_twice_the_potential_in_an_endless_medium(seed):
    random = np.random.default_rng(seed)
    depth, side, half, ratio = random.uniform([0.2, 0, 30, 1], [4, 4, 70, 8])
    position, velocity = random.uniform([6, 2], [25, 6])
    source = (ONE.source, KIM)[seed % 2]
    fibre = Fibre(
        anisotropy_ratio=ratio,
        velocity_m_per_s=velocity,
        electrode_position_mm=position,
        half_length_mm=half,
    )
    (sfap,) = compute_sfaps(source, np.array([np.hypot(depth, side)]), fibre).potentials
    experiment = EmgExperiment(
        duration_s=0.08,
        sampling_rate_hz=200_000,
        muscle=SingleFibre(depth, side, 10, (10 - half, 10 + half)),
        tissue=TissueLayers(0, 0, anisotropy_ratio=ratio),
        electrodes=Electrodes((10 + position,), 0, "monopolar"),
        source=source,
        source_fixed_in="time",
        velocity_m_per_s=velocity,
    )
    (emg_mv,) = simulate_emg(experiment).emg_mv
    at_its_times = np.interp(sfap.time_ms, np.arange(emg_mv.size) / 200, emg_mv)
    assert worst_error(at_its_times, 2 * sfap.potential_mv) < 0.005


@pytest.mark.parametrize("velocity", [3.0, 5.0])
def test_the_delay_along_an_array_gives_the_velocity(velocity):
    array = Electrodes((25, 30, 35, 40), 1, "double_differential")
    experiment = replace(ONE, electrodes=array, velocity_m_per_s=velocity, sampling_rate_hz=1e5)
    first, second = simulate_emg(experiment).emg_mv
    delay_ms = (np.correlate(second, first, "full").argmax() - first.size + 1) / 100
    assert 5 / delay_ms == pytest.approx(velocity, rel=0.01)


def test_a_source_fixed_in_space_is_only_stretched_by_slowing():
    slow = replace(ONE, velocity_m_per_s=2, duration_s=0.0802, sampling_rate_hz=5000)
    assert simulate_emg(slow).emg_mv == pytest.approx(simulate_emg(ONE).emg_mv, abs=1e-12)
