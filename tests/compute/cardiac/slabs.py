"""The reference traces, and small slabs to test with.

The files in `reference/` were computed independently of this package: the cells by CVODES, and
the slabs by another finite-volume solver in double precision.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from compute.cardiac.bidomain import Disc, Experiment

SMALL = Experiment(
    tissue_mm=(8, 6, 2),
    bath_mm=1.5,
    electrodes=(Disc("A", 2, 3, pressed=False), Disc("E", 5.5, 3)),
)
TINY = Experiment(
    tissue_mm=(3.25, 4.25, 1.25), bath_mm=0.75, cycle_length_ms=40, electrodes=(Disc("E", 1.5, 3),)
)


def tiny(**changes):
    return replace(TINY, **changes)


def reference(name):
    path = Path(__file__).parent / "reference" / f"{name}.csv"
    return np.genfromtxt(path, delimiter=",", names=True)


def rms_share(trace, expected):
    """The RMS difference, as a share of the expected trace's peak-to-peak size."""
    return float(np.sqrt(np.mean((np.asarray(trace) - expected) ** 2)) / np.ptp(expected))


def reference_errors(simulation, expected):
    """`rms_share` of every trace that a reference file holds, by its column. R is E's ring."""
    traces = {}
    for each in simulation.electrodes:
        name = each.disc.name
        traces[f"ve_{name}_mV"] = each.traces.junction_mv
        traces[f"vi_{name}_mV"] = each.traces.intracellular_mv
        traces[f"vm_{name}_mV"] = each.traces.transmembrane_mv
    traces["ve_R_mV"] = simulation.electrodes[-1].traces.ring_mv
    return {column: rms_share(trace, expected[column]) for column, trace in traces.items()}
