"""What the times at which the cells fired say about each wave."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Experiment
from compute.notices import Notice, listed

ACTIVATION_MV = -20.0
"""A cell fires when Vm first rises through this."""
_CAPTURE_MM = 2.0
"""The stimulus does not spread this far passively, so only a wave fires the cells here."""
PROBE_MV = 0.0
"""A probe is timed at this level instead, as in the benchmark of Niederer et al. (2011)."""
_TIMED_STRETCH = (0.25, 0.75)
"""The part of the path that gives the velocity, clear of the stimulus and of the far edge."""
_SHORTEST_PATH_MM = 0.5
"""Three rows of the published grid: over less, a slope shows the grid more than the wave."""
_MOST_MAP_POINTS = 256
"""Along each axis of an activation map: enough to draw, and it keeps the result small."""


@dataclass(frozen=True)
class Wave:
    index: int
    stimulus_ms: float
    pressure_ratio: float | None
    captured: bool
    """Whether most of the surface, or of the deepest layer, fired 2 mm beyond the stimulus."""
    crossed: bool
    """Whether most of the far edge fired before the next stimulus."""
    conduction_velocity_m_per_s: float
    """In the deepest layer, where the bath has least effect."""
    surface_velocity_m_per_s: float


@dataclass(frozen=True)
class ActivationMap:
    """The surface's firing times [y, x] after one beat's stimulus. NaN where it did not fire."""

    beat: int
    x_mm: FloatArray
    y_mm: FloatArray
    activation_ms: FloatArray


@dataclass(frozen=True)
class Probe:
    x_mm: float
    y_mm: float
    z_mm: float
    activation_ms: float
    """From the first stimulus, as a mean over the cells that touch the point. NaN if one did not
    fire in the first beat."""


def wave_axis(experiment: Experiment) -> Literal["x", "y"]:
    """The axis along which more tissue lies beyond the stimulus, and so the wave is timed."""
    grid, (_, rows, columns) = experiment.grid, medium.stimulated_shape(experiment)
    return "x" if grid.nx - columns > grid.ny - rows else "y"


def describe_wave(
    experiment: Experiment, beat: int, deep_ms: FloatArray, surface_ms: FloatArray
) -> Wave:
    """From the firing times [y, x] of the deepest layer and of the surface.

    The front is followed straight out from the stimulus, over the stimulus's own breadth.
    """
    dx_mm, (_, rows, columns) = experiment.dx_mm, medium.stimulated_shape(experiment)
    start_mm, breadth = experiment.stimulus.reach_mm[1], columns
    if wave_axis(experiment) == "x":
        start_mm, breadth = experiment.stimulus.reach_mm[0], rows
        deep_ms, surface_ms = deep_ms.T, surface_ms.T
    count = len(deep_ms)
    path_mm = medium.centres_mm(count, dx_mm)
    deep_front_ms, front_ms = _front(deep_ms[:, :breadth]), _front(surface_ms[:, :breadth])
    beyond = min(int(np.searchsorted(path_mm, start_mm + _CAPTURE_MM)), count - 1)
    along = (path_mm - start_mm) / max(count * dx_mm - start_mm, dx_mm)
    middle = (along >= _TIMED_STRETCH[0]) & (along <= _TIMED_STRETCH[1])
    return Wave(
        index=beat,
        stimulus_ms=experiment.stimulus_times_ms[beat],
        pressure_ratio=experiment.ramp_ratio(beat),
        captured=bool(np.isfinite([front_ms[beyond], deep_front_ms[beyond]]).any()),
        crossed=bool(np.isfinite(_front(surface_ms)[-1])),
        conduction_velocity_m_per_s=_velocity(path_mm[middle], deep_front_ms[middle]),
        surface_velocity_m_per_s=_velocity(path_mm[middle], front_ms[middle]),
    )


def _front(fired_ms: FloatArray) -> FloatArray:
    """Each row's median time, which an electrode or two do not move. NaN sorts last."""
    return np.sort(fired_ms, axis=1)[:, (fired_ms.shape[1] - 1) // 2]


def _velocity(path_mm: FloatArray, front_ms: FloatArray) -> float:
    """From the straight line through the front's times, if it moved steadily away."""
    is_short = path_mm.size < 2 or np.ptp(path_mm) < _SHORTEST_PATH_MM
    if is_short or not (np.diff(front_ms) > 0).all():
        return math.nan
    return float(1 / np.polyfit(path_mm, front_ms, 1)[0])


def activation_map(experiment: Experiment, beat: int, activation_ms: FloatArray) -> ActivationMap:
    """On a large grid, every few cells are kept."""
    grid = experiment.grid
    y, x = (slice(None, None, -(-count // _MOST_MAP_POINTS)) for count in (grid.ny, grid.nx))
    x_mm, y_mm = medium.centres_mm(grid.nx, grid.dx_mm), medium.centres_mm(grid.ny, grid.dx_mm)
    return ActivationMap(beat, x_mm[x], y_mm[y], activation_ms[y, x].copy())


def probe_warnings(probes: list[Probe]) -> list[Notice]:
    numbers = [
        str(index + 1) for index, each in enumerate(probes) if math.isnan(each.activation_ms)
    ]
    message = (
        f"Vm did not rise through {PROBE_MV:g} mV in the first beat at probe {listed(numbers)}, so "
        "activation_ms is null there. The wave was blocked or weak, or needs a longer cycle."
    )
    return [Notice("probe_not_activated", message, "caution")] if numbers else []


def wave_warnings(waves: list[Wave]) -> list[Notice]:
    warnings = []
    if missed := sum(not wave.captured for wave in waves):
        message = (
            f"{missed} of {len(waves)} stimuli started no wave that travelled {_CAPTURE_MM:g} mm "
            "within its cycle. Use a stronger or wider stimulus, a longer cycle or, if the "
            "conductivity is low, a smaller dx_mm."
        )
        warnings.append(Notice("no_capture", message, "serious"))
    if stopped := sum(wave.captured and not wave.crossed for wave in waves):
        message = (
            f"{stopped} of {len(waves)} waves were blocked, or had not reached the far edge by "
            "the end of their cycle."
        )
        warnings.append(Notice("wave_incomplete", message, "caution"))
    speeds = [
        w.conduction_velocity_m_per_s + w.surface_velocity_m_per_s for w in waves if w.captured
    ]
    if np.isnan(speeds).any():
        message = (
            "A wave did not travel steadily over the middle half of the slab beyond the stimulus, "
            "or that stretch is too short to time, so a velocity is null."
        )
        warnings.append(Notice("velocity_not_fixed", message, "caution"))
    return warnings
