"""Units that are the same unit: tracked from one group to another, or found twice by mistake."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from compute.errors import InputError
from compute.motor_units.epochs import MotorUnitSource
from compute.motor_units.groups import Group
from compute.motor_units.selection import Unit
from compute.notices import Notice, listed
from compute.progress import Progress

_LONGEST_LAG_S = 0.020
"""A decomposition can find one unit twice, at two points of its action potential."""
_LAG_STEP_S = 0.001
"""Discharges coincide if their lags fall in the same or in neighbouring steps."""
_DUPLICATE_SHARE = 0.3
"""Of a unit's discharges. Chance gives 2% at 10 Hz, and synchrony a few percent more."""
_FEWEST_COINCIDENCES = 12
"""Among the many lags and pairs, fewer can coincide by chance."""
_PROBES = 60
"""So many of each unit's discharges are looked up, spread over its train."""

_Key = tuple[str, int, str]
"""A subject, which of that subject's sources in the group, and the unit's id."""


def match_units(
    reference: Group, other: Group, sources: Sequence[MotorUnitSource]
) -> tuple[tuple[list[Unit], list[Unit]], list[Notice]]:
    """Pair units of one id. A subject's first sources in the two groups pair, and so on."""
    own = [source for source in sources if source.group in (reference.name, other.name)]
    by_subject = all(source.subject for source in own)
    before, after = (_by_key(group, sources, by_subject) for group in (reference, other))
    shared = [key for key in before if key in after]
    names = f"the groups {reference.name!r} and {other.name!r}"
    if not shared:
        ids = [listed([_unit_name(key) for key in keys]) for keys in (before, after)]
        message = (
            f"A paired test needs units of the same id, but {names} have {ids[0]} and {ids[1]}."
        )
        raise InputError(message, "paired")
    warnings = []
    if alone := [_unit_name(key) for key in sorted(before.keys() ^ after.keys())]:
        message = f"Unit {listed(alone)} is in only one of {names}: it counts towards k, but not b."
        warnings.append(Notice("unpaired_units", message, "note"))
    if all(map(_has_running_numbers, own)):
        message = (
            f"The units of {names} were paired by ids that are only running numbers. A "
            "decomposition numbers each recording afresh: pair units only if they were tracked."
        )
        warnings.append(Notice("paired_by_running_numbers", message, "caution"))
    return ([before[key] for key in shared], [after[key] for key in shared]), warnings


def _by_key(group: Group, sources: Sequence[MotorUnitSource], by_subject: bool) -> dict[_Key, Unit]:
    seen: Counter[str] = Counter()
    places = {}
    for index, source in enumerate(sources):
        if source.group == group.name:
            subject = (source.subject or "") if by_subject else ""
            places[index] = subject, seen[subject]
            seen[subject] += 1
    return {(*places[unit.source], unit.id): unit for unit in group.units}


def _unit_name(key: _Key) -> str:
    subject, _, name = key
    return f"{name} of subject {subject}" if subject else name


def _has_running_numbers(source: MotorUnitSource) -> bool:
    """0, 1, 2 or MU1, MU2, MU3, with none missing."""
    found = [re.fullmatch(r"\D*(\d{1,9})", train.id) for train in source.trains]
    numbers = sorted(int(one[1]) for one in found if one)
    return numbers in (list(range(len(found))), list(range(1, len(found) + 1)))


def duplicate_warnings(units: Sequence[Unit], progress: Progress) -> list[Notice]:
    """Look among each subject's units in each group, since two grids can see one unit."""
    together = defaultdict(list)
    for unit in units:
        together[unit.group, unit.subject].append(unit)
    warnings = []
    for (group, subject), own in together.items():
        if pairs := [_pair_name(*pair) for pair in duplicates(own, progress)]:
            where = f"subject {subject} of the group" if subject else "the group"
            message = (
                f"In {where} {group!r}, units {listed(pairs)} share {_DUPLICATE_SHARE:.0%} or more "
                "of their discharges at a fixed delay, and look like one unit found twice. That "
                "makes the intervals too narrow: remove one of each pair."
            )
            warnings.append(Notice("duplicate_units", message, "caution"))
    return warnings


def _pair_name(one: Unit, other: Unit) -> str:
    return f"{one.id} and {other.id}{'' if one.source == other.source else ' (of two recordings)'}"


def duplicates(units: Sequence[Unit], progress: Progress) -> list[tuple[Unit, Unit]]:
    """The pairs whose cross-correlogram has a peak that holds much of one unit's train."""
    trains = [unit.screened.times_s for unit in units]
    times_s = np.concatenate(trains)
    order = times_s.argsort()
    times_s = times_s[order]
    owners = np.repeat(np.arange(len(trains)), [train.size for train in trains])[order]
    n_steps = round(2 * _LONGEST_LAG_S / _LAG_STEP_S) + 2  # An empty step parts the units.
    pairs = set()
    for index, train in enumerate(trains):
        progress(1.0)
        starts_s = train[:: -(-train.size // _PROBES)] - _LONGEST_LAG_S
        first, last = times_s.searchsorted([starts_s, starts_s + 2 * _LONGEST_LAG_S])
        sizes = last - first
        near = np.arange(sizes.sum()) + np.repeat(last - sizes.cumsum(), sizes)
        steps = ((times_s[near] - np.repeat(starts_s, sizes)) / _LAG_STEP_S).astype(np.int64)
        counts = np.bincount(owners[near] * n_steps + steps + 1, minlength=len(trains) * n_steps)
        least = max(_FEWEST_COINCIDENCES, _DUPLICATE_SHARE * starts_s.size)
        others = (np.flatnonzero(counts[:-1] + counts[1:] >= least) + 1) // n_steps
        pairs |= {(min(index, one), max(index, one)) for one in others.tolist() if one != index}
    return [(units[one], units[other]) for one, other in sorted(pairs)]
