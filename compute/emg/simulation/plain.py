"""The EMG fibre by fibre and discharge by discharge: the readable twin of `tuned`.

Two waves leave a fibre's end-plate z0 and die at its ends z1 < z2. After a travel u, an electrode
at ze sees them with the weight

    G(u) = w(x, min(z0 + u, z2) - ze) + w(x, max(z0 - u, z1) - ze)

and a discharge of velocity v gives the potential

    φ(t) = (π a² σi / v) ∫ V'(t - u / v) G'(u) du

Every function of u is sampled at the experiment's `step_mm`.
"""

import numpy as np

from compute.arrays import FloatArray
from compute.emg.simulation.anatomy import SectionGrid, Territory
from compute.emg.simulation.conductor import Conductor
from compute.emg.simulation.experiment import EmgExperiment


def kernels(
    experiment: EmgExperiment, territories: list[Territory], random: np.random.Generator
) -> list[FloatArray]:
    """For each unit, the steps of its fibres' summed G, by channel and u."""
    muscle, step_mm = experiment.muscle, experiment.step_mm
    grid = SectionGrid.around(territories, experiment.tissue)
    conductor = Conductor(experiment.tissue, experiment.electrodes.diameter_mm, grid.depths_mm[0])
    z_mm = np.arange(0, experiment.span_mm + step_mm, step_mm)
    table = conductor.along(conductor.across(grid.sides_mm, grid.depths_mm), z_mm)
    u_mm = np.arange(0, experiment.travel_mm + step_mm, step_mm)
    discs_mm = np.array(experiment.electrodes.positions_mm)[:, None]
    found = []
    for territory in territories:
        summed = np.zeros((discs_mm.size, u_mm.size))
        points, weights = grid.neighbours(territory.fibres_mm)
        for fibre_points, fibre_weights in zip(points.T, weights.T, strict=True):
            w = fibre_weights @ table[fibre_points]
            scatter = muscle.scatter_mm * random.uniform(-0.5, 0.5, 3)
            z0, z1, z2 = np.array([muscle.end_plate_mm, *muscle.ends_mm]) + scatter
            for wave_mm in np.minimum(z0 + u_mm, z2), np.maximum(z0 - u_mm, z1):
                summed += np.interp(np.abs(wave_mm - discs_mm), z_mm, w)
        found.append(np.diff(experiment.electrodes.channels(summed)))
    return found


def add_train(
    emg_mv: FloatArray,
    experiment: EmgExperiment,
    kernel: FloatArray,
    times_s: FloatArray,
    velocities_m_per_s: FloatArray,
) -> None:
    """Add φ for each discharge to `emg_mv`, which has a column for each channel."""
    clock_s = np.arange(len(emg_mv)) / experiment.sampling_rate_hz
    for time_s, velocity in zip(times_s, velocities_m_per_s, strict=True):
        source_mv = experiment.source_mv(velocity)
        rise_mv = np.diff(source_mv, prepend=source_mv[0])
        for channel, weight_steps in enumerate(kernel):
            phi = experiment.strength / experiment.step_mm * np.convolve(rise_mv, weight_steps)
            phi_s = time_s + np.arange(phi.size) * experiment.step_mm / velocity / 1e3
            during = slice(*clock_s.searchsorted(phi_s[[0, -1]]))
            emg_mv[during, channel] += np.interp(clock_s[during], phi_s, phi)
