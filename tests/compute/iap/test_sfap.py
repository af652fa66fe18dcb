"""SFAPs against the check values and against the integral as first written."""

import numpy as np
import pytest

from compute.errors import InputError
from compute.iap import PUBLISHED_FIT, ErlangModel, Fibre, IapSource, compute_sfaps
from compute.iap.conductor import single_fibre_potential
from compute.iap.sfap import roughness_warnings
from tests.compute.iap.synthetic import Truth
from tests.compute.support import codes

PUBLISHED = IapSource.from_model(ErlangModel(PUBLISHED_FIT))
DISTANCES_MM = np.array([0.05, 0.1, 0.2, 0.3])
CHECK_VALUES = np.array(
    [
        (0.2043, -0.2164, 0.944),
        (0.1432, -0.1610, 0.889),
        (0.0875, -0.1086, 0.806),
        (0.0599, -0.0808, 0.741),
    ]
)


def figures(sfaps):
    return np.array(
        [(p.positive_peak_mv, p.negative_peak_mv, p.peak_to_peak_ratio) for p in sfaps.potentials]
    )


def measured(noise_mv):
    return IapSource.from_samples(np.arange(500) / 20, Truth().signal(noise_mv).values)


def test_the_check_values_hold():
    sfaps = compute_sfaps(PUBLISHED, DISTANCES_MM)
    assert figures(sfaps) == pytest.approx(CHECK_VALUES, rel=1e-3)
    assert not sfaps.warnings
    slopes = sfaps.sensitivity
    assert slopes.near_per_mm < slopes.overall_per_mm < slopes.far_per_mm
    assert slopes.far_per_mm == pytest.approx((0.741 - 0.806) / 0.1, rel=0.02)


@pytest.mark.parametrize("position_mm", [0.0, 3.0, -11.5])
def test_the_potential_is_the_sum_over_compartments_of_a_sealed_fibre(position_mm):
    fibre = Fibre(electrode_position_mm=position_mm, half_length_mm=12)
    truth, step_ms, dz = Truth(onset_ms=0), 0.001, 0.002
    potential = single_fibre_potential(
        truth.potential_mv(np.arange(9000) * step_ms), step_ms, fibre, 0.2
    )
    z = np.arange(-12 + dz / 2, 12, dz)
    for index in (300, 1100, 2500, 3600, 5000):
        inside = np.pad(truth.potential_mv(index * step_ms - np.abs(z) / 4), 1, mode="edge")
        sources = np.diff(inside, 2) / dz / np.sqrt(5.24 * 0.2**2 + (z - position_mm) ** 2)
        expected = 0.025**2 * 1.01 / (4 * 0.063) * sources.sum()
        assert potential[index] == pytest.approx(expected, abs=1e-4)


def test_a_sampled_trace_gives_the_potentials_of_its_model():
    assert figures(compute_sfaps(measured(0), DISTANCES_MM)) == pytest.approx(CHECK_VALUES, 3e-3)


def test_noise_in_a_measured_trace_is_flagged():
    assert not roughness_warnings(measured(0), Fibre())
    assert [n.code for n in roughness_warnings(measured(0.5), Fibre())] == ["ppr_depends_on_noise"]


def test_a_thinned_curve_keeps_its_peaks():
    (potential,) = compute_sfaps(PUBLISHED, DISTANCES_MM[:1]).potentials
    assert potential.time_ms.size < 500
    assert potential.potential_mv.min() == potential.negative_peak_mv
    assert potential.potential_mv.max() == potential.positive_peak_mv


def test_an_electrode_inside_the_fibre_or_beyond_it_is_refused():
    with pytest.raises(InputError, match="inside the fibre"):
        compute_sfaps(PUBLISHED, np.array([0.1, 0.02]))
    with pytest.raises(InputError, match="beyond the end"):
        compute_sfaps(PUBLISHED, DISTANCES_MM, Fibre(electrode_position_mm=-51))


def test_over_the_end_plate_the_potential_starts_negative():
    sfaps = compute_sfaps(PUBLISHED, DISTANCES_MM, Fibre(electrode_position_mm=0))
    assert codes(sfaps) == {"near_end_plate_or_tendon", "no_leading_positive_phase"}


def test_a_thick_fibre_has_only_the_far_slope():
    sfaps = compute_sfaps(PUBLISHED, DISTANCES_MM[1:], Fibre(radius_um=60))
    assert np.isnan([sfaps.sensitivity.overall_per_mm, sfaps.sensitivity.near_per_mm]).all()
    assert sfaps.sensitivity.far_per_mm == pytest.approx(-0.65, abs=0.01)
    assert codes(sfaps) == {"sensitivity_inside_fibre"}
