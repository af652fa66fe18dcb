"""SFAPs of a modelled or measured action potential, and how their PPR changes with distance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from compute.arrays import FloatArray, IntArray
from compute.errors import InputError
from compute.iap.conductor import Fibre, Peaks, single_fibre_potential
from compute.iap.model import ErlangModel
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

NEAREST_MM, DIVIDE_MM, FURTHEST_MM = 0.047, 0.2, 0.3
"""The distances between which the paper regresses PPR."""

_SLOPE_DISTANCES_MM = np.array([NEAREST_MM, *np.arange(6, 31) / 100])
_MOST_STEPS = 2**19  # 4 MB for each curve, which bounds the time and memory of a request.
_CURVE_POINTS = 400  # Enough for a smooth plot.

# The limits beyond which an SFAP is warned of. They are conventions, not values from the paper.
_LARGEST_PPR_CHANGE = 0.02  # By smoothing, as a share of the PPR.
_LARGEST_RIPPLE = 0.015  # The rms that smoothing removes, as a share of the negative peak.
_LARGEST_PPR_DIFFERENCE = 0.1  # Half the fall of the published fit's PPR from 0.05 to 0.3 mm.
_END_ZONE_MM = 5.0  # At 4 m/s, the published spike rises and peaks over 6 mm of fibre.
_ZERO_PPR = 1e-6  # A smaller positive phase is the convolution's rounding error.


@dataclass(frozen=True)
class Sensitivity:
    """Regression slopes of PPR on r: over 0.047 to 0.3 mm, up to 0.2 mm, and from 0.2 mm."""

    overall_per_mm: float
    near_per_mm: float
    far_per_mm: float


PUBLISHED_SENSITIVITY = Sensitivity(0.05, 0.036, 0.073)


@dataclass(frozen=True)
class IapSource:
    """The intracellular action potential that travels along a fibre in `compute_sfaps`.

    Build one with `from_model` or `from_samples`.

    Attributes
    ----------
    potential_mv : callable
        V in mV, given an array of times in ms from 0.
    duration_ms : float
        How long it lasts, in ms. After that V is taken to stay level.
    step_ms : float
        A time step that resolves it, in ms.
    sample_step_ms : float or None
        The sampling interval of a measured trace, in ms. None for a model.
    """

    potential_mv: Callable[[FloatArray], FloatArray]
    duration_ms: float
    step_ms: float
    sample_step_ms: float | None = None

    @classmethod
    def from_model(cls, model: ErlangModel) -> "IapSource":
        """A model, from its onset until every term is under a thousandth of its height.

        Raises `InputError` if every gain is 0.
        """
        terms = tuple(term for term in model.components if term.gain > 0)
        if not terms:
            raise InputError("Every gain is 0, so there is no action potential.", "components")
        used = ErlangModel(terms, model.resting_mv)
        times, shapes = used.times_to_peak_ms, used.shapes
        duration = (times * (1 + 4 / shapes**0.5 + 6 / shapes)).max()
        return cls(used.potential_mv, float(duration), float((times / shapes**0.5).min() / 100))

    @classmethod
    def from_samples(cls, time_ms: FloatArray, potential_mv: FloatArray) -> "IapSource":
        """A measured trace, at rising times.

        A cubic spline joins the samples, since the corners of straight lines would be sources.
        """
        elapsed = time_ms - time_ms[0]
        spline = scipy.interpolate.CubicSpline(elapsed, potential_mv, bc_type="clamped")
        duration, sample_step = float(elapsed[-1]), float(np.diff(elapsed).min())
        return cls(spline, duration, max(sample_step / 4, duration / 2**15), sample_step)


@dataclass(frozen=True)
class Potential:
    """The SFAP at one distance, thinned for drawing. The peaks come from the unthinned curve."""

    radial_distance_mm: float
    peak_to_peak_ratio: float
    positive_peak_mv: float
    negative_peak_mv: float
    peak_to_peak_mv: float
    positive_peak_ms: float
    negative_peak_ms: float
    time_ms: FloatArray
    potential_mv: FloatArray


@dataclass(frozen=True)
class Sfaps:
    """The single-fibre action potentials of one source.

    Attributes
    ----------
    potentials : tuple of Potential
        The curve, its peaks and its peak-to-peak ratio (PPR) at each distance asked for.
    iap_time_ms, iap_mv : ndarray
        The source, thinned for drawing, in ms and mV.
    ratio_distances_mm, ratios : ndarray
        Distances from 0.047 to 0.3 mm that lie outside the fibre, and the PPR at each.
    sensitivity : Sensitivity
        The regression slopes of those PPRs on distance, in 1/mm.
    warnings : tuple of Notice
        Where the geometry leaves a PPR or a slope with little meaning.
    """

    potentials: tuple[Potential, ...]
    iap_time_ms: FloatArray
    iap_mv: FloatArray
    ratio_distances_mm: FloatArray
    ratios: FloatArray
    sensitivity: Sensitivity
    warnings: tuple[Notice, ...]

    def largest_ratio_difference(self, other: "Sfaps") -> float:
        return float(np.abs(self.ratios - other.ratios).max()) if self.ratios.size else np.nan


def compute_sfaps(
    source: IapSource,
    radial_distances_mm: FloatArray,
    fibre: Fibre | None = None,
    progress: Progress = ignore_progress,
) -> Sfaps:
    """The single-fibre action potential (SFAP) outside a fibre, and its peak-to-peak ratio (PPR).

    The fibre is a line source in an anisotropic medium. Two waves V(t - |z|/v) leave the end-plate:

        φ(t) = a² σi / (4 σr) ∫ ∂²V/∂z² / sqrt(K r² + (z - z0)²) dz

    PPR is the largest positive value before the negative peak, over that peak's size. Kim et al.
    (2013) use its slope on r to verify their model.

    Parameters
    ----------
    source : IapSource
        V, the intracellular action potential.
    radial_distances_mm : ndarray
        r, the electrode's distances from the fibre's axis, in mm.
    fibre : Fibre, optional
        a, σi, σr, K, v, z0 and the fibre's length. By default, `Fibre()`.
    progress : callable, optional
        Called with the share done, from 0 to 1. It may raise `CancelledError` to stop the work.

    Returns
    -------
    Sfaps
        φ in mV against time in ms at each distance, with the PPRs and their slopes.

    Raises
    ------
    InputError
        If the electrode is inside the fibre or beyond its end, or if the potential is too long for
        the time step that it needs.

    Examples
    --------
    >>> from compute.iap import PUBLISHED_FIT
    >>> source = IapSource.from_model(ErlangModel(PUBLISHED_FIT))
    >>> sfaps = compute_sfaps(source, np.array([0.05, 0.3]))
    >>> [round(potential.peak_to_peak_ratio, 2) for potential in sfaps.potentials]
    [0.94, 0.74]
    """
    fibre = fibre or Fibre()
    fibre.require_electrode_beside(radial_distances_mm)
    outside = _SLOPE_DISTANCES_MM[fibre.radius_mm <= _SLOPE_DISTANCES_MM]
    distances = np.hstack([radial_distances_mm, outside])
    step_ms = _step_ms(source, fibre, float(distances.min()))
    iap_mv = source.potential_mv(np.arange(0, source.duration_ms, step_ms))
    potentials, every_ratio = [], np.empty(distances.size)
    for index, distance in enumerate(distances.tolist()):
        potential_mv = single_fibre_potential(iap_mv, step_ms, fibre, distance)
        every_ratio[index] = Peaks.of(potential_mv).ratio
        if index < radial_distances_mm.size:
            potentials.append(_described(potential_mv, step_ms, distance))
        progress((index + 1) / distances.size)
    ratios = every_ratio[radial_distances_mm.size :]
    shown = _plotted_samples(iap_mv)
    return Sfaps(
        potentials=tuple(potentials),
        iap_time_ms=shown.astype(np.float64) * step_ms,
        iap_mv=iap_mv[shown],
        ratio_distances_mm=outside,
        ratios=ratios,
        sensitivity=Sensitivity(
            _slope(outside, ratios, NEAREST_MM, FURTHEST_MM),
            _slope(outside, ratios, NEAREST_MM, DIVIDE_MM),
            _slope(outside, ratios, DIVIDE_MM, FURTHEST_MM),
        ),
        warnings=tuple(_warnings(fibre, every_ratio)),
    )


def roughness_warnings(source: IapSource, fibre: Fibre) -> tuple[Notice, ...]:
    """Warn if slight smoothing changes a measured trace's SFAP, which magnifies fast noise."""
    if source.sample_step_ms is None:
        return ()
    distance = max(NEAREST_MM, fibre.radius_mm)
    step_ms = _step_ms(source, fibre, distance)
    iap_mv = source.potential_mv(np.arange(0, source.duration_ms, step_ms))
    width = int(np.clip(2 * source.sample_step_ms / step_ms, 1, iap_mv.size))
    smoothed = scipy.ndimage.uniform_filter1d(iap_mv, width, mode="nearest")
    raw, smooth = (single_fibre_potential(v, step_ms, fibre, distance) for v in (iap_mv, smoothed))
    peaks = Peaks.of(raw)
    ripple = np.sqrt(np.square(raw - smooth).sum() / iap_mv.size)
    steady = abs(peaks.ratio - Peaks.of(smooth).ratio) <= _LARGEST_PPR_CHANGE * peaks.ratio
    if steady and ripple <= -_LARGEST_RIPPLE * peaks.negative_mv:
        return ()
    message = (
        f"Slight smoothing changes the measured trace's SFAP at {distance:g} mm, so its PPR "
        "depends on noise or sampling. Raise smoothing_points, average more spikes, or use the fit."
    )
    return (Notice("ppr_depends_on_noise", message, "caution"),)


def verification_warnings(fitted: Sfaps, measured: Sfaps) -> tuple[Notice, ...]:
    """The paper's test of a model: that its PPR is that of the measured trace."""
    difference = fitted.largest_ratio_difference(measured)
    if not difference > _LARGEST_PPR_DIFFERENCE:
        return ()
    message = (
        f"The PPRs of the model and of the measured trace differ by up to {difference:.2g}. An "
        "SFAP follows the curvature of the action potential, which a close fit can still miss."
    )
    return (Notice("ppr_differs_from_measured", message, "caution"),)


def _step_ms(source: IapSource, fibre: Fibre, nearest_mm: float) -> float:
    """A step that resolves both the source and the electrode's view, √K r, of the fibre."""
    view_ms = fibre.anisotropy_ratio**0.5 * nearest_mm / fibre.velocity_m_per_s
    wanted = min(source.step_ms, view_ms / 8)
    span_ms = source.duration_ms + fibre.half_length_mm / fibre.velocity_m_per_s
    if span_ms / _MOST_STEPS > 4 * wanted:
        raise InputError(
            f"The potential lasts {span_ms:.4g} ms and needs steps of {4 * wanted:.2g} ms, which "
            f"is more than {_MOST_STEPS} steps. Use a shorter fibre, or an action potential whose "
            "slowest and fastest parts differ less.",
        )
    return float(max(wanted, span_ms / _MOST_STEPS))


def _described(potential: FloatArray, step_ms: float, distance_mm: float) -> Potential:
    peaks = Peaks.of(potential)
    shown = _plotted_samples(potential)
    return Potential(
        radial_distance_mm=distance_mm,
        peak_to_peak_ratio=peaks.ratio,
        positive_peak_mv=peaks.positive_mv,
        negative_peak_mv=peaks.negative_mv,
        peak_to_peak_mv=float(np.ptp(potential)),
        positive_peak_ms=peaks.positive_at * step_ms,
        negative_peak_ms=peaks.negative_at * step_ms,
        time_ms=shown.astype(np.float64) * step_ms,
        potential_mv=potential[shown],
    )


def _plotted_samples(values: FloatArray) -> IntArray:
    """A few hundred samples that draw the curve: its extremes, and more where it bends most."""
    bends = np.sqrt(np.abs(np.diff(values, 2, prepend=values[0], append=values[-1])))
    covered = np.cumsum(bends + 0.2 * bends.mean())
    even = np.searchsorted(covered, np.linspace(0, covered[-1], _CURVE_POINTS))
    return np.union1d(even, [values.argmin(), values.argmax(), Peaks.of(values).positive_at])


def _slope(distances_mm: FloatArray, ratios: FloatArray, low_mm: float, high_mm: float) -> float:
    """NaN if the near end of the range lies inside the fibre."""
    within = (distances_mm >= low_mm) & (distances_mm <= high_mm)
    if low_mm not in distances_mm:
        return np.nan
    centred = distances_mm[within] - distances_mm[within].mean()
    return float(centred @ ratios[within] / (centred @ centred))


def _warnings(fibre: Fibre, ratios: FloatArray) -> Iterator[Notice]:
    if fibre.radius_mm > NEAREST_MM:
        yield Notice(
            "sensitivity_inside_fibre",
            f"The fibre's radius is over {NEAREST_MM:g} mm, so a slope whose range of distances "
            "starts inside it is null.",
            "note",
        )
    position = abs(fibre.electrode_position_mm)
    if min(position, fibre.half_length_mm - position) < _END_ZONE_MM:
        yield Notice(
            "near_end_plate_or_tendon",
            f"The electrode is within {_END_ZONE_MM:g} mm of the end-plate or the fibre's end. The "
            "wave's birth or death shapes the potential there, and PPR says little about the "
            "action potential.",
            "caution",
        )
    if not (ratios > _ZERO_PPR).all():
        yield Notice(
            "no_leading_positive_phase",
            "At some distances no positive phase leads to a negative peak: PPR is 0 or null there.",
            "note",
        )
