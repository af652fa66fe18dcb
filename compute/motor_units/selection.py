"""From contractions to the units that are analysed, with an account of all that was left out."""

from collections.abc import Sequence
from dataclasses import dataclass

from compute.errors import InputError
from compute.motor_units.epochs import Contraction
from compute.motor_units.regression import Regularity, regularity
from compute.motor_units.steadiness import unsteady_firing
from compute.motor_units.trains import (
    Screen,
    Screened,
    reason_to_skip,
    screen_intervals,
)
from compute.notices import Notice, listed
from compute.progress import Progress

LONGEST_TRAIN_S = 6 * 3600.0
LONGEST_TOTAL_S = 2e6
"""The smoothed rate is sampled at 100 Hz, so these two limits bound its memory and time."""
_MANY_DROPPED = 0.10
"""A sound decomposition of tonic firing loses far fewer of its intervals to the screen."""


@dataclass(frozen=True)
class Unit:
    id: str
    source: int
    group: str
    screened: Screened
    regularity: Regularity
    subject: str | None


@dataclass(frozen=True)
class SkippedUnit:
    id: str
    source: int
    group: str
    n_discharges: int
    reason: str


@dataclass(frozen=True)
class Selection:
    units: tuple[Unit, ...]
    skipped: tuple[SkippedUnit, ...]
    warnings: tuple[Notice, ...]


def select_units(
    contractions: Sequence[Contraction], screen: Screen, progress: Progress
) -> Selection:
    _require_bounded(contractions)
    units: list[Unit] = []
    skipped: list[SkippedUnit] = []
    warnings: list[Notice] = []
    for index, contraction in enumerate(contractions):
        kept, left, group = {}, [], contraction.group
        for train in contraction.trains:
            progress(index / len(contractions))
            unit = screen_intervals(train.within(contraction.epoch_s), screen)
            if reason := reason_to_skip(unit, screen):
                left.append(SkippedUnit(train.id, index, group, unit.times_s.size, reason))
            else:
                kept[train.id] = unit
                units.append(
                    Unit(train.id, index, group, unit, regularity(unit), contraction.subject)
                )
        skipped += left
        warnings += _exclusion_warnings(kept, left, contraction.where)
        warnings += unsteady_firing(kept, contraction.where)
    _require_every_group(units, skipped)
    return Selection(tuple(units), tuple(skipped), tuple(warnings))


def _require_bounded(contractions: Sequence[Contraction]) -> None:
    """The smoothed rate takes memory and time by the second, however few the discharges."""
    total_s = 0.0
    for index, contraction in enumerate(contractions):
        for train in contraction.trains:
            times_s = train.within(contraction.epoch_s)
            span_s = float(times_s[-1] - times_s[0]) if times_s.size else 0.0
            total_s += span_s
            if span_s > LONGEST_TRAIN_S or total_s > LONGEST_TOTAL_S:
                raise InputError(
                    f"In {contraction.where}, unit {train.id} fires over {span_s:g} s, making "
                    f"{total_s:g} s so far. The limits are {LONGEST_TRAIN_S:g} s for a unit and "
                    f"{LONGEST_TOTAL_S:g} s for all. Choose a shorter epoch_s.",
                    f"sources/{index}",
                )


def _exclusion_warnings(
    kept: dict[str, Screened], left: list[SkippedUnit], where: str
) -> list[Notice]:
    warnings = []
    if left:
        warnings.append(
            Notice("units_skipped", f"In {where}, skipped unit {_reasons(left)}.", "note")
        )
    thinned = [
        f"{name} ({unit.times_s.size - 1 - unit.intervals_s.size} of {unit.times_s.size - 1})"
        for name, unit in kept.items()
        if unit.intervals_s.size < (1 - _MANY_DROPPED) * (unit.times_s.size - 1)
    ]
    if thinned:
        message = (
            f"In {where}, the screen dropped over {_MANY_DROPPED:.0%} of the intervals of unit "
            f"{listed(thinned)}. Check the decomposition and interval_range_ms."
        )
        warnings.append(Notice("many_intervals_dropped", message, "caution"))
    return warnings


def _require_every_group(units: list[Unit], skipped: list[SkippedUnit]) -> None:
    usable = {unit.group for unit in units}
    if lost := [unit for unit in skipped if unit.group not in usable]:
        own = [unit for unit in lost if unit.group == lost[0].group]
        raise InputError(
            f"No unit of the group {lost[0].group!r} can be analysed: unit {_reasons(own)}. Check "
            "that the times are in seconds, or change epoch_s, interval_range_ms or min_intervals.",
            f"sources/{lost[0].source}",
        )


def _reasons(skipped: list[SkippedUnit]) -> str:
    return listed([f"{unit.id} ({unit.reason})" for unit in skipped])
