"""Both estimates of k for each group of units, and the test of each group against the first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.errors import InputError
from compute.motor_units.epochs import MotorUnitSource
from compute.motor_units.likelihood import LikelihoodFit, fit_likelihood
from compute.motor_units.model import first_order_error
from compute.motor_units.regression import (
    AmplitudeEstimate,
    Points,
    first_order_amplitude,
    holm_adjusted,
    paired_shift,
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

Verdict = Literal["more regular", "less regular", "no clear difference", "not tested"]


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
        likelihood=fit_likelihood(intervals_s, screen, edges_s, progress),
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
    if fit.ks_p_value < SIGNIFICANCE:
        message = (
            f"The intervals of {name} depart from a shifted gamma (Kolmogorov-Smirnov distance "
            f"{fit.ks_distance:.3f}, p = {fit.ks_p_value:.2g}), so k_likelihood is unsafe."
        )
        warnings.append(Notice("poor_fit", message, "caution"))
    return warnings


@dataclass(frozen=True)
class Comparison:
    """A negative `shift` is a lower CV at the same x, and so a higher k."""

    group: str
    reference: str
    shift: AmplitudeEstimate
    n_pairs: int | None
    p_value_adjusted: float
    verdict: Verdict


def compare(
    groups: Sequence[Group],
    shifts: Sequence[AmplitudeEstimate],
    pair_by: Sequence[MotorUnitSource] | None,
) -> tuple[list[Comparison], list[Notice]]:
    """Test each group against the first: by `shifts`, or by pairing the units of `pair_by`."""
    reference, *others = groups
    tests: list[tuple[AmplitudeEstimate, int | None]] = [(shift, None) for shift in shifts]
    warnings = []
    if pair_by is not None:
        for index, other in enumerate(others):
            before, after, unmatched = _match(reference, other, pair_by)
            shift = paired_shift(points_of(before), points_of(after))
            if reference.at_bound or other.at_bound:
                shift = shifts[index]
            tests[index] = shift, len(before)
            warnings += unmatched
    adjusted = holm_adjusted(np.array([shift.p_value for shift, _ in tests])).tolist()
    comparisons = [
        Comparison(other.name, reference.name, shift, pairs, p_value, _verdict(shift, p_value))
        for other, (shift, pairs), p_value in zip(others, tests, adjusted, strict=True)
    ]
    if untested := [repr(each.group) for each in comparisons if each.verdict == "not tested"]:
        message = (
            f"The shift b of the group {listed(untested)} has no test: too few units or pairs, no "
            "scatter among them, or a coefficient at its bound."
        )
        warnings.append(Notice("shift_not_tested", message, "caution"))
    return comparisons, warnings


def _verdict(shift: AmplitudeEstimate, p_value: float) -> Verdict:
    if np.isnan(p_value):
        return "not tested"
    if p_value >= SIGNIFICANCE:
        return "no clear difference"
    return "more regular" if shift.value < 0 else "less regular"


def _match(
    reference: Group, other: Group, sources: Sequence[MotorUnitSource]
) -> tuple[list[Unit], list[Unit], list[Notice]]:
    """Pair units of one id. A group's first source pairs with the other's first, and so on."""
    before, after = _by_key(reference, sources), _by_key(other, sources)
    shared = [key for key in before if key in after]
    names = f"the groups {reference.name!r} and {other.name!r}"
    if not shared:
        ids = [listed([unit.id for unit in group.units]) for group in (reference, other)]
        message = (
            f"A paired test needs units of the same id, but {names} have {ids[0]} and {ids[1]}."
        )
        raise InputError(message, "paired")
    warnings = []
    if alone := [name for _, name in sorted(before.keys() ^ after.keys())]:
        message = f"Unit {listed(alone)} is in only one of {names}: it counts towards k, but not b."
        warnings.append(Notice("unpaired_units", message, "note"))
    return [before[key] for key in shared], [after[key] for key in shared], warnings


def _by_key(group: Group, sources: Sequence[MotorUnitSource]) -> dict[tuple[int, str], Unit]:
    own = [index for index, source in enumerate(sources) if source.group == group.name]
    return {(own.index(unit.source), unit.id): unit for unit in group.units}
