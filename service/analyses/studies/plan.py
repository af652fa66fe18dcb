"""From a study's entries to its rows, each with the request that fills it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Any

from api_schemas.common import SignalInput
from api_schemas.recordings import RecordingInfo
from api_schemas.studies import StudyRequest, StudyRow
from compute.errors import InputError
from compute.notices import listed
from service.analyses.catalog import CATALOG
from service.analyses.channels import candidates, is_voltage, named
from service.analyses.context import Context
from service.analyses.studies.entries import Entry

Request = dict[str, Any]

_MOST_LISTED = 64


@dataclass(frozen=True)
class PlannedRow:
    """A row before it has a result. It has a `request` or, if it has already failed, none."""

    row: StudyRow
    request: Request | None
    """Less the recording's id, which goes in as that of an uploaded file does."""


@dataclass(frozen=True)
class _Choice:
    """A row's channel: its name, and either how a request selects it or why none can."""

    name: str | None
    selector: int | str | None = None
    error: str | None = None


class StudyPlan:
    """What a study does with each of its entries.

    Raises
    ------
    InputError
        If the analysis is unknown or takes no recording, or has no channels to choose among.
    """

    def __init__(self, study: StudyRequest) -> None:
        analysis = CATALOG.get(study.analysis)
        if analysis is None or analysis.uploads is None:
            choices = ", ".join(name for name, one in CATALOG.items() if one.uploads)
            raise InputError(f"A study runs an analysis of a recording: {choices}.", "analysis")
        self.analysis, self._uploads = analysis, analysis.uploads
        self._request, self._channels = dict(study.request), study.channels
        # In a study each channel is a row, where one job would give each its own findings.
        if self._request.pop("all_channels", False) or self._channels == ["all"]:
            self._channels = "all" if study.channels in (None, ["all"]) else study.channels
        self._has_channels = len(self._uploads.fields) == 1
        if isinstance(self._channels, list) and not self._has_channels:
            message = f"{analysis.name} takes each recording whole, so leave out channels."
            raise InputError(message, "channels")

    def needs_a_look(self, entry: Entry, suitable: Set[str]) -> bool:
        """Whether `suitable_channels` of this entry might add to those already known."""
        wanted = self._channels == "all" and self._has_channels and entry.channel is None
        channels = entry.recording.channels if wanted and entry.recording else []
        return self._uploads.content == "channels" and any(
            channel.name not in suitable for channel in channels
        )

    def suitable_channels(self, entry: Entry, context: Context) -> set[str]:
        """The names of the entry's channels that suit the analysis, perhaps by their samples."""
        assert entry.recording is not None
        if self._uploads.suitable_channels is None:
            return {one.name for one in candidates(entry.recording.channels, [is_voltage])}
        place = self._places(self.request_for(entry))[0]
        given = place | {"recording_id": entry.recording.id, "channel": None}
        try:
            signal = SignalInput.model_validate(given)
        except ValueError:  # The row's own request will say what is wrong.
            signal = SignalInput(recording_id=entry.recording.id)
        return {one.name for one in self._uploads.suitable_channels(context, signal)}

    def rows(self, entry: Entry, suitable: Set[str] = frozenset()) -> Iterator[PlannedRow]:
        """The rows of an entry that has been read.

        `suitable` is the union of `suitable_channels` over the whole study. So a muscle whose
        electrode came off in one file keeps its row there, which says what is wrong.
        """
        info, own = entry.recording, self.request_for(entry)
        for choice in self._choices(entry, suitable):
            row = StudyRow(
                labels=_labels(own) | entry.labels,
                channel=choice.name,
                status="failed" if choice.error else "queued",
                error=choice.error,
                file_number=None if entry.file is None else entry.file + 1,
                recording_name=info.name if info else None,
                recording_id=info.id if info else None,
            )
            yield PlannedRow(
                row, None if choice.error else self.request_for(entry, choice.selector)
            )

    def request_for(self, entry: Entry, selector: int | str | None = None) -> Request:
        """The study's request under the entry's own, with its labels, times and channel."""
        request: Request = _laid_over(self._request, entry.request)
        if entry.labels and isinstance(request.get("labels") or {}, dict):
            request["labels"] = (request.get("labels") or {}) | entry.labels
        given: Request = {}
        if selector is not None:
            given["index" if self._uploads.content == "spectra" else "channel"] = selector
        times = {"start_s": entry.start_s, "end_s": entry.end_s}
        if self._uploads.content == "channels":
            given |= {name: value for name, value in times.items() if value is not None}
        elif self._uploads.content == "motor_units" and any(times.values()):
            given["epoch_s"] = [entry.start_s or 0, entry.end_s or 1e9]
        for place in self._places(request):
            place |= given
        return request

    def _places(self, request: Request) -> list[Request]:
        """The parts of a request that take the recording, made if they are absent."""
        fields, list_field = self._uploads.fields, self._uploads.list_field
        if list_field and (request.get(list_field) or not fields):
            items = request[list_field] = request.get(list_field) or [{}]
            places = items if isinstance(items, list) else [items]
        else:
            request |= {name: request.get(name) or {} for name in fields}
            places = [request[name] for name in fields]
        return [place for place in places if isinstance(place, dict)] or [{}]

    def _choices(self, entry: Entry, suitable: Set[str]) -> list[_Choice]:
        info = entry.recording
        if entry.error or info is None:
            return [_Choice(entry.channel, error=entry.error)]
        if not self._has_channels:
            return [_Choice(entry.channel)]
        wanted = [entry.channel] if entry.channel else self._channels
        spectra = self._uploads.content == "spectra"
        if isinstance(wanted, list):
            pick = _spectrum if spectra else _channel
            return [pick(info, name) for name in dict.fromkeys(wanted)]
        if wanted is None:
            return [self._only_choice(info, self._places(self.request_for(entry))[0])]
        if spectra:
            return [_spectrum(info, str(one.index)) for one in info.spectra] or [_Choice(None)]
        return _each_channel(info, suitable) or [_Choice(None)]

    def _only_choice(self, info: RecordingInfo, place: Request) -> _Choice:
        """Where the analysis has a choice to make, the row learns its channel from the job."""
        if self._uploads.content == "spectra":
            index = place.get("index", 0 if len(info.spectra) == 1 else None)
            return _Choice(_spectrum(info, str(index)).name if isinstance(index, int) else None)
        if isinstance(name := place.get("channel"), str) and named(info.channels, name):
            return _Choice(name)
        names = {channel.name for channel in info.channels}
        return _Choice(names.pop() if len(names) == 1 else None)


def _channel(info: RecordingInfo, name: str) -> _Choice:
    """The row keeps the name as it was asked for, so that files may spell it in their own case."""
    if named(info.channels, name):
        return _Choice(name, name)
    names = [repr(one) for one in dict.fromkeys(channel.name for channel in info.channels)]
    has = listed(names, _MOST_LISTED) or "none"
    return _Choice(name, error=f"The recording has no channel named {name!r}. It has {has}.")


def _each_channel(info: RecordingInfo, suitable: Set[str]) -> list[_Choice]:
    """A channel's sweeps are one row. Two channels of one name are two, and are numbered."""
    counts = Counter((channel.name, channel.sweep) for channel in info.channels)
    choices: dict[str, _Choice] = {}
    seen: Counter[tuple[str, int | None]] = Counter()
    for channel in (one for one in info.channels if one.name in suitable):
        key = channel.name, channel.sweep
        seen[key] += 1
        name = channel.name if counts[key] == 1 else f"{channel.name} #{seen[key]}"
        choices.setdefault(name, _Choice(name, channel.name if counts[key] == 1 else channel.index))
    return list(choices.values())


def _spectrum(info: RecordingInfo, name: str) -> _Choice:
    number = re.fullmatch(r"(?:spectrum\s*)?([0-9]{1,6})", name, re.IGNORECASE)
    if number and int(number[1]) < len(info.spectra):
        return _Choice(f"spectrum {int(number[1])}", int(number[1]))
    has = f"It has {len(info.spectra)}, numbered from 0."
    return _Choice(name, error=f"The recording has no spectrum {name!r}. {has}")


def _labels(request: Request) -> dict[str, str]:
    labels = request.get("labels")
    return {name: str(one) for name, one in labels.items()} if isinstance(labels, dict) else {}


def _laid_over(below: Any, above: Any) -> Any:
    """A copy of `below` with what `above` gives. Objects merge, and anything else replaces."""
    if isinstance(above, Mapping):
        base = below if isinstance(below, Mapping) else {}
        return {
            name: _laid_over(base.get(name), above[name] if name in above else base[name])
            for name in {**base, **above}
        }
    return [_laid_over(None, item) for item in above] if isinstance(above, list) else above
