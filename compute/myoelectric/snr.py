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
    """Equal, independent motor units at one rate. `amplitude_mv` is the peak of their MUAP."""

    neuron: Neuron
    firing_rate_hz: float
    shape_factor_per_s: float = muap.DEFAULT_SHAPE_FACTOR_PER_S
    n_units: int = 1
    amplitude_mv: float = 0.1

    @property
    def snr(self) -> float:
        return channel_snr(self.firing_rate_hz, self.shape_factor_per_s, self.n_units)

    @property
    def muaps_overlap(self) -> bool:
        return self.firing_rate_hz * muap.duration_ms(self.shape_factor_per_s) > 1000


def channel_snr(firing_rate_hz: float, shape_factor_per_s: float, n_units: int = 1) -> float:
    """N r / (κ + (2N - 3) r), which is r / (κ - r) for one unit and tends to 1/2 for many."""
    kappa = _kappa_above(firing_rate_hz, shape_factor_per_s)
    return n_units * firing_rate_hz / (kappa + (2 * n_units - 3) * firing_rate_hz)


def pool_snr(groups: Sequence[UnitGroup], noise_rms_mv: float = 0.0) -> float:
    """P² / (2 P² + Σ p² (κ / r - 3)), for units that differ and with Gaussian noise.

    p = r ∫m² is a unit's power, and P the sum of them all and of the noise's. The last term is
    the fourth cumulant of x, which adds over independent units. With no power the SNR is 0.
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
    return [Notice("muaps_overlap", message)]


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
    return [Notice("below_threshold", message)]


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
