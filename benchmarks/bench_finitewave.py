"""MAP simulation: against Finitewave.

Both solve the Niederer slab at 0.2 mm and 0.05 ms: 52,500 ten Tusscher-Panfilov cells. Ours is
timed over the whole beat of 59 ms, from set-up to warnings. Finitewave 0.9.3 is timed over its
first 3 ms, without set-up or compiling, and both are divided by cells and steps. They take turns,
and the best of three is kept. One thread is timed by the processor's clock and two by the wall's,
so the second figure needs an idle machine. Finitewave is in double precision with a 19-point
stencil; ours is in single precision, with tables and 7 points. Install it by
`pip install --no-deps -r benchmarks/finitewave.txt`.
"""

import importlib.util
import sys
import time
from functools import partial
from unittest.mock import MagicMock

import numpy as np

from api_schemas.cardiac import MapSimulateRequest
from benchmarks.harness import Row
from compute.cardiac.bidomain import simulate
from compute.cardiac.cells import MODELS
from service.analyses.cardiac.slab import experiment_of
from tests.compute.cardiac import niederer

SLAB = experiment_of(MapSimulateRequest(**niederer.request(0.2, 0.05)))
PEER_MS = 3.0
PEER_STATES = "u cai casr cass rr nai ki m h j xr1 xr2 xs r s d f f2 fcass"
"""Finitewave's names for the states, in the order of ours."""
DRAWING_MODULES = ("ffmpeg", "imageio_ffmpeg", "pyvista", "skimage")
"""Finitewave imports these for pictures and films, which are not made here."""


def peer_model():
    for name in DRAWING_MODULES:
        if name not in sys.modules and not importlib.util.find_spec(name):
            sys.modules[name] = MagicMock()
    import finitewave

    tissue = finitewave.CardiacTissue([count + 2 for count in SLAB.grid.tissue_shape[::-1]])
    tissue.fibers = np.zeros((*tissue.mesh.shape, 3))
    tissue.fibers[..., 0] = 1
    model = finitewave.TenTusscherPanfilov2006()
    model.cardiac_tissue, model.dr, model.dt, model.prog_bar = tissue, SLAB.dx_mm, SLAB.dt_ms, False
    _, across, along = SLAB.coupling_per_ms * SLAB.dx_mm**2
    model.stencil = finitewave.cpuwave.AsymmetricStencil3D()
    model.D_model, model.stencil.D_ac = along, across / along
    for name, value in zip(PEER_STATES.split(), MODELS["ten_tusscher"].initial, strict=True):
        setattr(model, f"init_{name}", value)
    model.stim_sequence = finitewave.StimSequence()
    box = (1, 9) * 3  # The outermost cells are a border, so the stimulus has eight a side.
    model.stim_sequence.add_stim(finitewave.StimCurrentCoord(0, SLAB.stimulus_ua_per_cm2, 2, *box))
    model.t_max = SLAB.dt_ms
    model.run(num_of_threads=1)  # Compiles it.
    return model


def peer_step_seconds(model, threads, clock):
    model.initialize()
    model.t_max = SLAB.dt_ms
    model.run(initialize=False, num_of_threads=threads)
    model.t_max, first, start = PEER_MS, model.step, clock()
    model.run(initialize=False, num_of_threads=threads)
    elapsed = clock() - start
    assert model.u[1, 1, 1] > 0, "The stimulus should have fired the corner."
    return elapsed / (model.step - first)


def own_step_seconds(threads, clock):
    start = clock()
    simulate(SLAB, threads=threads)
    return (clock() - start) / SLAB.steps


def run(thread_counts=(1, 2)):
    timers = (own_step_seconds, partial(peer_step_seconds, peer_model()))
    for threads in thread_counts:
        clock = time.process_time if threads == 1 else time.perf_counter
        rounds = [[timer(threads, clock) for timer in timers] for _ in range(3)]
        own_ns, peer_ns = 1e9 * np.min(rounds, axis=0) / SLAB.grid.cells
        yield Row(
            f"Speed-up on {'one thread' if threads == 1 else 'two threads'}",
            f"{peer_ns / own_ns:.0f} times ({own_ns:.1f} against {peer_ns:.0f} ns a cell and step)",
            "25 times, aiming for 60",
            peer_ns >= 25 * own_ns,
        )
