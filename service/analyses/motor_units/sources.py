"""Loading a request's sources: their trains, and the force that goes with them."""

import re
from collections import Counter, defaultdict

import numpy as np

from api_schemas.common import SignalInput
from api_schemas.motor_units.stage_index import MOST_UNITS, DischargeSource
from api_schemas.recordings import ChannelInfo
from compute.errors import InputError, blaming
from compute.motor_units import MotorUnitSource, Train
from compute.notices import Notice
from compute.signal import Signal
from service.analyses.channels import is_voltage
from service.analyses.context import Context
from service.analyses.conversions import to_pair
from service.readers.recording import MotorUnit

MOST_DISCHARGES = 10_000_000

_Labels = tuple[str | None, str | None, int | None]
"""A contraction's subject, condition and trial, as its table gives them."""

# Matched against "name [unit]", the most reliable first. OTB calls its force "acquired data".
_FORCE_PATTERNS = (
    r"force|torque|kraft|ref[ _]?sig|acquired data",
    r"mvc|load ?cell|dynamo|performed path|\[([mk]?n|n[ .·*]?m|kgf?|lbf?)\]$",
)


def load_sources(
    given: list[DischargeSource], context: Context
) -> tuple[list[MotorUnitSource], list[int]]:
    """A source for each contraction, and the index in `given` that each came from."""
    sources, origins = [], []
    n_units = n_discharges = 0
    for index, (source, own_group) in enumerate(zip(given, _group_names(given), strict=True)):
        at = f"sources/{index}"
        contractions = _contractions(source, context, at)
        trains = [train for own in contractions.values() for train in own]
        n_units += len(trains)
        n_discharges += sum(train.times_s.size for train in trains)
        if n_units > MOST_UNITS or n_discharges > MOST_DISCHARGES:
            raise InputError(
                f"The sources so far hold {n_units} units and {n_discharges} discharges; one "
                f"analysis takes at most {MOST_UNITS} and {MOST_DISCHARGES}.",
                at,
            )
        subjects, conditions, _ = (len(set(labels)) for labels in zip(*contractions, strict=True))
        epoch_s, force = to_pair(source.epoch_s), _force(source, context, at, own_group)
        whole = source.recording_id if len(contractions) == 1 else None
        name = context.recording(whole).title if whole else None
        for (subject, condition, _), own in contractions.items():
            group = _label(source.group, condition, conditions) or own_group
            subject = _label(source.subject, subject, subjects)
            sources.append(MotorUnitSource(own, group, epoch_s, source.hold, force, subject, name))
            origins.append(index)
        if conditions == 1:
            context.choices[f"{at}/group"] = sources[-1].group
    return sources, origins


def _label(requested: str | None, in_table: str | None, n_in_table: int) -> str | None:
    """The request's label replaces a table's only one. It must not merge several, so joins them."""
    if requested and in_table and n_in_table > 1:
        return f"{requested}, {in_table}"
    return requested or in_table


def _group_names(given: list[DischargeSource]) -> list[str]:
    """A source without a group gets one of its own, under a name that no other has."""
    taken = {source.group for source in given}
    names = []
    for number, source in enumerate(given, 1):
        own = f"group {number}"
        while own in taken:
            own += "'"
        names.append(source.group or own)
    return names


def _contractions(
    source: DischargeSource, context: Context, at: str
) -> dict[_Labels, tuple[Train, ...]]:
    if source.recording_id is None:
        trains = (Train(unit.id, np.array(unit.times_s)) for unit in source.units or ())
        return {(None, None, None): tuple(trains)}
    by_labels: dict[_Labels, list[MotorUnit]] = defaultdict(list)
    for unit in context.motor_units(source.recording_id, f"{at}/recording_id"):
        by_labels[unit.subject, unit.condition, unit.trial].append(unit)
    return {labels: _trains(units) for labels, units in by_labels.items()}


def _trains(units: list[MotorUnit]) -> tuple[Train, ...]:
    names = [unit.name or unit.id for unit in units]
    counts = Counter(names)  # A file may give two channels one title.
    return tuple(
        Train(name if counts[name] == 1 else f"{name} ({place})", unit.times_s)
        for place, (name, unit) in enumerate(zip(names, units, strict=True), 1)
    )


def _force(source: DischargeSource, context: Context, at: str, group: str) -> Signal | None:
    if source.force is not None:
        return context.signal(source.force, f"{at}/force", prefer=[_may_be_force])
    if source.recording_id is None:
        return None
    channel = source.force_channel
    if channel is None:
        recording = context.recording(source.recording_id)
        where = f"the recording {recording.title!r}" if recording.title else f"the group {group!r}"
        channel = _find_force(recording.channels, context, where)
    if channel is None:
        return None
    with blaming(f"{at}/force_channel"):
        wanted = SignalInput(recording_id=source.recording_id, channel=channel)
        return context.signal(wanted, f"{at}/force")


def _find_force(channels: list[ChannelInfo], context: Context, where: str) -> int | None:
    found = sorted(filter(_may_be_force, channels), key=_force_rank)
    found = [channel for channel in found if channel.sampling_rate_hz and not channel.sweep]
    if len(found) > 1 and _force_rank(found[0]) == _force_rank(found[1]):
        message = (
            f"In {where}, several channels may be force; {found[0].name!r} was used. "
            "Set force_channel for another."
        )
        context.warn([Notice("force_channel_assumed", message, "note")])
    return found[0].index if found else None


def _force_rank(channel: ChannelInfo) -> int:
    """0 for the likeliest. A target is not force, nor is a voltage that only mentions MVC."""
    label = f"{channel.name} [{channel.unit}]".casefold()
    patterns = _FORCE_PATTERNS[:1] if is_voltage(channel) else _FORCE_PATTERNS
    ranks = [rank for rank, pattern in enumerate(patterns) if re.search(pattern, label)]
    return ranks[0] if ranks and not re.search("target|requested", label) else len(_FORCE_PATTERNS)


def _may_be_force(channel: ChannelInfo) -> bool:
    return _force_rank(channel) < len(_FORCE_PATTERNS)
