"""The time between pressing the electrodes on and the first stimulus.

Pressing fires the cells under a disc. Under a tip of real size that starts a wave, and a stimulus
that comes before the tissue has recovered from it captures nothing.
"""

import math
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.checks import MOST_SAMPLES, MOST_STEPS
from compute.cardiac.bidomain.experiment import Experiment
from compute.cardiac.bidomain.layers import Real
from compute.notices import Notice

Outcome = Literal["no_wave", "recovered", "not_recovered", "not_awaited", "wait_cut_short"]
"""The last three leave the tissue active: after the longest wait, none, or one cut by a limit."""

_REMEDIES: dict[Outcome, str] = {
    "not_recovered": "",
    "not_awaited": ", or leave settle_ms out to wait for the tissue",
    "wait_cut_short": (
        ", or leave room to wait within the limits on work and samples: use a smaller slab, fewer "
        "beats or a longer output_interval_ms"
    ),
}

STRETCH_MS = 50.0
"""The tissue is judged by how much it has changed over this long."""
QUIET_STRETCHES = 2
"""Waiting ends after this many at rest, by when the sodium channels have long recovered."""
_LONGEST_WAIT_MS = 2000.0
"""Several action potentials. Tissue that is still active by then is being fired again and again."""
_STEADY_MV = 1.0
"""Resting cells drift by less than this in a stretch, and repolarising ones by far more."""
_POLARISED_MV = -50.0
"""Below any plateau, which can be as steady as rest, and above the rest of any excitable cell."""
_ESCAPE_MM = 1.5
"""Pressing fires the cells around the disc. Firing this far from its rim is a travelling wave."""


def latest_settling_ms(experiment: Experiment, most_cell_steps: float = math.inf) -> float:
    """How long the first stimulus may be put off, within the limits on samples and work."""
    if not experiment.waits_for_recovery:
        return experiment.settle_ms
    samples = MOST_SAMPLES // max(len(experiment.electrodes), 1)
    steps = min(most_cell_steps / experiment.grid.cells, MOST_STEPS)
    longest_ms = min(samples * experiment.output_interval_ms, steps * experiment.dt_ms)
    return experiment.settle_ms + min(max(longest_ms - experiment.duration_ms, 0), _LONGEST_WAIT_MS)


def has_escaped(experiment: Experiment, deep_ms: FloatArray, surface_ms: FloatArray) -> bool:
    """Whether cells fired well clear of the pressed electrodes, or where the stimulus will be.

    The firing times [y, x] are those of the deepest layer and of the surface.
    """
    near = np.zeros(surface_ms.size, dtype=np.bool_)
    for disc in experiment.electrodes:
        near[medium.cells_near(experiment.grid, disc, _ESCAPE_MM)] |= disc.pressed
    _, rows, columns = medium.stimulated_shape(experiment)
    is_refractory = np.isfinite(deep_ms[:rows, :columns]).mean() > 0.5
    return bool(is_refractory or np.isfinite(surface_ms.ravel()[~near]).any())


def is_at_rest(before: Real, after: Real) -> bool:
    """From Vm at the two ends of a stretch."""
    return bool(after.min() < _POLARISED_MV and np.abs(after - before).max() < _STEADY_MV)


def why_still_active(experiment: Experiment, settle_ms: float) -> Outcome:
    """For tissue that is not at rest by `settle_ms`, which includes any waiting."""
    if not experiment.waits_for_recovery:
        return "not_awaited"
    could_wait = settle_ms + STRETCH_MS <= experiment.settle_ms + _LONGEST_WAIT_MS
    return "wait_cut_short" if could_wait else "not_recovered"


def settling_warnings(outcome: Outcome, settle_ms: float) -> list[Notice]:
    """`settle_ms` is the time of the first stimulus, after any waiting."""
    if outcome == "no_wave":
        return []
    if outcome == "recovered":
        message = (
            "Pressing fired a wave. The tissue was at rest again by the first stimulus, at "
            f"{settle_ms:g} ms, so the first beat is in effect the second."
        )
        return [Notice("settled_after_wave", message, "note")]
    message = (
        "Pressing fired a wave, and the tissue was not at rest by the first stimulus, at "
        f"{settle_ms:g} ms. Lower press_conductance_s_per_m2 or the diameter{_REMEDIES[outcome]}."
    )
    return [Notice("wave_escaped", message, "serious")]
