"""Both estimates of k for each group of units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.motor_units.likelihood import LikelihoodFit, fit_likelihood
from compute.motor_units.model import first_order_error
from compute.motor_units.regression import (
    AmplitudeEstimate,
    Points,
    first_order_amplitude,
    stage_index,
)
from compute.motor_units.selection import Unit
from compute.motor_units.trains import SAME_TIME_S, Screen
from compute.notices import Notice, listed
from compute.progress import Progress
from compute.statistics import SIGNIFICANCE

_BINS = 46
_FEW_UNITS = 3
"""Two units leave one degree of freedom for the interval of k."""
_MANY_ERRORS = 0.10
"""Twice the share of missed discharges up to which `k_likelihood` is calibrated."""


@dataclass(frozen=True)
class Group:
    """One group's estimates. A value is NaN when its units cannot determine it."""

    name: str
    units: tuple[Unit, ...]
    amplitude: AmplitudeEstimate
    at_bound: bool
    k: float
    k_low: float
    k_high: float
    k_first_order: float
    first_order_error: float
    """At the mean x of the units."""
    likelihood: LikelihoodFit
    histogram_edges_s: FloatArray
    histogram_counts: IntArray

    @property
    def mean_rate_hz(self) -> float:
        """The mean over units of one over the mean interval kept."""
        return float(np.mean([1 / unit.screened.intervals_s.mean() for unit in self.units]))

    @property
    def mean_cv(self) -> float:
        return float(np.mean([unit.regularity.cv for unit in self.units]))


def points_of(units: Sequence[Unit]) -> Points:
    x, cv = np.array([(unit.regularity.x, unit.regularity.cv) for unit in units]).T
    return Points(x, cv)


def histogram_edges(units: Sequence[Unit]) -> FloatArray:
    shortest_s = min(unit.regularity.t0_s for unit in units)
    longest_s = max(float(unit.screened.intervals_s.max()) for unit in units)
    return np.linspace(shortest_s, longest_s, _BINS + 1)


def fit_group(
    units: Sequence[Unit],
    amplitude: AmplitudeEstimate,
    at_bound: bool,
    screen: Screen,
    edges_s: FloatArray,
    progress: Progress,
    seed: int,
) -> Group:
    """The interval of k is that of the amplitude, transformed: its upper end gives `k_low`."""
    points = points_of(units)
    intervals_s = [unit.screened.intervals_s for unit in units]
    return Group(
        name=units[0].group,
        units=tuple(units),
        amplitude=amplitude,
        at_bound=at_bound,
        k=stage_index(amplitude.value),
        k_low=stage_index(amplitude.interval[1]),
        k_high=stage_index(amplitude.interval[0]),
        k_first_order=stage_index(first_order_amplitude(points)),
        first_order_error=first_order_error(float(points.x.mean())),
        likelihood=fit_likelihood(intervals_s, screen, edges_s, progress, seed),
        histogram_edges_s=edges_s,
        histogram_counts=np.histogram(np.concatenate(intervals_s), edges_s)[0],
    )


def group_warnings(group: Group) -> list[Notice]:
    return _regression_warnings(group) + _likelihood_warnings(group)


def _regression_warnings(group: Group) -> list[Notice]:
    warnings, name = [], f"the group {group.name!r}"
    if len(group.units) == 1:
        outcome = "has no interval" if np.isnan(group.k_low) else "borrows the others' scatter"
        message = f"There is a single unit in {name}: its k {outcome}, and stands for no others."
        warnings.append(Notice("single_unit", message, "caution"))
    elif len(group.units) < _FEW_UNITS:
        message = f"There are only {len(group.units)} units in {name}; its k is uncertain."
        warnings.append(Notice("few_units", message, "caution"))
    if group.at_bound:
        message = (
            f"A bound holds the amplitude of {name} at {group.amplitude.value:.3g}, where "
            f"the units give k = {stage_index(points_of(group.units).amplitude):.3g}. Its k is set "
            "by the bound, and has no interval or test. Widen a_bounds or b_bounds."
        )
        warnings.append(Notice("amplitude_at_bound", message, "serious"))
    elif np.isnan(group.k_high) and not np.isnan(group.k_low):
        message = f"The interval of a includes zero for {name}, so that of k has no upper end."
        warnings.append(Notice("k_not_fixed", message, "caution"))
    if np.isnan(group.k_first_order):
        message = f"For {name}, x is too large for the first-order form to give any k."
        warnings.append(Notice("first_order_undefined", message, "note"))
    return warnings


def _likelihood_warnings(group: Group) -> list[Notice]:
    warnings, name, fit = [], f"the group {group.name!r}", group.likelihood
    if np.isnan([fit.k, fit.k_low, fit.k_high]).any():
        message = (
            f"The intervals of {name} do not determine k_likelihood, or one end of its interval."
        )
        warnings.append(Notice("k_not_fixed", message, "caution"))
    at_zero = [u.id for u, t0_s in zip(group.units, fit.t0_s, strict=True) if t0_s < SAME_TIME_S]
    if at_zero:
        message = (
            f"In {name}, the likelihood puts t0 at its bound of zero for unit {listed(at_zero)}, "
            "whose intervals are more symmetric or more variable than the group's k allows."
        )
        warnings.append(Notice("t0_at_bound", message, "note"))
    errors = {"missed": fit.missed_share, "false": fit.false_share}
    if many := [f"{share:.0%} {kind}" for kind, share in errors.items() if share > _MANY_ERRORS]:
        message = (
            f"The intervals of {name} fit best with {' and '.join(many)} discharges. Either the "
            "decomposition needs editing, or the firing is not tonic; the published k is too low."
        )
        warnings.append(Notice("many_discharge_errors", message, "caution"))
    if fit.ks_p_value < SIGNIFICANCE:
        message = (
            f"The intervals of {name} depart from a shifted gamma (Kolmogorov-Smirnov distance "
            f"{fit.ks_distance:.3f}, p = {fit.ks_p_value:.2g}), so k_likelihood is unsafe."
        )
        warnings.append(Notice("poor_fit", message, "caution"))
    return warnings
