"""Whether firing is more regular in each group than in the reference: b of equation 12."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.errors import InputError
from compute.motor_units.epochs import Source
from compute.motor_units.groups import Group, points_of
from compute.motor_units.regression import Estimate, holm_adjusted, paired_shift
from compute.motor_units.selection import Unit
from compute.notices import Notice, listed
from compute.statistics import CONFIDENCE

Verdict = Literal["more regular", "less regular", "no clear difference", "not tested"]


@dataclass(frozen=True)
class Comparison:
    """A negative `shift` is a lower CV at the same x, and so a higher k."""

    group: str
    reference: str
    shift: Estimate
    n_pairs: int | None
    p_value_adjusted: float
    verdict: Verdict


def compare(
    groups: Sequence[Group], shifts: Sequence[Estimate], pair_by: Sequence[Source] | None
) -> tuple[list[Comparison], list[Notice]]:
    """Test each group against the first: by `shifts`, or by pairing the units of `pair_by`."""
    reference, *others = groups
    tests: list[tuple[Estimate, int | None]] = [(shift, None) for shift in shifts]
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
        warnings.append(Notice("shift_not_tested", message))
    return comparisons, warnings


def _verdict(shift: Estimate, p_value: float) -> Verdict:
    if np.isnan(p_value):
        return "not tested"
    if p_value >= 1 - CONFIDENCE:
        return "no clear difference"
    return "more regular" if shift.value < 0 else "less regular"


def _match(
    reference: Group, other: Group, sources: Sequence[Source]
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
        warnings.append(Notice("unpaired_units", message))
    return [before[key] for key in shared], [after[key] for key in shared], warnings


def _by_key(group: Group, sources: Sequence[Source]) -> dict[tuple[int, str], Unit]:
    own = [index for index, source in enumerate(sources) if source.group == group.name]
    return {(own.index(unit.source), unit.id): unit for unit in group.units}
