import re
from dataclasses import replace

import pytest

from compute.cardiac.bidomain import Experiment, check_experiment
from compute.cardiac.bidomain.resolution import CONVERGENCE, grid_warnings, strand_velocity
from compute.cardiac.cells import MODELS

CROSS_FIBRE = {
    "sigma_i_s_per_m": (0.17, 0.019, 0.019),
    "sigma_e_s_per_m": (0.62, 0.24, 0.24),
    "surface_to_volume_per_cm": 1400,
}


def advised(experiment):
    (warning,) = grid_warnings(experiment)
    dx_mm, dt_ms = map(float, re.findall(r"of ([\d.]+) or less", warning.message))
    return replace(experiment, dx_mm=dx_mm, dt_ms=dt_ms)


def test_the_published_grid_is_a_third_too_slow():
    """Another solver finds 0.226 m/s on it, and 0.335 m/s at a sixteenth of the spacing."""
    (warning,) = grid_warnings(Experiment())
    assert (warning.code, warning.severity) == ("grid_coarse", "caution")
    assert "about 33% too slowly," in warning.message
    root_d = (0.075 / 2) ** 0.5
    assert CONVERGENCE["mahajan"].velocity_per_ms * root_d == pytest.approx(0.335, abs=0.002)


@pytest.mark.parametrize(
    ("changes", "severity", "words"),
    [
        (CROSS_FIBRE, "serious", "too slowly along y and z"),
        (CROSS_FIBRE | {"dx_mm": 0.125, "dt_ms": 0.02}, "caution", "too slowly along y and z"),
        ({"sigma_i_s_per_m": (0.1, 0.1, 0.002)}, "serious", "blocks a wave along z"),
        ({"dx_mm": 0.125, "dt_ms": 0.05}, "caution", "too slowly,"),
    ],
)
def test_the_spacing_advised_would_do(changes, severity, words):
    experiment = Experiment(tissue_mm=(4, 4, 1), bath_mm=1, electrodes=(), **changes)
    (warning,) = grid_warnings(experiment)
    assert warning.severity == severity
    assert words in warning.message
    check_experiment(advised(experiment))
    assert not grid_warnings(advised(experiment))


def test_an_axis_of_one_cell_is_not_judged():
    fine = {"dx_mm": 0.08, "dt_ms": 0.02, "sigma_i_s_per_m": (0.1, 0.1, 0.001)}
    assert not grid_warnings(Experiment(tissue_mm=(4, 4, 0.08), **fine))
    assert grid_warnings(Experiment(tissue_mm=(4, 4, 0.16), **fine))


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_constants_follow_from_refining_a_strand(name):
    """Half the spacing with a quarter of the step leaves a quarter of the error."""
    coarse, fine = strand_velocity(name, 0.2, 0.004), strand_velocity(name, 0.1, 0.001)
    limit, spacing, step_ms = CONVERGENCE[name]
    assert fine + (fine - coarse) / 3 == pytest.approx(limit, abs=0.002)
    assert 0.9 < strand_velocity(name, spacing, step_ms) / limit < 0.92
