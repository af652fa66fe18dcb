"""No option is ignored: each is honoured, or the caller is told that it was not.

Readers need no list of the options that they take. `WatchedOptions` notes which were looked at, so
a reader should look at an option only where it honours it.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import PrivateAttr

from api_schemas.reading import ReadOptions
from compute.notices import Notice, listed
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile
from service.readers.tables import split_unit
from service.readers.workbook import is_workbook

_NAMES = frozenset(ReadOptions.model_fields)


class WatchedOptions(ReadOptions):
    """Options that remember which of them were looked at. Copies share that memory."""

    _seen: set[str] = PrivateAttr(default_factory=set)

    if not TYPE_CHECKING:  # Or else any misspelt option would pass the type check.

        def __getattribute__(self, name: str) -> Any:
            if name in _NAMES:
                self._seen.add(name)
            return super().__getattribute__(name)

    def begin(self, source: SourceFile) -> None:
        """Forget earlier files, and recognition. Only this file's decoding has been done."""
        decoded_by = {"sheet"} if is_workbook(source.path) else {"encoding"} if source.text else ()
        self._seen.clear()
        self._seen.update(decoded_by)

    def unseen(self) -> dict[str, Any]:
        """The options that were given and not looked at."""
        given = self.model_dump(exclude_none=True).items()
        return {name: one for name, one in given if name not in self._seen and one is not False}


def honoured(recording: Recording, options: WatchedOptions) -> Recording:
    """Apply the options that suit any format, and account for those that the reader left.

    Raises
    ------
    UnreadableFileError
        If `holds` or `columns` asks for data that the file does not give.
    """
    left = options.unseen()
    left.pop("holds", None)
    _check_holds(recording, options)
    if "columns" in left and _can_choose(recording, left["columns"]):
        recording = replace(recording, channels=_named(recording, left.pop("columns")))
    if recording.channels:  # `tidy` gives these two to the channels.
        left.pop("sampling_rate_hz", None)
        if any(channel.unit in (None, "", left.get("unit")) for channel in recording.channels):
            left.pop("unit", None)
    if not left:
        return recording
    message = f"The option(s) {', '.join(left)} had no effect on this file ({recording.format})."
    if "unit" in left and recording.channels:
        message += " Its channels state their units; an analysis's own unit field replaces them."
    if "columns" in left and recording.channels:
        message += " All its channels were kept: columns chooses among them by name alone."
    notice = Notice("option_not_applied", message, "caution")
    return replace(recording, warnings=(*recording.warnings, notice))


def _check_holds(recording: Recording, options: ReadOptions) -> None:
    parts = {
        "signals": recording.channels,
        "discharges": recording.motor_units,
        "spectrum": recording.spectra,
    }
    found = [name for name, part in parts.items() if part]
    if options.holds and found and options.holds not in found:
        raise UnreadableFileError(
            f"holds={options.holds} cannot be honoured: this file ({recording.format}) gives only "
            f"{' and '.join(found)}. Leave holds out, or save the data as a plain table."
        )


def _listed(wanted: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, wanted.casefold().split(",")))))


def _called(recording: Recording, name: str) -> list[Channel]:
    return [
        channel
        for channel in recording.channels
        if name in (channel.name.strip().casefold(), split_unit(channel.name)[0].casefold())
    ]


def _can_choose(recording: Recording, wanted: str) -> bool:
    """Not by number, which could count the file's columns or the channels, nor among one."""
    names = _listed(wanted)
    if any(_called(recording, name) for name in names):
        return True
    several = len({channel.name for channel in recording.channels}) > 1
    return several and not all(map(str.isdecimal, names))


def _named(recording: Recording, wanted: str) -> tuple[Channel, ...]:
    chosen: list[Channel] = []
    for name in _listed(wanted):
        if not (found := _called(recording, name)):
            names = list(dict.fromkeys(repr(channel.name) for channel in recording.channels))
            raise UnreadableFileError(
                f"This file ({recording.format}) is not a plain table, so columns must list names "
                f"of its channels, and none is {name!r}. The choices are {listed(names)}."
            )
        chosen += found
    return tuple(chosen)
