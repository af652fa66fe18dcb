"""The linear Kramers-Kronig test (Boukamp 1995), which tells bad data from a bad circuit.

A chain of resistor-capacitor pairs can follow any linear, causal and steady electrode:

    Z = R₀ + jωL + 1/(jωC) + Σ R_k / (1 + jωτ_k)

The time constants τ_k are held and the R_k may have either sign, so the fit is linear. What even
this chain misses is noise, drift or non-linearity, and no circuit would fit it.
"""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.electrode.sweep import ImpedanceSweep

CONSISTENT_BELOW_PERCENT = 2.0  # Noise of 1% in each part leaves at most 1.4% rms, and passes.
_ELEMENTS_PER_DECADE = 5  # Enough to follow an exact circuit to 0.01%.
_FEWEST_ELEMENTS_PER_DECADE = 2.2  # A sparser chain misses even a perfect resistor and capacitor.
_REACH = 3.0  # The time constants extend beyond the sweep by this factor at each end.


@dataclass(frozen=True)
class KramersKronigTest:
    """How closely a chain of resistor-capacitor pairs follows a sweep.

    Attributes
    ----------
    n_elements : int
        The number of pairs in the chain.
    real_residual_percent, imaginary_residual_percent : ndarray
        The parts of (Z_chain - Z) / |Z| at each point of the sweep, in percent.
    rms_residual_percent, max_residual_percent : float
        The rms and the largest size of that residual, in percent.
    consistent : bool or None
        Whether the rms is under 2%. None if it is larger but the sweep is too sparse to judge.
    """

    n_elements: int
    real_residual_percent: FloatArray
    imaginary_residual_percent: FloatArray
    rms_residual_percent: float
    max_residual_percent: float
    consistent: bool | None


def kramers_kronig(sweep: ImpedanceSweep) -> KramersKronigTest:
    """Test whether a sweep could come from any linear, causal and steady electrode.

    This is the linear Kramers-Kronig test (Boukamp 1995, cited second-hand): a least-squares fit of

        Z = R₀ + jωL + 1/(jωC) + Σ R_k / (1 + jωτ_k)

    weighted by 1/|Z|, with up to five time constants τ_k in a decade.

    Parameters
    ----------
    sweep : ImpedanceSweep
        The measured impedances, in Ω, and their frequencies, in Hz.

    Returns
    -------
    KramersKronigTest
        The residuals, in percent of |Z|, and whether they are small enough to trust the data.
    """
    omega = 2 * np.pi * sweep.frequency_hz
    shortest_s, longest_s = 1 / (_REACH * omega[-1]), _REACH / omega[0]
    decades = math.log10(longest_s / shortest_s)
    n_elements = min(math.ceil(_ELEMENTS_PER_DECADE * decades), np.unique(omega).size - 1)
    time_constants_s = np.geomspace(shortest_s, longest_s, n_elements)
    s = 1j * omega
    terms = np.vstack([np.ones_like(s), s, 1 / s, 1 / (1 + s * time_constants_s[:, None])])
    magnitude = np.abs(sweep.impedance_ohm)
    design = (terms / magnitude).view(np.float64).T
    design /= np.linalg.norm(design, axis=0)
    target = (sweep.impedance_ohm / magnitude).view(np.float64)
    percent = 100 * (design @ np.linalg.lstsq(design, target)[0] - target)
    real, imaginary = percent[::2], percent[1::2]
    size = np.hypot(real, imaginary)
    rms = math.sqrt(np.mean(size**2))
    passed = rms < CONSISTENT_BELOW_PERCENT
    conclusive = passed or n_elements >= _FEWEST_ELEMENTS_PER_DECADE * decades
    return KramersKronigTest(
        n_elements=n_elements,
        real_residual_percent=real,
        imaginary_residual_percent=imaginary,
        rms_residual_percent=rms,
        max_residual_percent=float(size.max()),
        consistent=passed if conclusive else None,
    )
