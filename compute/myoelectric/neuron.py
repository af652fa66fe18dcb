"""The leaky integrate-and-fire motoneuron of Ma and Zhang (2007), equations 2 to 5.

    I      current_na                     Rm   membrane_resistance_megaohm
    Cm     membrane_capacitance_nf        Vth  threshold_mv
    t_arp  refractory_period_ms

In these units I Rm is in mV and Rm Cm in ms.
"""

import math
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray


@dataclass(frozen=True)
class Neuron:
    """A leaky integrate-and-fire motoneuron.

    A constant current I charges its membrane as V(t) = I Rm (1 - exp(-t / (Rm Cm))). At Vth it
    fires, and stays at rest for t_arp. The defaults are Table 1 of Ma and Zhang (2007), with a
    tenth of the printed Rm: only that gives the printed firing rates.

    Attributes
    ----------
    membrane_resistance_megaohm : float
        Rm, in MΩ.
    membrane_capacitance_nf : float
        Cm, in nF.
    refractory_period_ms : float
        t_arp, the absolute refractory period, in ms.
    threshold_mv : float
        Vth, in mV above rest.
    peak_rate_hz : float | None
        The highest rate at which it fires, in Hz. With None, only t_arp limits it.

    Examples
    --------
    >>> round(Neuron().firing_rate_hz(current_na=10), 1)
    28.1
    >>> Neuron(**UNIT_TYPES["S"]).firing_rate_hz(current_na=10)
    16.7
    """

    membrane_resistance_megaohm: float = 2.5
    membrane_capacitance_nf: float = 10.0
    refractory_period_ms: float = 10.0
    threshold_mv: float = 16.0
    peak_rate_hz: float | None = None

    @property
    def time_constant_ms(self) -> float:
        """τ = Rm Cm."""
        return self.membrane_resistance_megaohm * self.membrane_capacitance_nf

    @property
    def threshold_current_na(self) -> float:
        """Vth / Rm."""
        return self.threshold_mv / self.membrane_resistance_megaohm

    def firing_rate_hz(self, current_na: float) -> float:
        """r = 1 / (t_arp - τ ln(1 - Vth / (I Rm))): 0 up to the threshold, and at most the peak."""
        if current_na <= self.threshold_current_na:
            return 0.0
        charging_ms = -self.time_constant_ms * math.log1p(-self.threshold_current_na / current_na)
        return self.capped(1000 / (self.refractory_period_ms + charging_ms))

    def capped(self, rate_hz: float) -> float:
        """The lower of `rate_hz` and the peak rate, in Hz."""
        return min(rate_hz, self.peak_rate_hz or math.inf)

    def charging_mv(self, time_s: FloatArray, current_na: float | FloatArray) -> FloatArray:
        """V(t) = I Rm (1 - exp(-t / τ))."""
        settled_mv = current_na * self.membrane_resistance_megaohm
        return settled_mv * -np.expm1(-1000 * time_s / self.time_constant_ms)

    def potential_mv(self, time_s: FloatArray, discharges_s: FloatArray) -> FloatArray:
        """The potential between discharges, of which one must precede and one follow `time_s`.

        It stays at 0 for t_arp, and then charges with the current that brings it to Vth at the
        next discharge. That is the driving current unless the interval is jittered or capped.
        """
        following = np.searchsorted(discharges_s, time_s, side="right")
        released_s = discharges_s[following - 1] + self.refractory_period_ms / 1000
        charging_s = np.maximum(discharges_s[following] - released_s, 1e-9)
        current_na = self.threshold_mv / self.charging_mv(charging_s, 1.0)
        return self.charging_mv(np.maximum(time_s - released_s, 0), current_na)


UNIT_TYPES = {
    "S": {"membrane_resistance_megaohm": 4.5, "peak_rate_hz": 16.7},
    "FR": {"membrane_resistance_megaohm": 2.5, "peak_rate_hz": 35.0},
    "FF": {"membrane_resistance_megaohm": 2.0, "peak_rate_hz": 50.0},
}
"""Slow, fast fatigue-resistant and fast fatigable units: the paper's Table 2."""
