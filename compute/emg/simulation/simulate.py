"""Running an experiment: anatomy, then firing, then the potentials and the force."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.emg.simulation import plain, tuned
from compute.emg.simulation.anatomy import SingleFibre, Territory, place_units
from compute.emg.simulation.experiment import EmgExperiment
from compute.emg.simulation.firing import fire, force_percent
from compute.emg.spectrum import SpectrumSettings, summarise
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

_SPECTRUM_S = 10.0
"""Shorter signals are padded with zeros to this length, which places a median to 0.1 Hz."""


@dataclass(frozen=True)
class UnitTruth:
    """A motor unit. `potential_mv` is one discharge's, in the first channel and before fatigue."""

    territory: Territory
    threshold_percent: float | None
    velocity_m_per_s: float
    times_s: FloatArray
    potential_mv: FloatArray


@dataclass(frozen=True)
class SimulatedEmg:
    """A simulated recording, and the truth behind it.

    Attributes
    ----------
    emg_mv : ndarray
        A row for each channel, in mV.
    median_frequencies_hz : ndarray
        Each channel's, from 20 to 450 Hz of its whole periodogram. NaN for a silent one.
    force_percent : ndarray
        The force at each sample, as a percentage of the greatest. Zero for a single fibre.
    units : tuple of UnitTruth
        Every unit, recruited or not, with its territory, discharges and potential.
    warnings : tuple of Notice
        What makes the signal unlike a well-recorded EMG.
    """

    emg_mv: FloatArray
    median_frequencies_hz: FloatArray
    force_percent: FloatArray
    units: tuple[UnitTruth, ...]
    warnings: tuple[Notice, ...]


def simulate_emg(
    experiment: EmgExperiment, progress: Progress = ignore_progress, *, fibre_by_fibre: bool = False
) -> SimulatedEmg:
    """The surface EMG and force of a muscle, or the surface potential of one fibre.

    A discharge of velocity v gives, for each of the unit's fibres,

        φ(t) = (π a² σi / v) ∫ V'(t - u / v) G'(u) du

    where G(u) is the weight of the two waves after a travel u from the end-plate, in the layered
    conductor of Farina and Rainoldi (1999). The units are those of Fuglevand, Winter and Patla
    (1993), and their intervals Murphy's (2025). A discharge keeps the velocity that it starts with.

    Parameters
    ----------
    experiment : EmgExperiment
        The muscle, its drive and the electrodes.
    progress : callable, optional
        Called with the share done, from 0 to 1. It may raise `CancelledError` to stop the work.
    fibre_by_fibre : bool
        Use the plain version, which is far slower and agrees to about 1% in RMS.

    Returns
    -------
    SimulatedEmg
        The channels in mV, the force, and each unit's discharges and potential.

    Raises
    ------
    InputError
        If the geometry is impossible, or the experiment too large.

    Examples
    --------
    >>> fibre = SingleFibre(depth_mm=3, lateral_mm=2)
    >>> emg = simulate_emg(EmgExperiment(muscle=fibre, duration_s=0.04, sampling_rate_hz=1e4))
    >>> round(1e3 * float(np.ptp(emg.emg_mv)), 2)
    0.86
    """
    experiment.check()
    version = plain if fibre_by_fibre else tuned
    anatomy, firing, noise = np.random.default_rng(experiment.seed).spawn(3)
    pool, rate_hz, n_samples = experiment.pool, experiment.sampling_rate_hz, experiment.n_samples
    if isinstance(experiment.muscle, SingleFibre):
        territories, thresholds = [Territory.of_fibre(experiment.muscle)], [None]
        trains_s, force = [np.zeros(1)], np.zeros(n_samples)
    else:
        territories = place_units(experiment.muscle, pool.twitch_forces, anatomy)
        thresholds = pool.thresholds_percent.tolist()
        trains_s = fire(pool, experiment.drive, np.arange(n_samples) / rate_hz, firing)
        force = force_percent(pool, trains_s, n_samples, rate_hz)
    kernels = version.kernels(experiment, territories, anatomy)
    emg_mv = np.zeros((n_samples, len(experiment.electrodes.channel_positions_mm)))
    units = []
    for index, velocity in enumerate(experiment.velocities_m_per_s.tolist()):
        progress(index / len(territories))
        kernel, times_s = kernels[index], trains_s[index]
        version.add_train(
            emg_mv, experiment, kernel, times_s, velocity * experiment.slowing(times_s)
        )
        steps = kernel.shape[1] + experiment.source_mv(velocity).size
        alone_mv = np.zeros((int(steps * experiment.step_mm / velocity / 1e3 * rate_hz) + 1, 1))
        version.add_train(alone_mv, experiment, kernel[:1], np.zeros(1), np.array([velocity]))
        truth = territories[index], thresholds[index], velocity, times_s, alone_mv[:, 0]
        units.append(UnitTruth(*truth))
    channels_mv = np.ascontiguousarray(emg_mv.T)
    if experiment.noise_rms_mv:
        channels_mv += noise.normal(0, experiment.noise_rms_mv, channels_mv.shape)
    return SimulatedEmg(
        emg_mv=channels_mv,
        median_frequencies_hz=np.array([_median_hz(one, rate_hz) for one in channels_mv]),
        force_percent=force,
        units=tuple(units),
        warnings=(*_silence_warnings(experiment, trains_s), *experiment.warnings()),
    )


def _median_hz(values: FloatArray, rate_hz: float) -> float:
    size = scipy.fft.next_fast_len(max(values.size, int(_SPECTRUM_S * rate_hz)), real=True)
    frequency_hz = np.arange(size // 2 + 1, dtype=np.float64) * rate_hz / size
    low, high = SpectrumSettings().band_hz
    band = (frequency_hz >= low) & (frequency_hz <= high)
    power = np.abs(scipy.fft.rfft(values, size)[band]) ** 2
    return summarise(frequency_hz[band], power).median_frequency_hz


def _silence_warnings(experiment: EmgExperiment, trains_s: list[FloatArray]) -> Iterator[Notice]:
    if not any(times_s.size for times_s in trains_s):
        yield Notice(
            "below_threshold",
            "No unit fired, so there is no EMG or force. The first unit needs a drive of "
            f"{experiment.pool.thresholds_percent[0]:.3g}%, for as long as one of its intervals.",
            "serious",
        )
