"""What the times at which the cells fired say about each wave."""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Experiment
from compute.notices import Notice

ACTIVATION_MV = -20.0
"""A cell fires when Vm first rises through this."""
_CAPTURE_MM = 2.0
"""The stimulus does not spread this far passively, so only a wave fires the cells here."""
_ESCAPE_MM = 1.5
"""Pressing fires the cells around the disc. Firing this far from its rim is a travelling wave."""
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
    """Whether most of the surface fired 2 mm beyond the stimulus."""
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


def describe_wave(
    experiment: Experiment, beat: int, deep_ms: FloatArray, surface_ms: FloatArray
) -> Wave:
    """From the firing times [y, x] of the deepest layer and of the surface."""
    grid, width_mm = experiment.grid, experiment.stimulus.width_mm
    y_mm = medium.centres_mm(grid.ny, grid.dx_mm)
    front_ms = _front(surface_ms)
    beyond = min(int(np.searchsorted(y_mm, width_mm + _CAPTURE_MM)), grid.ny - 1)
    along = (y_mm - width_mm) / max(grid.ny * grid.dx_mm - width_mm, grid.dx_mm)
    middle = (along >= _TIMED_STRETCH[0]) & (along <= _TIMED_STRETCH[1])
    return Wave(
        index=beat,
        stimulus_ms=experiment.stimulus_times_ms[beat],
        pressure_ratio=experiment.ramp_ratio(beat),
        captured=bool(np.isfinite(front_ms[beyond])),
        crossed=bool(np.isfinite(front_ms[-1])),
        conduction_velocity_m_per_s=_velocity(y_mm[middle], _front(deep_ms)[middle]),
        surface_velocity_m_per_s=_velocity(y_mm[middle], front_ms[middle]),
    )


def _front(fired_ms: FloatArray) -> FloatArray:
    """Each row's median time, which an electrode or two do not move. NaN sorts last."""
    return np.sort(fired_ms, axis=1)[:, (fired_ms.shape[1] - 1) // 2]


def _velocity(y_mm: FloatArray, front_ms: FloatArray) -> float:
    """From the straight line through the front's times, if it moved steadily away."""
    if y_mm.size < 2 or np.ptp(y_mm) < _SHORTEST_PATH_MM or not (np.diff(front_ms) > 0).all():
        return math.nan
    return float(1 / np.polyfit(y_mm, front_ms, 1)[0])


def activation_map(experiment: Experiment, beat: int, activation_ms: FloatArray) -> ActivationMap:
    """On a large grid, every few cells are kept."""
    grid = experiment.grid
    y, x = (slice(None, None, -(-count // _MOST_MAP_POINTS)) for count in (grid.ny, grid.nx))
    x_mm, y_mm = medium.centres_mm(grid.nx, grid.dx_mm), medium.centres_mm(grid.ny, grid.dx_mm)
    return ActivationMap(beat, x_mm[x], y_mm[y], activation_ms[y, x].copy())


def has_escaped(experiment: Experiment, settling_ms: FloatArray) -> bool:
    """Whether anything fired, before the first stimulus, well clear of the pressed electrodes."""
    fired = np.isfinite(settling_ms).ravel()
    near = np.zeros_like(fired)
    for disc in experiment.electrodes:
        near[medium.cells_near(experiment.grid, disc, _ESCAPE_MM)] |= disc.pressed
    return bool(fired.all() or (fired & ~near).any())


def wave_warnings(waves: list[Wave], escaped: bool) -> list[Notice]:
    warnings = []
    if escaped:
        message = (
            "Switching the pressure on fired a wave that spread through the tissue before the "
            "first stimulus. Lower press_conductance_s_per_m2 or the diameter, or make settle_ms "
            "longer than an action potential."
        )
        warnings.append(Notice("wave_escaped", message, "serious"))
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
