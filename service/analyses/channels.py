"""Which channel of a recording a request means, and which of its samples."""

import re
from collections.abc import Callable, Sequence

from api_schemas.common import SignalInput
from api_schemas.recordings import ChannelInfo
from compute.errors import InputError
from compute.notices import listed
from compute.signal import millivolts_per

Preference = Callable[[ChannelInfo], bool]

_MOST_LISTED = 64


def is_voltage(channel: ChannelInfo) -> bool:
    return millivolts_per(channel.unit) is not None


def candidates(channels: Sequence[ChannelInfo], prefer: Sequence[Preference]) -> list[ChannelInfo]:
    """Narrow the channels by each preference in turn, skipping any that none of them meets."""
    remaining = list(channels)
    for preference in prefer:
        remaining = [channel for channel in remaining if preference(channel)] or remaining
    return remaining


def choose(
    channels: Sequence[ChannelInfo], given: SignalInput, at: str, prefer: Sequence[Preference]
) -> list[ChannelInfo]:
    """The sweeps of the one channel that `given` means."""
    if not channels:
        raise InputError("The recording holds no sampled channel.", at)
    if given.channel is None:
        found = candidates(channels, prefer)
    else:
        found = _matching(channels, given.channel)
    if not found:
        message = f"There is no channel {given.channel!r}. The choices are {_listed(channels)}."
        raise InputError(message, f"{at}/channel")
    sweeps = [channel.sweep for channel in found]
    if len({channel.name for channel in found}) > 1 or len(set(sweeps)) < len(sweeps):
        message = f"Choose a channel by name or index. The choices are {_listed(found)}."
        raise InputError(message, f"{at}/channel")
    if given.sweep is None:
        return found
    if wanted := [channel for channel in found if (channel.sweep or 0) == given.sweep]:
        return wanted
    message = f"The channel has no sweep {given.sweep}; it has {[sweep or 0 for sweep in sweeps]}."
    raise InputError(message, f"{at}/sweep")


def sample_range(
    n_samples: int, rate_hz: float, start_s: float | None, end_s: float | None, at: str = ""
) -> tuple[int, int]:
    """The first sample and the one past the last. An end beyond the signal means its end."""
    start = round((start_s or 0) * rate_hz)
    stop = n_samples if end_s is None else min(n_samples, round(end_s * rate_hz))
    if start >= stop:
        until = "its end" if end_s is None else f"{end_s:g} s"
        raise InputError(
            f"The signal lasts {n_samples / rate_hz:g} s and has no sample from "
            f"{start_s or 0:g} s to {until}.",
            f"{at}/start_s".lstrip("/"),
        )
    return start, stop


def named(channels: Sequence[ChannelInfo], name: str) -> list[ChannelInfo]:
    """Those of this name; else of it in other letter case, or less a closing unit in brackets."""
    loosely = re.compile(re.escape(name) + r"(\s*[(\[].*[)\]])?", re.IGNORECASE)
    return [channel for channel in channels if channel.name == name] or [
        channel for channel in channels if loosely.fullmatch(channel.name)
    ]


def _matching(channels: Sequence[ChannelInfo], wanted: int | str) -> list[ChannelInfo]:
    """A number is an index. Text is a name, or else an index."""
    if isinstance(wanted, int):
        return list(channels[wanted : wanted + 1])
    return named(channels, wanted) or [one for one in channels if str(one.index) == wanted]


def _listed(channels: Sequence[ChannelInfo]) -> str:
    first_sweeps = [channel for channel in channels if not channel.sweep] or channels
    names = [f"{channel.index}: {channel.name!r}" for channel in first_sweeps]
    return listed(names, _MOST_LISTED)
