"""What the binary formats share: text in headers, lengths that differ, and streams of channels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.limits import check_count
from service.readers.recording import Channel
from service.readers.signals.columns import agreed_rate_hz
from service.readers.signals.timing import find_sweep_rows
from service.readers.source import SourceFile

_SYMBOLS = {
    "volt": "V",
    "millivolt": "mV",
    "microvolt": "uV",
    "nanovolt": "nV",
    "ampere": "A",
    "amp": "A",
    "nanoampere": "nA",
    "picoampere": "pA",
    "newton": "N",
}


def header_text(field: bytes) -> str:
    """A field of fixed width, up to its first NUL. Writers use UTF-8 or Windows-1252 for µ."""
    field = field.partition(b"\0")[0].strip()
    try:
        return field.decode()
    except UnicodeError:
        return field.decode("cp1252", "replace")


def unit_symbol(unit: str | None) -> str | None:
    """`V` for `Volts`, and so on. Any other unit stays as it is written."""
    return _SYMBOLS.get((unit or "").strip().casefold().removesuffix("s"), unit)


def note_length(consequence: str, source: SourceFile) -> None:
    message = f"The file is not as long as it states. {consequence}."
    source.warnings.append(Notice("length_differs", message, "caution"))


def note_skipped(what: str, source: SourceFile) -> None:
    source.warnings.append(Notice("parts_skipped", f"{what} were left out.", "note"))


def stamped(channels: Sequence[Channel], times_s: FloatArray, source: SourceFile) -> list[Channel]:
    """Channels that share time stamps, with the rate, gaps and sweeps that those reveal."""
    is_stated = any(one.sampling_rate_hz for one in channels) or source.options.sampling_rate_hz
    spans = find_sweep_rows(
        times_s, lambda row: f"sample {row + 1}", source.warnings, may_resample=not is_stated
    )
    check_count(len(spans) * len(channels))
    placed = []
    for sweep, span in enumerate(spans):
        for channel in channels:
            source.budget.spend_samples(span.n_made)
            values = span.place(channel.values)
            rate_hz = agreed_rate_hz(channel.sampling_rate_hz, span.step, source)
            number = sweep if len(spans) > 1 else None
            placed.append(replace(channel, values=values, sampling_rate_hz=rate_hz, sweep=number))
    return placed


def join_streams(streams: Sequence[tuple[str, Sequence[Channel]]]) -> tuple[Channel, ...]:
    """The channels of every stream. A name that several use is preceded by its stream's title."""
    users = Counter(name for _, channels in streams for name in {one.name for one in channels})
    titles = Counter(title for title, _ in streams)
    joined = []
    for number, (title, channels) in enumerate(streams, 1):
        prefix = title if titles[title] == 1 else f"{title} {number}"
        joined += [
            replace(one, name=f"{prefix}: {one.name}") if users[one.name] > 1 else one
            for one in channels
        ]
    return tuple(joined)
