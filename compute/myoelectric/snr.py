"""The ratio SNR = E[y]² / Var[y] of an amplitude estimate y: of samples, and in closed form.

The closed form is for y = x², where x is a sum of MUAP trains. A unit that fires at the rate r,
and whose MUAPs m do not overlap, has E[x²] = r ∫m² and E[x⁴] = r ∫m⁴. The rest follows from those
two moments.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.errors import InputError
from compute.myoelectric import muap
from compute.myoelectric.neuron import Neuron
from compute.notices import Notice

Processor = Literal["square", "absolute", "rms"]
PROCESSORS: tuple[Processor, ...] = ("square", "absolute", "rms")

GAUSSIAN_SNR = 0.5
"""For Gaussian x, E[x⁴] = 3 E[x²]², so the SNR of x² is 1/2."""


def process(values: FloatArray, processor: Processor, smoothing_samples: int = 1) -> FloatArray:
    """The moving mean of x² or of |x|, or the root of the first. Unsmoothed, RMS is |x|."""
    output = np.abs(values) if processor == "absolute" else values**2
    if smoothing_samples > 1:
        output = np.maximum(scipy.ndimage.uniform_filter1d(output, smoothing_samples), 0)
    return np.sqrt(output) if processor == "rms" else output


def output_snr(output: FloatArray) -> float:
    """E[y]² / Var[y]: the paper's equations 1, 8 and 9. NaN if y does not vary."""
    mean_square, variance = float(output.mean()) ** 2, float(output.var())
    return mean_square / variance if variance > 1e-20 * mean_square else math.nan


@dataclass(frozen=True)
class UnitGroup:
    """Equal, independent motor units that fire at one rate.

    Attributes
    ----------
    neuron : Neuron
        Their motoneuron. Its refractory period bounds a simulated interval.
    firing_rate_hz : float
        r, in Hz, as `Neuron.firing_rate_hz` gives it for a current. 0 for silent units.
    shape_factor_per_s : float
        b of the MUAP m(t) = a t (2 - b t) exp(-b t), in 1/s. A larger b is a briefer MUAP.
    n_units : int
        How many units there are.
    amplitude_mv : float
        The peak of the MUAP, in mV.
    """

    neuron: Neuron
    firing_rate_hz: float
    shape_factor_per_s: float = muap.DEFAULT_SHAPE_FACTOR_PER_S
    n_units: int = 1
    amplitude_mv: float = 0.1

    @property
    def snr(self) -> float:
        """The `channel_snr` of these units alone."""
        return channel_snr(self.firing_rate_hz, self.shape_factor_per_s, self.n_units)

    @property
    def muaps_overlap(self) -> bool:
        """Whether a MUAP outlasts the interval to the next, which the closed form rules out."""
        return self.firing_rate_hz * muap.duration_ms(self.shape_factor_per_s) > 1000


def channel_snr(firing_rate_hz: float, shape_factor_per_s: float, n_units: int = 1) -> float:
    """The SNR, E[y]² / Var[y], of the squared EMG y of N equal and independent motor units.

        SNR = N r / (κ + (2N - 3) r),    κ = ∫m⁴ / (∫m²)² = 63 b / 128

    For one unit this is r / (κ - r), the case that Ma and Zhang (2007) treat. For many it tends to
    1/2, as for Gaussian noise. It assumes that one unit's MUAPs m do not overlap.

    Parameters
    ----------
    firing_rate_hz : float
        r, in Hz.
    shape_factor_per_s : float
        b of the MUAP, in 1/s.
    n_units : int
        N.

    Returns
    -------
    float
        A plain ratio, not decibels.

    Raises
    ------
    InputError
        If r is not below κ.

    Examples
    --------
    >>> round(channel_snr(firing_rate_hz=28.136, shape_factor_per_s=1000), 4)
    0.0606
    """
    kappa = _kappa_above(firing_rate_hz, shape_factor_per_s)
    return n_units * firing_rate_hz / (kappa + (2 * n_units - 3) * firing_rate_hz)


def pool_snr(groups: Sequence[UnitGroup], noise_rms_mv: float = 0.0) -> float:
    """The SNR, E[y]² / Var[y], of the squared EMG y of unequal motor units in Gaussian noise.

        SNR = P² / (2 P² + Σ p² (κ / r - 3)),    p = r ∫m²,    κ = 63 b / 128

    The sum is over units. p is a unit's power, and P that of all the units and the noise. The sum
    is the fourth cumulant of the EMG, which adds over independent units. This extends the single
    unit of Ma and Zhang (2007), and equals `channel_snr` for equal units with no noise.

    Parameters
    ----------
    groups : Sequence[UnitGroup]
        The units, each with its rate r, shape factor b and amplitude.
    noise_rms_mv : float
        The RMS of the noise, in mV.

    Returns
    -------
    float
        A plain ratio, not decibels. With no power at all it is 0.

    Raises
    ------
    InputError
        If a unit's r is not below its κ.

    Examples
    --------
    >>> round(pool_snr([UnitGroup(Neuron(), firing_rate_hz=20, n_units=1000)]), 2)
    0.49
    """
    power, cumulant = noise_rms_mv**2, 0.0
    for group in groups:
        rate_hz, shape = group.firing_rate_hz, group.shape_factor_per_s
        energy = group.amplitude_mv**2 * muap.energy_s(shape)
        power += group.n_units * rate_hz * energy
        cumulant += (
            group.n_units * rate_hz * energy**2 * (_kappa_above(rate_hz, shape) - 3 * rate_hz)
        )
    return power**2 / (2 * power**2 + cumulant) if power else 0.0


def overlap_warnings(groups: Sequence[UnitGroup]) -> list[Notice]:
    overlapping = [group for group in groups if group.muaps_overlap]
    if not overlapping:
        return []
    first = overlapping[0]
    message = (
        f"In {len(overlapping)} of {len(groups)} cases a unit's MUAPs overlap, which the closed "
        f"form assumes they do not: at {first.firing_rate_hz:.3g} Hz, for one, they come every "
        f"{1000 / first.firing_rate_hz:.3g} ms and last "
        f"{muap.duration_ms(first.shape_factor_per_s):.3g} ms."
    )
    return [Notice("muaps_overlap", message, "note")]


def silence_warnings(groups: Sequence[UnitGroup]) -> list[Notice]:
    silent = [group for group in groups if group.firing_rate_hz == 0]
    if not silent:
        return []
    thresholds_na = sorted({group.neuron.threshold_current_na for group in silent})
    listed = ", ".join(f"{threshold_na:.3g}" for threshold_na in thresholds_na[:5])
    message = (
        f"In {len(silent)} of {len(groups)} cases the current is at or below the threshold "
        f"({listed} nA), so the unit does not fire and gives no signal."
    )
    return [Notice("below_threshold", message, "note")]


def _kappa_above(firing_rate_hz: float, shape_factor_per_s: float) -> float:
    kappa = muap.kappa_per_s(shape_factor_per_s)
    if firing_rate_hz >= kappa:
        raise InputError(
            f"The firing rate, {firing_rate_hz:.4g} Hz, is not below κ = {kappa:.4g} per s for a "
            f"shape factor of {shape_factor_per_s:g} per s: the MUAPs overlap so far that the "
            "closed form has no meaning. Lower the rate or raise the shape factor.",
            "shape_factor_per_s",
        )
    return kappa
