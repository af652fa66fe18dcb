"""The two functions of `plain`, with the work that fibres and discharges share done once.

G does not depend on velocity, so a unit has one kernel, in which the scatter of its end-plates and
tendons is averaged rather than drawn. As a function of travel, φ is then the same for every
discharge whose source has the same length.
"""

import numpy as np
import scipy

from compute.arrays import FloatArray, running_mean
from compute.emg.simulation.anatomy import SectionGrid, Territory
from compute.emg.simulation.conductor import Conductor
from compute.emg.simulation.experiment import EmgExperiment

_VELOCITY_STEP = 0.04
"""A source fixed in time is tabulated at steps of 4% in velocity. Its size is then corrected, and
its length is right to 2%, which is a small part of a millimetre."""
_SAMPLES_AT_ONCE = 2**15
"""Of a unit's potentials. More would leave the processor's cache."""


def kernels(
    experiment: EmgExperiment, territories: list[Territory], random: np.random.Generator
) -> "UnitKernels":
    """For each unit, the steps of its fibres' summed G, by channel and u."""
    grid = SectionGrid.around(territories, experiment.tissue)
    conductor = Conductor(experiment.tissue, experiment.electrodes.diameter_mm, grid.depths_mm[0])
    spectra = conductor.across(grid.sides_mm, grid.depths_mm)
    neighbours = (grid.neighbours(territory.fibres_mm) for territory in territories)
    fibres = [np.bincount(at.ravel(), share.ravel(), len(spectra)) for at, share in neighbours]
    z_mm = np.arange(0, experiment.span_mm + 2 * experiment.step_mm, experiment.step_mm)
    return UnitKernels(experiment, z_mm, conductor.along(np.array(fibres) @ spectra, z_mm))


class UnitKernels:
    """Makes a unit's kernel from its summed w when asked, since many units never fire."""

    def __init__(self, experiment: EmgExperiment, z_mm: FloatArray, w: FloatArray) -> None:
        muscle, step_mm = experiment.muscle, experiment.step_mm
        self._electrodes, self._z_mm, self._w = experiment.electrodes, z_mm, w
        self._margin = int(muscle.scatter_mm / step_mm / 2)
        u_mm = step_mm * np.arange(-self._margin, experiment.travel_mm / step_mm + 1)
        ways = np.array([-1, 1])[:, None]
        waves_mm = muscle.end_plate_mm + ways * u_mm
        discs_mm = np.array(experiment.electrodes.positions_mm)[:, None, None]
        self._distances_mm = np.abs(waves_mm - discs_mm)
        left_mm = ways * (np.array(muscle.ends_mm)[:, None] - waves_mm[:, :-1]) - step_mm / 2
        self._alive = np.clip(0.5 + left_mm / max(muscle.scatter_mm, step_mm), 0, 1)

    def __getitem__(self, unit: int) -> FloatArray:
        """Each step counts for the fibres that have not ended, and is averaged over end-plates."""
        steps = np.diff(np.interp(self._distances_mm, self._z_mm, self._w[unit])) * self._alive
        both_ways = self._electrodes.channels(steps.sum(axis=1))
        return running_mean(both_ways, 2 * self._margin + 1)[:, self._margin :]


def add_train(
    emg_mv: FloatArray,
    experiment: EmgExperiment,
    kernel: FloatArray,
    times_s: FloatArray,
    velocities_m_per_s: FloatArray,
) -> None:
    """Add φ for each discharge to `emg_mv`, which has a column for each channel."""
    tabulated = velocities_m_per_s[:1].repeat(times_s.size)
    gains = np.ones(times_s.size)
    if experiment.source_fixed_in == "time":
        steps = np.round(np.log(velocities_m_per_s / tabulated) / _VELOCITY_STEP)
        tabulated = tabulated * np.exp(_VELOCITY_STEP * steps)
        gains = velocities_m_per_s / tabulated  # From afar, φ follows the source's length.
    samples = times_s * experiment.sampling_rate_hz
    strides = 1e3 * velocities_m_per_s / experiment.sampling_rate_hz / experiment.step_mm
    for velocity in np.unique(tabulated):
        table = _potential(experiment, kernel, velocity)
        alike = np.flatnonzero(tabulated == velocity)
        n_chunks = alike.size * len(table) / strides[alike].min() / _SAMPLES_AT_ONCE
        for chunk in np.array_split(alike, min(int(n_chunks) + 1, alike.size)):
            _add_copies(emg_mv, table, samples[chunk], strides[chunk], gains[chunk])


def _potential(experiment: EmgExperiment, kernel: FloatArray, velocity: float) -> FloatArray:
    """φ by travel and channel, followed by two rows of zeros."""
    source_mv = experiment.source_mv(velocity)
    rise_mv = np.diff(source_mv, prepend=source_mv[0]) * experiment.strength / experiment.step_mm
    phi = scipy.signal.fftconvolve(kernel, rise_mv[None, :], axes=1)
    return np.vstack([phi.T, np.zeros((2, len(kernel)))])


def _add_copies(
    emg_mv: FloatArray,
    table: FloatArray,
    onsets: FloatArray,
    strides: FloatArray,
    gains: FloatArray,
) -> None:
    """Add the table from each onset, in samples, moving on by its stride of rows with each sample.

    The interpolation is the same for all channels, so it is one sparse matrix.
    """
    length = min(int(len(table) / strides.min()) + 1, len(emg_mv))
    samples = np.ceil(onsets).astype(np.int32)[:, None] + np.arange(length, dtype=np.int32)
    rows = np.minimum((samples - onsets[:, None]) * strides[:, None], len(table) - 2)
    below = rows.astype(np.int32)
    beyond, start = (rows - below) * gains[:, None], samples[0, 0]
    places = np.tile(samples.ravel() - start, 2), np.append(below, below + 1)
    shape = samples[-1, -1] + 1 - start, len(table)
    matrix = scipy.sparse.coo_array((np.append(gains[:, None] - beyond, beyond), places), shape)
    target = emg_mv[start : start + shape[0]]
    target += (matrix @ table)[: len(target)]
