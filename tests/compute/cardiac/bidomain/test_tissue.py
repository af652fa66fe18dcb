"""The tuned tissue, against the plain one."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from compute.cardiac.bidomain import Disc, Stimulus
from compute.cardiac.bidomain.checks import fastest_decay_per_ms
from compute.cardiac.bidomain.field import make_field
from compute.cardiac.bidomain.plain import PlainField, PlainTissue
from compute.cardiac.bidomain.tissue import Tissue
from compute.cardiac.cells.ten_tusscher import RT_OVER_F
from compute.cardiac.cells.ten_tusscher_tuned import Calcium, Gates, Ions
from tests.compute.cardiac.slabs import SMALL, tiny

SLIVER = tiny(tissue_mm=(1.75, 2.25, 0.75), bath_mm=0.5, electrodes=(Disc("E", 1, 1.75, 0.5),))
EQUAL_FIBRES = {"sigma_i_s_per_m": (0.2, 0.1, 0.05), "sigma_e_s_per_m": (0.4, 0.2, 0.1)}
UNEQUAL_FIBRES = {"sigma_i_s_per_m": (0.06, 0.17, 0.04), "sigma_e_s_per_m": (0.24, 0.3, 0.5)}
INSULATED = {"bath_mm": 0, "electrodes": (), "stimulus": Stimulus(box_mm=(1, 1, 0.5))}


def largest_difference_mv(experiment, steps, **options):
    plain, field = PlainTissue(experiment), make_field(experiment, experiment.electrodes, **options)
    largest, peak = 0.0, -np.inf
    with Tissue(experiment) as tissue:
        for step in range(steps):
            plain.step(10 <= step < 30)
            tissue.step(field, 10 <= step < 30)
            largest = max(largest, np.abs(tissue.vm - plain.state.v).max())
            peak = max(peak, plain.state.v[0, -1, 0])
    assert peak > 0, "The wave should reach the far corner."
    return largest


@pytest.mark.parametrize(
    ("name", "steps"), [("mahajan", 2400), ("beeler_reuter", 3200), ("ten_tusscher", 3400)]
)
@pytest.mark.slow
def test_every_cell_follows_the_plain_solver_through_a_beat(name, steps):
    assert largest_difference_mv(replace(SLIVER, cell_model=name), steps) < 0.1


@pytest.mark.parametrize(
    "changes",
    [
        {"stimulus": Stimulus("extracellular", width_mm=0.5)},
        {"sigma_i_s_per_m": 0.2, "sigma_e_s_per_m": 0.15, "sigma_bath_s_per_m": 2, "dt_ms": 0.08},
        {"tissue_mm": (0.25, 2, 0.25), "bath_mm": 0.25, "electrodes": ()},
        {"cell_model": "beeler_reuter"},
        {"press_conductance_s_per_m2": 30, "press_reversal_mv": -20},
        EQUAL_FIBRES,
        EQUAL_FIBRES | INSULATED,
        UNEQUAL_FIBRES | {"stimulus": Stimulus("extracellular", 300, width_mm=0.5)},
        UNEQUAL_FIBRES | INSULATED,
    ],
)
def test_other_set_ups_follow_the_plain_solver(changes):
    assert largest_difference_mv(replace(SLIVER, **changes), 200) < 0.1


@pytest.mark.slow
def test_the_tuned_human_cell_follows_the_plain_one_as_potassium_drifts():
    """A pressed cell loses potassium steadily, which moves E_K and with it I_K1."""
    experiment = replace(SLIVER, cell_model="ten_tusscher")
    plain, field = PlainTissue(experiment), make_field(experiment, experiment.electrodes)
    start, names = plain.state, Gates._fields + Calcium._fields + Ions._fields
    plain.state = start._replace(potassium=start.potassium - 30, sodium=start.sodium + 6)
    changes = {"potassium_change": -30, "sodium_change": 6}
    changes["e_k_change"] = RT_OVER_F * np.log(136.89 / 106.89)
    with Tissue(experiment) as tissue:
        for name, change in changes.items():
            tissue._data.states[:, names.index(name)] = change
        for step in range(300):
            plain.step(step < 20)
            tissue.step(field, step < 20)
            assert np.abs(tissue.vm - plain.state.v).max() < 0.1


def test_conjugate_gradients_follow_the_plain_solver():
    assert largest_difference_mv(SLIVER, 200, most_dense_unknowns=0) < 0.1


def test_threads_change_no_bit():
    field, ends = make_field(SMALL, SMALL.electrodes), []
    for threads in (1, 2, 5):
        with Tissue(SMALL, threads) as tissue:
            for step in range(150):
                tissue.step(field, step < 20)
            ends.append(tissue.vm.tobytes())
    assert len(set(ends)) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sigma_i_s_per_m": 0.5, "sigma_e_s_per_m": 0.05},
        {"sigma_i_s_per_m": 0.3, "sigma_e_s_per_m": 0.3},
        EQUAL_FIBRES,
        UNEQUAL_FIBRES,
        UNEQUAL_FIBRES | INSULATED,
    ],
)
def test_the_stability_bound_holds_and_is_near(changes):
    experiment = replace(SLIVER, **changes | {"electrodes": ()})
    field, cells = PlainField(experiment, ()), experiment.grid.tissue_cells
    inside = field.intracellular.toarray()
    coupling = (inside - inside @ np.linalg.solve(field.matrix.toarray(), inside))[:cells, :cells]
    fastest = np.linalg.eigvalsh(coupling).max() / experiment.cell_capacitance
    assert 0.85 < fastest / fastest_decay_per_ms(experiment) <= 1


@pytest.mark.slow
def test_another_process_compiles_nothing():
    script = """
from compute.cardiac.bidomain import simulate
from compute.cardiac.cells import Pacing, pace_cell
from numba.core import event
from tests.compute.cardiac.slabs import TINY
with event.install_recorder("numba:compile") as compilations:
    simulate(TINY)
    pace_cell(Pacing("mahajan", 20, 15, 3))
print(len(compilations.buffer))
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}

    def compilations():
        command = [sys.executable, "-c", script]
        return int(subprocess.check_output(command, env=environment))

    assert compilations() == 0 or compilations() == 0, "Only the first run may compile."
