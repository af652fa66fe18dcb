"""One contraction's trains, and the epoch of it that is analysed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.errors import InputError
from compute.motor_units.holds import (
    SlowTrace,
    force_trace,
    holds_of_force,
    holds_of_rate,
    pooled_rate,
)
from compute.motor_units.steadiness import fires_steadily
from compute.motor_units.trains import Epoch, Screen, Train, clean_trains, require_seconds
from compute.notices import Notice, listed
from compute.signal import Signal

EpochOrigin = Literal["given", "force", "pooled_rate", "whole"]
_OVERHANG_S = 1.0
"""An epoch may overrun the last discharge by this much, as one given in whole seconds does."""
_RAMP_SLOPE_RATIO = 0.3
"""A force that moves this fast, relative to the rest of the contraction, is still on its ramp."""


@dataclass(frozen=True)
class MotorUnitSource:
    """The motor units of one contraction, and the part of it to analyse.

    Attributes
    ----------
    trains : tuple[Train, ...]
        Each unit's discharge times. The ids must differ.
    group : str
        The condition that the contraction belongs to. Sources of one group share one k.
    epoch_s : Epoch | None
        The start and the end of the stretch to analyse, in seconds. Without it, a hold (a plateau)
        is looked for in the force, and then in the units' pooled rate.
    hold : int | None
        Which of the holds found to analyse, counted from 0. By default, the one with the most
        discharges. It plays no part if `epoch_s` is given.
    force : Signal | None
        The force, on the same clock as the discharges. Its unit, offset and sign do not matter.
    subject : str | None
        Whose contraction it is. With several subjects, groups are compared over subjects.
    name : str | None
        What messages call the recording. Without it they name its group and subject.
    """

    trains: tuple[Train, ...]
    group: str = "all"
    epoch_s: Epoch | None = None
    hold: int | None = None
    force: Signal | None = None
    subject: str | None = None
    name: str | None = None


@dataclass(frozen=True)
class Contraction:
    """A source with its trains cleaned and its epoch chosen."""

    group: str
    trains: tuple[Train, ...]
    epoch_s: Epoch
    epoch_from: EpochOrigin
    holds_s: tuple[Epoch, ...]
    force: SlowTrace | None
    pooled_rate: SlowTrace
    warnings: tuple[Notice, ...]
    subject: str | None
    where: str
    """What messages call it."""


def source_names(sources: Sequence[MotorUnitSource]) -> list[str]:
    """What messages call each source. Those that would share a name are numbered."""
    names = [
        f"the recording {one.name!r}"
        if one.name
        else f"{f'subject {one.subject} of ' if one.subject else ''}the group {one.group!r}"
        for one in sources
    ]
    counts, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        if counts[name] > 1:
            names[index] = f"contraction {seen[name]} of {name}"
    return names


def choose_epoch(source: MotorUnitSource, screen: Screen, where: str) -> Contraction:
    """Take the epoch given; else a hold of the force; else one of the pooled rate; else all."""
    trains, warnings = clean_trains(source.trains, where)
    require_seconds(trains, screen.longest_s, where)
    span_s = _firing_span(trains, where)
    rate = pooled_rate(trains, span_s)
    force = force_trace(source.force) if source.force else None
    holds_s: list[Epoch] = []
    origin: EpochOrigin
    if source.epoch_s:
        epoch_s, origin = source.epoch_s, "given"
        warnings += _overlap_warnings(epoch_s, span_s, force, where)
    else:
        holds_s, origin, search_warnings = _find_holds(trains, force, rate, where)
        epoch_s, choice_warnings = _choose_hold(holds_s or [span_s], source.hold, trains, where)
        warnings += search_warnings + choice_warnings
        if force and origin == "force":
            warnings += _short_force_warnings(force, epoch_s, span_s, where)
    return Contraction(
        source.group,
        tuple(trains),
        epoch_s,
        origin,
        tuple(holds_s),
        force,
        rate,
        tuple(warnings),
        source.subject,
        where,
    )


def _firing_span(trains: list[Train], where: str) -> Epoch:
    firing = [train.times_s for train in trains if train.times_s.size]
    if not any(times_s.size > 1 for times_s in firing):
        cause = "has a single discharge or is empty" if firing else "is empty, with no discharges"
        raise InputError(f"In {where}, every unit {cause}, so there is no interval to analyse.")
    return float(min(times[0] for times in firing)), float(max(times[-1] for times in firing))


def _overlap_warnings(
    epoch_s: Epoch, span_s: Epoch, force: SlowTrace | None, where: str
) -> list[Notice]:
    epoch, span = _format_epoch(epoch_s), _format_epoch(span_s)
    facts = f"The epoch {epoch} of {where}, whose discharges run from {span},"
    if epoch_s[0] >= span_s[1] or epoch_s[1] <= span_s[0]:
        raise InputError(f"{facts} lies outside the recording. Give it in seconds.", "epoch_s")
    end_s = max(span_s[1], force.times_s[-1]) if force else span_s[1]
    if epoch_s[0] < min(0, span_s[0]) - _OVERHANG_S or epoch_s[1] > end_s + _OVERHANG_S:
        return [
            Notice(
                "epoch_beyond_recording", f"{facts} lies partly outside the recording.", "caution"
            )
        ]
    return []


def _short_force_warnings(
    force: SlowTrace, epoch_s: Epoch, span_s: Epoch, where: str
) -> list[Notice]:
    """A hold that lasts as long as the force, while firing goes on, was probably cut short."""
    end_s = float(force.times_s[-1])
    if epoch_s[1] < end_s - _OVERHANG_S or span_s[1] <= end_s + _OVERHANG_S:
        return []
    message = (
        f"In {where}, the force ends at {end_s:.3g} s, during the hold, and firing at "
        f"{span_s[1]:.3g} s. Check the force's sampling rate, or set epoch_s."
    )
    return [Notice("force_too_short", message, "caution")]


def _find_holds(
    trains: list[Train], force: SlowTrace | None, rate: SlowTrace, where: str
) -> tuple[list[Epoch], EpochOrigin, list[Notice]]:
    holds_s = holds_of_force(force, rate) if force else None
    if holds_s:
        return holds_s, "force", []
    if fires_steadily(trains):
        return [], "whole", []
    shaped = None if holds_s is None else force
    holds_s = [one for one in holds_of_rate(rate) if not (shaped and _is_ramp(shaped, one, rate))]
    if holds_s:
        lack = "the force has no level stretch" if force else "there is no force channel"
        message = f"In {where}, {lack}, so the epoch was found from the pooled rate. Check it."
        return holds_s, "pooled_rate", [Notice("hold_from_rate", message, "note")]
    message = f"In {where}, firing is unsteady and no hold was found; all was used. Set epoch_s."
    return [], "whole", [Notice("no_hold_found", message, "caution")]


def _is_ramp(force: SlowTrace, hold_s: Epoch, rate: SlowTrace) -> bool:
    """Firing also levels off on a ramp. A force that only sags or drifts moves much more slowly
    during the hold than in the rest of the contraction."""
    during = force.values[(force.times_s >= hold_s[0]) & (force.times_s <= hold_s[1])]
    during_s = hold_s[1] - hold_s[0]
    other_s = np.ptp(rate.times_s) - during_s
    slope = np.ptp(during) / during_s if during.size else 0
    return bool(slope * other_s > _RAMP_SLOPE_RATIO * np.ptp(force.values))


def _choose_hold(
    holds_s: list[Epoch], wanted: int | None, trains: list[Train], where: str
) -> tuple[Epoch, list[Notice]]:
    choices = listed([f"{index}: {_format_epoch(hold_s)}" for index, hold_s in enumerate(holds_s)])
    if wanted is not None:
        if wanted >= len(holds_s):
            raise InputError(f"In {where} there is no hold {wanted}. Found {choices}.", "hold")
        return holds_s[wanted], []
    if len(holds_s) == 1:
        return holds_s[0], []
    counts = [sum(train.within(hold_s).size for train in trains) for hold_s in holds_s]
    busiest = int(np.argmax(counts))
    message = (
        f"In {where}, {len(holds_s)} holds were found ({choices}). Hold {busiest} has the most "
        "discharges and was used. Set hold for another, or list the source once for each."
    )
    return holds_s[busiest], [Notice("several_holds", message, "note")]


def _format_epoch(epoch_s: Epoch) -> str:
    return f"{round(epoch_s[0], 2):g} to {round(epoch_s[1], 2):g} s"
