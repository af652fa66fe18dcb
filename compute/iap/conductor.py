"""The single-fibre action potential (SFAP): a line source in an anisotropic volume conductor.

Two waves V(t - |z|/v) leave the end-plate at z = 0 and die at the fibre's ends, z = ±L. An
electrode at z0, a distance r from the axis, sees

    φ(t) = C ∫ ∂²V/∂z² w(z) dz,    C = a² σi / (4 σr),    w(z) = 1 / sqrt(K r² + (z - z0)²)

No current leaves the sealed ends, so integrating by parts and folding the two halves together gives

    φ(t) = (C / v) ∫₀ᴸ V'(t - z/v) g'(z) dz,    g(z) = w(z) + w(-z)

which includes the sources at the end-plate and the ends, and holds where V has a kink.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.errors import InputError


@dataclass(frozen=True)
class Fibre:
    """A muscle fibre, the medium around it, and where along it the electrode lies.

    The symbols are those of the line-source equation in `compute_sfaps`.

    Attributes
    ----------
    radius_um : float
        a, in µm.
    intracellular_conductivity_s_per_m : float
        σi, in S/m.
    radial_conductivity_s_per_m : float
        σr, the medium's conductivity across the fibres, in S/m.
    anisotropy_ratio : float
        K, its conductivity along the fibres over σr, without unit.
    velocity_m_per_s : float
        v, the conduction velocity, in m/s, which is also mm/ms.
    electrode_position_mm : float
        z0, the electrode's distance from the end-plate along the fibre, in mm.
    half_length_mm : float
        L, the distance from the end-plate to either end, in mm.
    """

    radius_um: float = 25.0
    intracellular_conductivity_s_per_m: float = 1.01
    radial_conductivity_s_per_m: float = 0.063
    anisotropy_ratio: float = 5.24
    velocity_m_per_s: float = 4.0
    electrode_position_mm: float = 20.0
    half_length_mm: float = 50.0

    @property
    def radius_mm(self) -> float:
        return self.radius_um / 1e3

    @property
    def source_strength_mm2(self) -> float:
        """C = a² σi / (4 σr)."""
        ratio = self.intracellular_conductivity_s_per_m / self.radial_conductivity_s_per_m
        return self.radius_mm**2 * ratio / 4

    def weight_per_mm(self, z_mm: FloatArray, radial_distance_mm: float) -> FloatArray:
        """w(z) = 1 / sqrt(K r² + (z - z0)²)."""
        across = self.anisotropy_ratio * radial_distance_mm**2
        return 1 / np.sqrt(across + (z_mm - self.electrode_position_mm) ** 2)

    def require_electrode_beside(self, radial_distances_mm: FloatArray) -> None:
        """Raise `InputError` if the electrode is inside the fibre or beyond its end."""
        if abs(self.electrode_position_mm) > self.half_length_mm:
            raise InputError(
                f"The electrode is beyond the end of the fibre: it is at "
                f"{self.electrode_position_mm:g} mm, and the fibre ends {self.half_length_mm:g} mm "
                "from the end-plate. No wave passes it there.",
                "electrode_position_mm",
            )
        if radial_distances_mm.min() < self.radius_mm:
            raise InputError(
                f"The electrode is inside the fibre: it is {radial_distances_mm.min():g} mm from "
                f"the axis, and must be at least the radius, {self.radius_mm:g} mm.",
                "radial_distance_mm",
            )


def single_fibre_potential(
    iap_mv: FloatArray, step_ms: float, fibre: Fibre, radial_distance_mm: float
) -> FloatArray:
    """φ in mV at the times of `iap_mv`, and on until its last sample has reached the ends.

    V' is constant within a step, and g' is integrated exactly over the fibre that the step covers.
    """
    step_mm = fibre.velocity_m_per_s * step_ms
    count = int(np.ceil(fibre.half_length_mm / step_mm))
    z_mm = np.minimum(step_mm * np.arange(count + 1), fibre.half_length_mm)
    folded = sum(fibre.weight_per_mm(side, radial_distance_mm) for side in (z_mm, -z_mm))
    integral = scipy.signal.oaconvolve(np.diff(iap_mv, prepend=iap_mv[0]), np.diff(folded))
    return np.asarray(fibre.source_strength_mm2 / step_mm * integral)


@dataclass(frozen=True)
class Peaks:
    """The negative peak of an SFAP and the largest positive value before it, with their samples."""

    positive_mv: float
    negative_mv: float
    positive_at: int
    negative_at: int

    @classmethod
    def of(cls, potential_mv: FloatArray) -> "Peaks":
        negative = int(potential_mv.argmin())
        positive = int(potential_mv[: negative + 1].argmax())
        return cls(
            max(float(potential_mv[positive]), 0.0),
            float(potential_mv[negative]),
            positive,
            negative,
        )

    @property
    def ratio(self) -> float:
        """The peak-to-peak ratio (PPR), or NaN where there is no negative peak."""
        return self.positive_mv / -self.negative_mv if self.negative_mv < 0 else np.nan
