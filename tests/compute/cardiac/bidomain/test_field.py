"""The elliptic solvers, against a direct sparse solve and a manufactured solution."""

from dataclasses import replace

import numpy as np
import pytest

from compute.cardiac.bidomain import Disc, Experiment, Stimulus, medium
from compute.cardiac.bidomain.field import VolumeField, make_field
from compute.cardiac.bidomain.plain import PlainField
from tests.compute.cardiac.slabs import tiny


def random_experiment(seed, fibres="none"):
    random = np.random.default_rng(seed)
    sigma_i, sigma_e, sigma_bath = 10 ** random.uniform(-1.5, 0.5, 3)
    if fibres != "none":
        inside, outside, bath = 10 ** random.uniform(-0.5, 0.5, (3, 3))
        sigma_i, sigma_bath = tuple(sigma_i * inside), tuple(sigma_bath * bath)
        sigma_e = tuple(sigma_e * (inside if fibres == "equal" else outside))
    nx, ny, tissue, bath = random.integers((10, 5, 1, 1), (16, 10, 8, 6))
    discs = (
        Disc("corner", 0.5, 0.5, 1, True, *10 ** random.uniform(-3, 0, 2)),
        Disc("touching", 1.5, 0.5, 1, True, *random.choice([0.25, 1], 2)),
        Disc("one cell", nx / 4 - 0.125, ny / 4 - 0.125, 0.25, bool(seed % 2)),
    )
    return Experiment(
        tissue_mm=(nx / 4, ny / 4, tissue / 4),
        bath_mm=bath / 4,
        sigma_i_s_per_m=sigma_i,
        sigma_e_s_per_m=sigma_e,
        sigma_bath_s_per_m=sigma_bath,
        stimulus=Stimulus("extracellular", 20, width_mm=0.5),
        electrodes=discs[: seed % 4],
    )


def assert_matches_the_direct_solve(experiment, tolerance, **options):
    discs, surface = experiment.electrodes, experiment.grid.tissue_layers
    field, plain = make_field(experiment, discs, **options), PlainField(experiment, discs)
    conducts = medium.extracellular_conductivity(experiment, discs) > 0
    for stimulating in (False, True, False):
        vm = np.random.default_rng(int(stimulating)).uniform(-90, 40, experiment.grid.tissue_shape)
        vm = vm.astype(options["dtype"])
        expected = plain.potential(vm, stimulating)
        field.solve(vm, stimulating)
        limit = tolerance * np.abs(expected).max()
        assert np.abs(field.potential() - expected)[conducts].max() < limit
        assert not experiment.bath_mm or (
            np.abs(field.surface_potentials() - expected[surface - 1 : surface + 1]).max() < limit
        )
    return field


FIBRES = pytest.mark.parametrize("fibres", ["none", "equal", "unequal"])


@FIBRES
@pytest.mark.parametrize("seed", range(8))
def test_the_capacitance_matrix_is_exact(seed, fibres):
    field = assert_matches_the_direct_solve(random_experiment(seed, fibres), 1e-9, dtype=np.float64)
    assert field.is_direct
    assert isinstance(field, VolumeField) == (fibres == "unequal")


@FIBRES
@pytest.mark.parametrize("seed", range(4))
def test_single_precision_is_close(seed, fibres):
    assert_matches_the_direct_solve(random_experiment(seed, fibres), 1e-3, dtype=np.float32)


@FIBRES
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_conjugate_gradients_agree(seed, fibres):
    experiment, options = random_experiment(seed, fibres), {"most_dense_unknowns": 0}
    assert not assert_matches_the_direct_solve(
        experiment, 1e-3, dtype=np.float64, **options
    ).is_direct


def insulated(seed, fibres):
    return replace(random_experiment(seed, fibres), bath_mm=0, electrodes=(), stimulus=Stimulus())


@pytest.mark.parametrize("seed", range(4))
def test_without_a_bath_it_is_still_exact(seed):
    assert_matches_the_direct_solve(insulated(seed, "unequal"), 1e-9, dtype=np.float64)


def test_proportional_conductivities_without_a_bath_are_a_monodomain():
    experiment = insulated(0, "equal")
    vm = np.random.default_rng(0).uniform(-90, 40, experiment.grid.tissue_shape)
    expected = -experiment.intracellular_share * (vm - vm.mean())
    np.testing.assert_allclose(PlainField(experiment, ()).potential(vm, False), expected, atol=1e-8)
    assert make_field(experiment, ()) is None


def test_a_long_slab_goes_by_the_fft():
    experiment = tiny(tissue_mm=(105, 1.25, 0.5), electrodes=(Disc("E", 70, 0.5),))
    assert_matches_the_direct_solve(experiment, 1e-9, dtype=np.float64)


def test_a_manufactured_solution_is_met_at_second_order():
    """With p = cos(πx/X) cos(πy/Y), Ve is p sinh(κ (top - z)) in the bath, which is harmonic.

    In the tissue, Vm = p (a cos(πz/Z) + slope z²/2Z + b) and Ve = p c cosh(κz) - k Vm satisfy
    equation 4. At the surface, c and b make the current and Ve continuous.
    """
    length, width, depth, bath = 4.0, 3.0, 1.0, 1.0
    sigma_i, sigma_e, sigma_bath, share = 0.1, 0.3, 1.0, 0.25
    kappa = np.pi * np.hypot(1 / length, 1 / width)
    c = -sigma_bath * np.cosh(kappa * bath) / ((sigma_i + sigma_e) * np.sinh(kappa * depth))
    # No current leaves the cells through the surface, so Vm + Ve is level there.
    slope = -c * kappa * np.sinh(kappa * depth) / (1 - share)
    a = 5.0
    b = (c * np.cosh(kappa * depth) - np.sinh(kappa * bath)) / share + a - slope * depth / 2
    errors = []
    for dx_mm in (0.25, 0.125, 0.0625):
        experiment = Experiment((length, width, depth), bath, dx_mm, electrodes=())
        z, y, x = (np.indices(experiment.grid.shape) + 0.5) * dx_mm
        pattern = np.cos(np.pi * x / length) * np.cos(np.pi * y / width)
        vm = pattern * (a * np.cos(np.pi * z / depth) + slope * z**2 / (2 * depth) + b)
        in_tissue = pattern * c * np.cosh(kappa * z) - share * vm
        expected = np.where(z < depth, in_tissue, pattern * np.sinh(kappa * (depth + bath - z)))
        field = make_field(experiment, (), dtype=np.float64)
        field.solve(vm[: experiment.grid.tissue_layers], False)
        errors.append(np.sqrt(np.mean((field.potential() - expected) ** 2)))
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.1)
