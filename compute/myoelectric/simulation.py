"""A myoelectric channel in time: motoneurons, their trains of MUAPs, and the squarer.

Under a constant current the neuron's equation has an exact solution, so discharges fall at their
true times and not on the nearest sample.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import FloatArray
from compute.errors import InputError
from compute.myoelectric import muap
from compute.myoelectric.snr import UnitGroup, output_snr, overlap_warnings, pool_snr, process
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

POOL_JITTER_PERCENT = 10.0
"""Enough for equal units to lose their starting phases within a few seconds."""
MOST_SAMPLES = 10**7
MOST_DISCHARGES = 5 * 10**6
MOST_MUAP_SAMPLES = 10**9
"""These three limits bound a simulation's memory and time."""
FEW_DISCHARGES = 50
"""With fewer, one discharge more or less moves the SNR by over 2%."""

_BATCH_SAMPLES = 2**16
_SAMPLES_PER_TIME_CONSTANT = 2.5
"""A MUAP's time constant is 1 / b. At this many samples in it, the SNR is within about 4%."""
_LEAST_JITTER_PERCENT = 1
"""With less, units of equal rate hardly move from their starting phases."""
_POOL_UNIT_SECONDS = 4000
"""A pool's default duration times its size: coincidences are rare, and slow to average out."""
_LONGEST_DEFAULT_S = 300
"""Keeps the default run of the smallest pools quick."""


@dataclass(frozen=True)
class SimulationSettings:
    """How `simulate_channel` runs.

    Attributes
    ----------
    duration_s : float
        The length of the simulated EMG, in seconds.
    sampling_rate_hz : float
        Samples per second. It should be at least 2.5 times the largest shape factor.
    jitter_percent : float
        The coefficient of variation of each unit's intervals, in percent. A pool needs some, or
        units of equal rate keep their phases and are not independent.
    noise_rms_mv : float
        The RMS of white Gaussian noise that is added before the squarer, in mV.
    seed : int
        The same seed gives the same phases, intervals and noise.
    """

    duration_s: float = 20.0
    sampling_rate_hz: float = 10_000.0
    jitter_percent: float = 0.0
    noise_rms_mv: float = 0.0
    seed: int = 0


@dataclass(frozen=True)
class ChannelSimulation:
    emg_mv: FloatArray
    discharges_s: tuple[FloatArray, ...]
    """For each unit, in the order of the groups. They begin before 0 and go on past the end."""
    snr: float
    snr_theory: float
    warnings: tuple[Notice, ...]

    def discharges_until(self, end_s: float) -> list[FloatArray]:
        return [train[(train >= 0) & (train < end_s)] for train in self.discharges_s]


def default_settings(n_units: int, sampling_rate_hz: float) -> SimulationSettings:
    """A pool has jitter, without which equal units would keep their phases.

    Its units' coincidences are rare and slow to average out, so a small pool runs for longer:
    4,000 s over the number of units, but from 20 to 300 s.
    """
    single = SimulationSettings(sampling_rate_hz=sampling_rate_hz)
    if n_units == 1:
        return single
    longest_s = min(_LONGEST_DEFAULT_S, MOST_SAMPLES // sampling_rate_hz)
    duration_s = max(single.duration_s, min(_POOL_UNIT_SECONDS // n_units, longest_s))
    return replace(single, duration_s=duration_s, jitter_percent=POOL_JITTER_PERCENT)


def check_simulation(groups: Sequence[UnitGroup], settings: SimulationSettings) -> None:
    """Check that `simulate_channel` can run, without running it.

    Parameters
    ----------
    groups : Sequence[UnitGroup]
        The motor units.
    settings : SimulationSettings
        The duration and the sampling rate, which set the size of the work.

    Raises
    ------
    InputError
        If a firing rate is too high for the closed form or for its neuron's refractory period, or
        if there would be too many samples, discharges or samples of MUAPs.
    """
    pool_snr(groups)
    discharges = muap_samples = 0.0
    for group in groups:
        refractory_ms = group.neuron.refractory_period_ms
        if group.firing_rate_hz * refractory_ms >= 1000:
            raise InputError(
                f"A neuron with a refractory period of {refractory_ms:g} ms fires at under "
                f"{1000 / refractory_ms:g} Hz; received {group.firing_rate_hz:g} Hz.",
                "firing_rate_hz",
            )
        length_s = muap.END / group.shape_factor_per_s
        count = group.n_units * group.firing_rate_hz * (settings.duration_s + length_s)
        discharges += count
        muap_samples += count * length_s * settings.sampling_rate_hz
    for what, size, most in (
        ("samples", settings.duration_s * settings.sampling_rate_hz, MOST_SAMPLES),
        ("discharges", discharges, MOST_DISCHARGES),
        ("samples of MUAPs", muap_samples, MOST_MUAP_SAMPLES),
    ):
        if size > most:
            raise InputError(
                f"The simulation needs {size:.2g} {what}, and may have {most:.0g}. Shorten it, "
                "or use fewer units or a lower sampling rate.",
                "duration_s",
            )


def simulate_channel(
    groups: Sequence[UnitGroup], settings: SimulationSettings, progress: Progress = ignore_progress
) -> ChannelSimulation:
    """Simulate the EMG of some motor units, square it, and take the SNR of the square.

    Each discharge adds a MUAP, m(t) = a t (2 - b t) exp(-b t), to the EMG x. The units are
    independent, and each starts at a random phase. SNR = E[y]² / Var[y] for y = x² (Ma and Zhang
    2007, equations 6, 8 and 9).

    Parameters
    ----------
    groups : Sequence[UnitGroup]
        The motor units, with their firing rates.
    settings : SimulationSettings
        The duration, sampling rate, jitter, noise and seed.
    progress : Progress
        Called before each unit with the fraction done. It may raise to cancel.

    Returns
    -------
    ChannelSimulation
        The EMG in mV, each unit's discharge times in seconds, the SNR (NaN with no signal), the
        closed form of `pool_snr`, and any warnings.

    Raises
    ------
    InputError
        As `check_simulation` does.

    Examples
    --------
    >>> from compute.myoelectric import Neuron
    >>> unit = UnitGroup(Neuron(), firing_rate_hz=28)
    >>> channel = simulate_channel([unit], SimulationSettings(duration_s=5))
    >>> round(channel.snr, 2), round(channel.snr_theory, 2)
    (0.06, 0.06)
    """
    check_simulation(groups, settings)
    random = np.random.default_rng(settings.seed)
    emg_mv = np.zeros(round(settings.duration_s * settings.sampling_rate_hz))
    units = [group for group in groups for _ in range(group.n_units)]
    trains = []
    for done, unit in enumerate(units):
        progress(done / len(units))
        trains.append(_discharges(unit, settings, random))
        _add_muaps(emg_mv, trains[-1], unit, settings.sampling_rate_hz)
    if settings.noise_rms_mv:
        emg_mv += random.normal(0, settings.noise_rms_mv, emg_mv.size)
    firing = [unit for unit in units if unit.firing_rate_hz]
    snr = output_snr(process(emg_mv[: _whole_cycles(firing, settings)], "square"))
    warnings = (*overlap_warnings(groups), *_warnings(firing, settings))
    return ChannelSimulation(
        emg_mv, tuple(trains), snr, pool_snr(groups, settings.noise_rms_mv), warnings
    )


def _discharges(
    unit: UnitGroup, settings: SimulationSettings, random: np.random.Generator
) -> FloatArray:
    """Intervals are the refractory period plus a gamma-distributed time, and average 1 / r.

    Their SD is at most that time's mean, which limits the jitter of a neuron near saturation.
    """
    if unit.firing_rate_hz == 0:
        return np.empty(0)
    mean_s = 1 / unit.firing_rate_hz
    refractory_s = unit.neuron.refractory_period_ms / 1000
    sd_s = min(mean_s * settings.jitter_percent / 100, mean_s - refractory_s)
    # The first discharge falls on a sample, early enough for a steady state at time 0.
    lead_s = muap.END / unit.shape_factor_per_s + mean_s * random.random()
    times_s = np.array([-math.ceil(lead_s * settings.sampling_rate_hz) / settings.sampling_rate_hz])
    while times_s[-1] <= settings.duration_s:
        count = math.ceil((settings.duration_s - times_s[-1]) / mean_s) + 1
        intervals_s = np.full(count, mean_s)
        if sd_s > 1e-9 * mean_s:
            shape = ((mean_s - refractory_s) / sd_s) ** 2
            intervals_s = refractory_s + random.gamma(shape, (mean_s - refractory_s) / shape, count)
        times_s = np.append(times_s, times_s[-1] + intervals_s.cumsum())
    return times_s


def _add_muaps(emg_mv: FloatArray, times_s: FloatArray, unit: UnitGroup, rate_hz: float) -> None:
    offsets = np.arange(math.ceil(muap.END / unit.shape_factor_per_s * rate_hz))
    batch = max(1, _BATCH_SAMPLES // offsets.size)
    for first in range(0, times_s.size, batch):
        onsets_s = times_s[first : first + batch, None]
        samples = np.ceil(onsets_s * rate_hz).astype(np.int64) + offsets
        values = muap.waveform(samples / rate_hz - onsets_s, unit.shape_factor_per_s)
        inside = (samples >= 0) & (samples < emg_mv.size)
        np.add.at(emg_mv, samples[inside], unit.amplitude_mv * values[inside])


def _whole_cycles(firing: Sequence[UnitGroup], settings: SimulationSettings) -> int | None:
    """How many samples to score. Part of a cycle would bias the SNR of one regular unit."""
    if len(firing) != 1 or settings.jitter_percent:
        return None
    cycles = math.floor(settings.duration_s * firing[0].firing_rate_hz)
    return round(cycles / firing[0].firing_rate_hz * settings.sampling_rate_hz) or None


def _warnings(firing: Sequence[UnitGroup], settings: SimulationSettings) -> list[Notice]:
    notices = []
    rates_repeat = len({unit.firing_rate_hz for unit in firing}) < len(firing)
    if rates_repeat and settings.jitter_percent < _LEAST_JITTER_PERCENT:
        message = (
            "Units of equal rate and next to no jitter keep their starting phases, so they are "
            "not independent and the SNR depends on the seed. Raise jitter_percent."
        )
        notices.append(Notice("phase_locked", message, "caution"))
    shape = max((unit.shape_factor_per_s for unit in firing), default=0)
    if _SAMPLES_PER_TIME_CONSTANT * shape > settings.sampling_rate_hz:
        message = (
            f"A MUAP with a shape factor of {shape:g} per s is too brief for "
            f"{settings.sampling_rate_hz:g} Hz. Sample at "
            f"{_SAMPLES_PER_TIME_CONSTANT * shape:g} Hz or more."
        )
        notices.append(Notice("undersampled", message, "caution"))
    expected = sum(unit.firing_rate_hz for unit in firing) * settings.duration_s
    if firing and expected < FEW_DISCHARGES:
        message = f"About {expected:.0f} discharges are too few for a steady SNR. Raise duration_s."
        notices.append(Notice("short_simulation", message, "caution"))
    return notices
