"""The tuned tissue, against the plain one."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from compute.cardiac.bidomain import Disc, Stimulus
from compute.cardiac.bidomain.checks import fastest_decay_per_ms
from compute.cardiac.bidomain.field import Field
from compute.cardiac.bidomain.plain import PlainField, PlainTissue
from compute.cardiac.bidomain.tissue import Tissue
from tests.compute.cardiac.slabs import SMALL, tiny

SLIVER = tiny(tissue_mm=(1.75, 2.25, 0.75), bath_mm=0.5, electrodes=(Disc("E", 1, 1.75, 0.5),))


def largest_difference_mv(experiment, steps, **options):
    plain, field = PlainTissue(experiment), Field(experiment, experiment.electrodes, **options)
    largest, peak = 0.0, -np.inf
    with Tissue(experiment) as tissue:
        for step in range(steps):
            plain.step(10 <= step < 30)
            tissue.step(field, 10 <= step < 30)
            largest = max(largest, np.abs(tissue.vm - plain.state.v).max())
            peak = max(peak, plain.state.v[0, -1, 0])
    assert peak > 0, "The wave should reach the far corner."
    return largest


@pytest.mark.parametrize(("name", "steps"), [("mahajan", 2400), ("beeler_reuter", 3200)])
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
    ],
)
def test_other_set_ups_follow_the_plain_solver(changes):
    assert largest_difference_mv(replace(SLIVER, **changes), 200) < 0.1


def test_conjugate_gradients_follow_the_plain_solver():
    assert largest_difference_mv(SLIVER, 200, most_dense_unknowns=0) < 0.1


def test_threads_change_no_bit():
    field, ends = Field(SMALL, SMALL.electrodes), []
    for threads in (1, 2, 5):
        with Tissue(SMALL, threads) as tissue:
            for step in range(150):
                tissue.step(field, step < 20)
            ends.append(tissue.vm.tobytes())
    assert len(set(ends)) == 1


@pytest.mark.parametrize(("sigma_i", "sigma_e"), [(0.1, 0.3), (0.5, 0.05), (0.3, 0.3)])
def test_the_stability_bound_holds_and_is_near(sigma_i, sigma_e):
    experiment = replace(SLIVER, sigma_i_s_per_m=sigma_i, sigma_e_s_per_m=sigma_e, electrodes=())
    field, cells = PlainField(experiment, ()), experiment.grid.tissue_cells
    inside = field.intracellular.toarray()
    coupling = (inside - inside @ np.linalg.solve(field.matrix.toarray(), inside))[:cells, :cells]
    fastest = np.linalg.eigvalsh(coupling).max() / experiment.cell_capacitance
    assert 0.85 < fastest / fastest_decay_per_ms(experiment) <= 1


@pytest.mark.slow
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
