"""Loading a request's sources: their trains, and the force that goes with them."""

import re
from collections import Counter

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

MOST_DISCHARGES = 10_000_000

# Matched against "name [unit]", the most reliable first. OTB calls its force "acquired data".
_FORCE_PATTERNS = (
    r"force|torque|kraft|ref[ _]?sig|acquired data",
    r"mvc|load ?cell|dynamo|performed path|\[([mk]?n|n[ .·*]?m|kgf?|lbf?)\]$",
)


def load_sources(given: list[DischargeSource], context: Context) -> list[MotorUnitSource]:
    sources = []
    n_units = n_discharges = 0
    for index, (source, group) in enumerate(zip(given, _group_names(given), strict=True)):
        at = f"sources/{index}"
        trains = _trains(source, context, at)
        n_units += len(trains)
        n_discharges += sum(train.times_s.size for train in trains)
        if n_units > MOST_UNITS or n_discharges > MOST_DISCHARGES:
            raise InputError(
                f"The sources so far hold {n_units} units and {n_discharges} discharges; one "
                f"analysis takes at most {MOST_UNITS} and {MOST_DISCHARGES}.",
                at,
            )
        epoch_s = to_pair(source.epoch_s)
        sources.append(
            MotorUnitSource(trains, group, epoch_s, source.hold, _force(source, context, at))
        )
        context.choices[f"{at}/group"] = group
    return sources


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


def _trains(source: DischargeSource, context: Context, at: str) -> tuple[Train, ...]:
    if source.recording_id is None:
        return tuple(Train(unit.id, np.array(unit.times_s)) for unit in source.units or ())
    units = context.motor_units(source.recording_id, f"{at}/recording_id")
    counts = Counter(unit.id for unit in units)  # A file may give two channels one title.
    return tuple(
        Train(unit.id if counts[unit.id] == 1 else f"{unit.id} ({place})", unit.times_s)
        for place, unit in enumerate(units, 1)
    )


def _force(source: DischargeSource, context: Context, at: str) -> Signal | None:
    if source.force is not None:
        return context.signal(source.force, f"{at}/force", prefer=[_may_be_force])
    if source.recording_id is None:
        return None
    channel = source.force_channel
    if channel is None:
        channel = _find_force(context.recording(source.recording_id).channels, context, at)
    if channel is None:
        return None
    with blaming(f"{at}/force_channel"):
        wanted = SignalInput(recording_id=source.recording_id, channel=channel)
        return context.signal(wanted, f"{at}/force")


def _find_force(channels: list[ChannelInfo], context: Context, at: str) -> int | None:
    found = sorted(filter(_may_be_force, channels), key=_force_rank)
    found = [channel for channel in found if channel.sampling_rate_hz and not channel.sweep]
    if len(found) > 1 and _force_rank(found[0]) == _force_rank(found[1]):
        message = (
            f"Several channels of {at} may be force; {found[0].name!r} was used. Set force_channel "
            "for another."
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
