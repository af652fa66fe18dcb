"""Which channels of a recording are EMG, and one analysis of each of them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from api_schemas.common import Finding, SignalInput
from api_schemas.recordings import ChannelInfo
from compute.emg.quality import SLOWEST_RATE_HZ
from compute.emg.screening import holds_emg
from compute.errors import InputError
from compute.notices import Notice, listed, worst
from compute.signal import Signal
from service.analyses.channels import candidates, is_voltage
from service.analyses.context import Context

MOST_CHANNELS = 1024
IDENTITY = ("index", "name", "sweep")

_EMG_NAME = re.compile("emg|electromyo", re.IGNORECASE)
_PROCESSED_NAME = re.compile("rms|integrat|envelope|rectif", re.IGNORECASE)
_OTHER_NAME = re.compile(
    r"(?<![a-z])([fmp][xyz]|cop[xyz]?|acc(el[a-z]*)?|gyro[a-z]*|force|torque|moment|angle|gonio[a-z]*"
    r"|trig(ger)?|sync|marker|class|label|event|e[ceko]g)(?![a-z])",
    re.IGNORECASE,
)
"""Force plates, motion sensors, triggers and other organs, whose noise can resemble an EMG."""
_OTHER_UNIT = re.compile(
    r"k?n(\W?[cm]?m)?|k?g|[cm]?m(/s.*)?|(°|deg|rad).*|k?pa|mmhg|cmh2o|[uµμ]?s|ms|hz|bpm|l/.+",
    re.IGNORECASE,
)


def emg_channels(context: Context, given: SignalInput) -> list[ChannelInfo]:
    """The channels of a recording that hold EMG, each sweep on its own.

    Each test narrows the channels, unless none would be left: the unit, the rate, a varying signal,
    a name that is not another sensor's, the content (or failing that, an EMG's name), and a name
    that is not an envelope's. A dead "EMG 3" beside a sound "EMG 2" stays, so that its row can
    say what is wrong with it.

    `given` has the recording's id, and any rate, unit, sweep, start and end.
    """
    assert given.recording_id
    every = [
        channel
        for channel in context.recording(given.recording_id).channels
        if given.sweep in (None, channel.sweep or 0)
    ]
    found = _by_content(context, given, every)
    series = {_without_numbers(one) for one in found if _EMG_NAME.search(one.name)}
    kept = {channel.index for channel in found}
    return [one for one in every if one.index in kept or _without_numbers(one) in series]


def emg_signal(context: Context, given: SignalInput, at: str = "signal") -> Signal:
    """Load the channel that is asked for, or else the one that holds EMG."""
    if given.recording_id is None or given.channel is not None:
        return context.signal(given, at)
    found = _by_content(context, given, context.recording(given.recording_id).channels)
    kept = {channel.name for channel in found}
    try:
        signal = context.signal(
            given,
            at,
            (
                lambda one: one.name in kept,
                lambda one: bool(_EMG_NAME.search(one.name)),
                is_voltage,
            ),
        )
    except InputError as error:
        if error.parameter == "signal/channel":
            message = f"{error} Or set all_channels to analyse each of them."
            raise InputError(message, error.parameter) from error
        raise
    if others := list(dict.fromkeys(one.name for one in found if one.name != signal.name)):
        message = (
            f"{signal.name!r} was chosen by its name or unit, over {listed(others)}. Set channel "
            "to choose another, or all_channels."
        )
        context.warn([Notice("channel_chosen", message, "note")])
    return signal


def _by_content(
    context: Context, given: SignalInput, channels: Sequence[ChannelInfo]
) -> list[ChannelInfo]:
    if len({channel.name for channel in channels}) < 2:
        return list(channels)

    @cache
    def content(index: int) -> tuple[bool, bool]:
        """Whether the channel varies, and whether it holds EMG."""
        context.progress(0)
        try:
            signal = context.peek(given.model_copy(update={"channel": index, "sweep": None}))
            return True, holds_emg(signal)
        except InputError:
            return False, False

    def is_fast(channel: ChannelInfo) -> bool:
        rate_hz = given.sampling_rate_hz or channel.sampling_rate_hz
        return rate_hz is None or round(rate_hz) >= SLOWEST_RATE_HZ

    plausible = candidates(
        channels, [lambda one: not _OTHER_UNIT.fullmatch(one.unit or ""), is_fast]
    )
    found = candidates(
        plausible,
        [
            lambda one: content(one.index)[0],
            lambda one: not _OTHER_NAME.search(one.name),
            lambda one: content(one.index)[1],
            lambda one: content(one.index)[1] or bool(_EMG_NAME.search(one.name)),
            lambda one: not _PROCESSED_NAME.search(one.name),
        ],
    )
    kept = {channel.name for channel in found}
    return [channel for channel in plausible if channel.name in kept]


def _without_numbers(channel: ChannelInfo) -> str:
    return re.sub(r"\d+", "", channel.name)


def each_channel(
    context: Context,
    given: SignalInput,
    analyse: Callable[[Signal], tuple[dict[str, Any], Iterable[Notice]]],
) -> list[dict[str, Any]]:
    """A row of figures for each EMG channel. One that fails says why, unless all do."""
    assert given.recording_id
    channels = emg_channels(context, given)
    if not 0 < len(channels) <= MOST_CHANNELS:
        raise InputError(
            f"The recording has {len(channels)} channels and sweeps to analyse, and one job takes "
            f"from 1 to {MOST_CHANNELS}. Check the recording and sweep.",
            "signal",
        )
    rows, errors = [], []
    raised: dict[str, list[tuple[str, Notice]]] = defaultdict(list)
    for done, channel in enumerate(channels):
        context.progress(done / len(channels))
        codes: list[str] = []
        row = channel.model_dump(include=set(IDENTITY)) | {"warning_codes": codes, "problem": None}
        try:
            figures, notices = analyse(
                context.peek(given.model_copy(update={"channel": channel.index}))
            )
        except InputError as error:
            errors.append(error)
            rows.append(row | {"problem": str(error)})
            continue
        for notice in notices:
            raised[notice.code].append((channel.name, notice))
            codes.append(notice.code)
        rows.append(figures | row)
    if len(errors) == len(rows):
        message = f"No channel could be analysed. For {channels[0].name!r}: {errors[0]}"
        raise InputError(message, errors[0].parameter)
    context.choices["signal/channel"] = [channel.name for channel in channels]
    context.warn(_across_channels(found) for found in raised.values())
    if errors:
        message = f"{len(errors)} of {len(rows)} channels could not be analysed; each row says why."
        context.warn([Notice("channels_skipped", message, "caution")])
    names = dict.fromkeys(one.name for one in context.recording(given.recording_id).channels)
    analysed = {channel.name for channel in channels}
    if others := [name for name in names if name not in analysed]:
        message = f"Not taken for raw EMG, and not analysed: {listed(others, 16)}."
        context.warn([Notice("channels_not_emg", message, "note")])
    return rows


def _across_channels(found: Sequence[tuple[str, Notice]]) -> Notice:
    """One warning for a code, with its worst severity and the words of a channel that has it."""
    severity = worst(notice.severity for _, notice in found)
    name, notice = next(pair for pair in found if pair[1].severity == severity)
    message = f"In {name}: {notice.message}"
    if others := list(dict.fromkeys(other for other, _ in found if other != name)):
        message += f" Also raised in {listed(others, 16)}."
    return Notice(notice.code, message, notice.severity)


def channel_findings(
    rows: Sequence[Any], findings: Callable[[Any], Iterable[Finding]]
) -> list[Finding]:
    """The findings of each row, named after its channel, as in ``biceps_median_frequency_hz``."""
    found, taken = [], set()
    for row in rows:
        label = row.name if row.sweep is None else f"{row.name}, sweep {row.sweep}"
        key = "_".join(re.findall("[a-z0-9]+", label.lower()))
        if not key[:1].isalpha() or re.fullmatch(r"channel_\d+", key):  # Those are positions.
            key = f"named_{key}".rstrip("_")
        while key in taken:
            key += f"_{row.index}"
        taken.add(key)
        found += [
            one.model_copy(update={"name": f"{key}_{one.name}", "label": f"{one.label} ({label})"})
            for one in (() if row.problem else findings(row))
        ]
    return found
