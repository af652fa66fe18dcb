"""The volume conductor: flat skin and fat on an anisotropic muscle (Farina and Rainoldi 1999).

z runs along the fibres and x across them. A unit current at a depth d in the muscle gives, at a
disc electrode of radius R on the skin, with k² = kx² + kz² and q² = kx² + K kz²,

    H = exp(-q d) / (σr q A + k B) · 2 J1(kR) / (kR)
    A = cosh ks cosh kf + (σs / σf) sinh ks sinh kf
    B = σf cosh ks sinh kf + σs sinh ks cosh kf
    w(x, z) = (1 / π²) ∫∫ H cos(kx x) cos(kz z) dkx dkz,    both from 0 to ∞

    s   skin_mm    σs  skin_conductivity_s_per_m    σr  radial_conductivity_s_per_m
    f   fat_mm     σf  fat_conductivity_s_per_m     K   anisotropy_ratio
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.iap import Fibre

Montage = Literal["monopolar", "bipolar", "double_differential"]

_DIFFERENCES: dict[Montage, int] = {"monopolar": 0, "bipolar": 1, "double_differential": 2}
_LOWEST_WAVENUMBER_PER_MM = 3e-4
"""H diverges at 0. Waves longer than this, 20 m, only add a constant, which no fibre excites."""
_DECAY = 14.0
"""The integrals end where H has fallen by exp(-14), to a millionth."""
_WAVENUMBER_STEP = 0.03
"""In ln k. Straight lines between such points follow H to 2 parts in 10,000."""
_POINT_RADIANS = 1e-12
"""A disc on which the longest wave turns by less is a point for the shortest too."""
_POSITIONS_AT_ONCE = 2048
"""Bounds the memory of a transform along a long fibre."""


@dataclass(frozen=True)
class TissueLayers:
    """The layers between the fibres and the electrodes.

    Attributes
    ----------
    fat_mm, skin_mm : float
        f and s, the layers' thicknesses, in mm. Either may be 0.
    fat_conductivity_s_per_m, skin_conductivity_s_per_m : float
        σf and σs, in S/m.
    radial_conductivity_s_per_m : float
        σr, the muscle's conductivity across its fibres, in S/m.
    anisotropy_ratio : float
        K, its conductivity along the fibres over σr.
    """

    fat_mm: float = 3.0
    skin_mm: float = 1.0
    fat_conductivity_s_per_m: float = 0.05
    skin_conductivity_s_per_m: float = 1.0
    radial_conductivity_s_per_m: float = Fibre.radial_conductivity_s_per_m
    anisotropy_ratio: float = Fibre.anisotropy_ratio

    @property
    def cover_mm(self) -> float:
        return self.fat_mm + self.skin_mm

    def reach_mm(self, depth_mm: float) -> float:
        """The shortest length over which the potential of a source at this depth changes."""
        return self.cover_mm + depth_mm * min(1.0, float(np.sqrt(self.anisotropy_ratio)))


@dataclass(frozen=True)
class Electrodes:
    """A row of discs on the skin, along the fibres and above the muscle's middle.

    Attributes
    ----------
    positions_mm : tuple of float
        Each disc's z, in mm.
    diameter_mm : float
        2 R, in mm. 0 is a point.
    montage : {"monopolar", "bipolar", "double_differential"}
        Each disc alone, each minus the next, or each such difference minus the next.
    """

    positions_mm: tuple[float, ...] = (20.0, 40.0)
    diameter_mm: float = 10.0
    montage: Montage = "bipolar"

    @property
    def discs_per_channel(self) -> int:
        return _DIFFERENCES[self.montage] + 1

    @property
    def channel_positions_mm(self) -> list[tuple[float, ...]]:
        """The discs that make each channel."""
        count = self.discs_per_channel
        starts = range(len(self.positions_mm) - count + 1)
        return [self.positions_mm[start : start + count] for start in starts]

    def channels(self, by_disc: FloatArray) -> FloatArray:
        """Turn a row for each disc into a row for each channel."""
        order = _DIFFERENCES[self.montage]
        return np.asarray((-1) ** order * np.diff(by_disc, order, axis=0))


class Conductor:
    """w for sources no shallower than `least_depth_mm`, in two steps: across, then along.

    Sources can be summed between the steps, since both are linear.
    """

    def __init__(self, tissue: TissueLayers, diameter_mm: float, least_depth_mm: float) -> None:
        ends = np.log([_LOWEST_WAVENUMBER_PER_MM, _DECAY / tissue.reach_mm(least_depth_mm)])
        self._wavenumbers = np.exp(np.arange(ends[0], ends[1], _WAVENUMBER_STEP))
        kx, kz = self._wavenumbers[:, None], self._wavenumbers
        self._q = np.sqrt(kx**2 + tissue.anisotropy_ratio * kz**2)
        k = np.hypot(kx, kz)
        self._at_top = _layers(tissue, k, self._q) * _disc(k * diameter_mm / 2)

    def across(self, x_mm: FloatArray, depths_mm: FloatArray) -> FloatArray:
        """(1 / π) ∫ H cos(kx x) dkx, with a row for each depth and x, and a column for each kz."""
        transform = self._cosine_transform(x_mm)
        return np.vstack([transform @ (self._at_top * np.exp(-self._q * d)) for d in depths_mm])

    def along(self, spectra: FloatArray, z_mm: FloatArray) -> FloatArray:
        """w, in 1 / (mm S/m): the last axis of `across`, kz, becomes z."""
        parts = np.array_split(z_mm, z_mm.size // _POSITIONS_AT_ONCE + 1)
        return np.concatenate([spectra @ self._cosine_transform(z).T for z in parts], axis=-1)

    def _cosine_transform(self, positions_mm: FloatArray) -> FloatArray:
        """The matrix of (1 / π) ∫ f(k) cos(k p) dk, exact for an f that is straight between points.

        Unlike a sum of samples, it holds however fast the cosine turns (Filon's method).
        """
        k, turns = self._wavenumbers, positions_mm[:, None] / np.pi
        middle, width = (k[1:] + k[:-1]) / 2, np.diff(k)
        by_fall = middle * np.sinc(turns * middle) * np.sinc(turns * width / 2)
        return np.asarray(np.diff(by_fall / np.pi, prepend=0, append=0))


def _layers(tissue: TissueLayers, k: FloatArray, q: FloatArray) -> FloatArray:
    """1 / (σr q A + k B)."""
    skin, fat = k * tissue.skin_mm, k * tissue.fat_mm
    of_skin, of_fat = tissue.skin_conductivity_s_per_m, tissue.fat_conductivity_s_per_m
    a = np.cosh(skin) * np.cosh(fat) + of_skin / of_fat * np.sinh(skin) * np.sinh(fat)
    b = of_fat * np.cosh(skin) * np.sinh(fat) + of_skin * np.sinh(skin) * np.cosh(fat)
    return np.asarray(1 / (tissue.radial_conductivity_s_per_m * q * a + k * b))


def _disc(radians: FloatArray) -> FloatArray | float:
    """2 J1(kR) / (kR): the mean of a wave over the electrode."""
    return 2 * scipy.special.j1(radians) / radians if radians.min() > _POINT_RADIANS else 1.0
