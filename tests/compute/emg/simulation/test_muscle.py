from dataclasses import replace

import numpy as np
import pytest

from compute.emg.simulation import (
    Drive,
    Electrodes,
    EmgExperiment,
    MuscleAnatomy,
    Pool,
    TissueLayers,
    simulate_emg,
)
from compute.emg.simulation.anatomy import place_units
from compute.emg.simulation.firing import fire, force_percent
from compute.errors import InputError

RATE_HZ = 2048
CLOCK_S = np.arange(11 * RATE_HZ) / RATE_HZ
SMALL = EmgExperiment(duration_s=1, muscle=MuscleAnatomy(8, 4, 300), pool=Pool(n_units=4))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    ("drive", "n_active", "per_s", "force"), [(20, 79, 1075, 9.87), (50, 111, 2700, 41.8)]
)
def test_recruitment_rates_and_force(drive, n_active, per_s, force):
    trains = fire(Pool(), Drive.steady(drive), CLOCK_S, np.random.default_rng(0))
    assert sum(train.size > 0 for train in trains) == n_active
    assert sum(train.size for train in trains) / 11 == pytest.approx(per_s, rel=0.005)
    steady = force_percent(Pool(), trains, CLOCK_S.size, RATE_HZ)[RATE_HZ:]
    assert steady.mean() == pytest.approx(force, abs=0.3)


def test_regular_firing_at_full_drive_is_the_greatest_force():
    pool = Pool(k=1e6)
    trains = fire(pool, Drive.steady(100), CLOCK_S, np.random.default_rng(0))
    assert pool.greatest_force == pytest.approx(20_042, abs=0.5)
    assert force_percent(pool, trains, CLOCK_S.size, RATE_HZ)[RATE_HZ:].mean() == pytest.approx(
        100, abs=0.05
    )


def test_a_twitch_between_samples_is_exact():
    pool, elapsed = Pool(n_units=1), np.maximum(np.arange(100) / 200 - 0.0123, 0) / 0.03
    twitch = 100 * elapsed * np.exp(1 - elapsed)
    force = force_percent(pool, [np.array([0.0123])], 100, 200)
    assert force == pytest.approx(100 * twitch / pool.greatest_force)


def test_a_unit_fires_only_while_the_drive_is_over_its_threshold():
    pool, drive = Pool(), Drive((0, 3, 5, 8, 10), (0, 70, 0, 40, 0))
    trains = fire(pool, drive, CLOCK_S, np.random.default_rng(1))
    for train, threshold in zip(trains, pool.thresholds_percent, strict=True):
        assert train.size and (drive.at(train) >= threshold).all()
        assert (np.diff(train) >= 0.02).all()
        if abs(threshold - 40) > 2:
            assert (train > 5).any() == (threshold < 40)


def test_fibres_lie_in_their_territory_and_in_the_muscle():
    units = place_units(MuscleAnatomy(), Pool().twitch_forces, np.random.default_rng(0))
    assert (len(units[0].fibres_mm), len(units[-1].fibres_mm)) == (100, 9622)
    for unit in units:
        x, depth = unit.fibres_mm.T
        assert (np.hypot(x / 20, depth / 10 - 1) <= 1).all()
        assert (np.hypot(x - unit.lateral_mm, depth - unit.depth_mm) <= unit.radius_mm).all()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"velocity_fall_percent_per_s": 30, "electrodes": Electrodes((-30, 15, 25, 50), 2)},
        {"velocity_fall_percent_per_s": 30, "source_fixed_in": "time"},
    ],
)
def test_the_tuned_version_is_the_plain_one(changes):
    experiment = replace(SMALL, muscle=replace(SMALL.muscle, scatter_mm=0), **changes)
    tuned, plain = (simulate_emg(experiment, fibre_by_fibre=slow).emg_mv for slow in (False, True))
    assert rms(tuned - plain) < (0.01 if "source_fixed_in" in changes else 0.001) * rms(plain)


@pytest.mark.slow
def test_averaging_the_scatter_is_like_drawing_it():
    experiment = replace(SMALL, muscle=MuscleAnatomy(8, 4, 6000, scatter_mm=10))
    tuned, plain = (simulate_emg(experiment, fibre_by_fibre=slow).emg_mv for slow in (False, True))
    unscattered = simulate_emg(replace(SMALL, muscle=replace(experiment.muscle, scatter_mm=0)))
    assert rms(tuned - plain) < 0.04 * rms(plain)  # A unit's 1,000 or so draws leave 3%.
    assert rms(unscattered.emg_mv - plain) > 0.1 * rms(plain)


@pytest.mark.slow
@pytest.mark.parametrize(("drive", "rms_mv", "median_hz"), [(20, 0.272, 82.4), (50, 0.886, 83.5)])
def test_the_biceps_over_twenty_seeds(drive, rms_mv, median_hz):
    runs = [simulate_emg(EmgExperiment(Drive.steady(drive), 2, seed=seed)) for seed in range(20)]
    assert np.mean([rms(one.emg_mv) for one in runs]) == pytest.approx(rms_mv, rel=0.15)
    assert np.mean([one.median_frequencies_hz for one in runs]) == pytest.approx(median_hz, abs=4)


def test_one_seed_is_one_muscle_whatever_the_drive():
    weak, strong = (simulate_emg(replace(SMALL, drive=Drive.steady(d))) for d in (10, 90))
    for one, other in zip(weak.units, strong.units, strict=True):
        assert np.array_equal(one.potential_mv, other.potential_mv)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        ({"drive": Drive.steady(1)}, {"below_threshold": "serious"}),
        ({"electrodes": Electrodes((100, 120))}, {"electrodes_off_fibres": "serious"}),
        ({"electrodes": Electrodes((-10, 10))}, {"near_end_plate_or_tendon": "caution"}),
        ({"sampling_rate_hz": 500}, {"undersampled": "caution"}),
    ],
)
def test_warnings(changes, expected):
    warnings = simulate_emg(replace(SMALL, **changes)).warnings
    assert {one.code: one.severity for one in warnings} == expected


@pytest.mark.parametrize(
    ("changes", "parameter"),
    [
        ({"duration_s": 1e-4}, "duration_s"),
        ({"duration_s": 3000}, "duration_s"),
        ({"duration_s": 2000, "pool": Pool(1000)}, "duration_s"),
        ({"velocity_fall_percent_per_s": 90}, "velocity_fall_percent_per_s"),
        ({"electrodes": Electrodes((20,))}, "electrodes/positions_mm"),
        ({"muscle": MuscleAnatomy(end_plate_mm=70)}, "muscle/end_plate_mm"),
        ({"tissue": TissueLayers(0, 0)}, "tissue"),
        ({"pool": Pool(1000), "duration_s": 0.001, "sampling_rate_hz": 1e6}, "duration_s"),
        ({"pool": Pool(1000), "duration_s": 3600, "sampling_rate_hz": 200}, "duration_s"),
    ],
)
def test_refusals(changes, parameter):
    with pytest.raises(InputError) as refusal:
        simulate_emg(replace(SMALL, **changes))
    assert refusal.value.parameter == parameter
