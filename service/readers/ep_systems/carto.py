"""The `*_ECG_Export.txt` files of Biosense Webster CARTO 3: 2.5 s around one mapped point."""

import re

from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import assumed_rate_hz, bare_columns, clipping
from service.readers.header import Header, bare
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile

RATE_HZ = 1000.0
_LABEL = re.compile(r'[\s,;|"]*(.{1,64}?)\s*\(\d+\)')
_LONGEST_PREAMBLE_LINES = 30


def recognises(source: SourceFile) -> bool:
    return source.text.opens_with(r"ECG_Export_\d")


def read(source: SourceFile) -> Recording:
    preamble = source.text.head[:_LONGEST_PREAMBLE_LINES]
    gain_mv = Header(preamble).number("Raw ECG to MV (gain)")
    if not gain_mv:
        raise UnreadableFileError("The CARTO export has no line 'Raw ECG to MV (gain) = ...'.")
    labels_at = next((index for index, line in enumerate(preamble) if _is_labels(line)), None)
    if labels_at is None:
        raise UnreadableFileError("The CARTO export has no line of channels such as M1(1) M2(2).")
    labels = _LABEL.findall(preamble[labels_at])  # The bracketed numbers are not positions.
    counts = bare_columns(source.text.part(labels_at + 1), source, len(labels))
    rate_hz = assumed_rate_hz(RATE_HZ, "CARTO", source)
    channels = tuple(
        Channel(label, column * gain_mv, "mV", rate_hz)
        for label, column in zip(labels, counts, strict=True)
    )
    return Recording("carto", channels, warnings=tuple(clipping(channels)))


def _is_labels(line: str) -> bool:
    """Versions differ in how many lines come before the channels' names."""
    return "=" not in line and re.search(r"\(\d+\)$", bare(line)[-20:]) is not None


CARTO = Format("a CARTO ECG export", recognises, read)
