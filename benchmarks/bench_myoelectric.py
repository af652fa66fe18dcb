"""Simulated myoelectric channel.

The largest difference of the simulated SNR from the closed form, with the default settings,
over rates of 8, 28.136 and 50 Hz and five seeds. Pools have b = 1000 per s.
"""

from dataclasses import replace
from itertools import product

from benchmarks.harness import Row
from compute.myoelectric import Neuron, UnitGroup, simulate_channel
from compute.myoelectric.simulation import default_settings


def row(what, shapes, n_units, target_percent):
    worst = 0
    for shape, rate_hz, seed in product(shapes, (8, 28.136, 50), range(5)):
        group = UnitGroup(Neuron(), rate_hz, shape, n_units)
        settings = replace(default_settings(n_units, 10_000), seed=seed)
        simulation = simulate_channel([group], settings)
        worst = max(worst, 100 * abs(simulation.snr / simulation.snr_theory - 1))
    return Row(what, f"{worst:.2g}%", f"within {target_percent}%", worst <= target_percent)


def run():
    yield row("One unit, b = 500 to 1500 per s", (500, 1000, 1500), 1, 1)
    yield row("One unit, b = 4000 per s", (4000,), 1, 4)
    for n_units in (2, 5, 20, 50, 200):
        yield row(f"Pool of {n_units}", (1000,), n_units, 10)
