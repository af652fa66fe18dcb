"""XDF, as Lab Streaming Layer records it: the regularly sampled streams of numbers.

pyxdf allocates whatever a chunk claims, and skips damaged chunks in silence. It is therefore
handed only the chunks that have been measured here, and must return all their samples.
"""

import io
from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np
import scipy

from compute.arrays import FloatArray
from service.readers.declaration import Format
from service.readers.limits import check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.safe_xml import parse_xml
from service.readers.signals.streams import (
    join_streams,
    note_length,
    note_skipped,
    stamped,
    unit_symbol,
)
from service.readers.source import SourceFile
from service.readers.tables import leading_number

_SIGNATURE = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_TAG_AND_STREAM = 6
_SAMPLE_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_STAMP_BYTES = 8
_BYTES_PER_CHUNK = 300
_CATCH_UP_S = 1.0
"""A computer that stamps samples late has caught up again within this time."""
_EDGE_MARGIN = 4
"""Near either end there is no time to see it catch up, so a loss must be this much plainer."""


def _recognises(source: SourceFile) -> bool:
    return source.head.startswith(_SIGNATURE) and source.head[4:5] in (b"\x01", b"\x04", b"\x08")


def _read(source: SourceFile) -> Recording:
    import pyxdf

    headers, lengths, content = _signal_streams(source)
    if not lengths.total():
        raise UnreadableFileError(
            "The XDF file holds no regularly sampled numbers: it has only markers, or is truncated."
        )
    loaded, _ = pyxdf.load_xdf(content, synchronize_clocks=False, dejitter_timestamps=False)
    streams = []
    for stream in loaded:
        number, times_s = stream["info"]["stream_id"], stream["time_stamps"]
        check_intact(times_s.size == lengths[number], "XDF file", "some samples cannot be read")
        if times_s.size:
            channels = _channels(headers[number], stream["time_series"])
            times_s = _without_jitter(times_s, _rate_hz(headers[number]))
            streams.append(
                (headers[number].findtext("name", ""), stamped(channels, times_s, source))
            )
    return Recording("xdf", join_streams(streams))


def _signal_streams(source: SourceFile) -> tuple[dict[int, Element], Counter[int], io.BytesIO]:
    """Each signal stream's header and number of samples, and a file of only those streams."""
    headers: dict[int, Element] = {}
    lengths: Counter[int] = Counter()
    skipped, kept = set(), [_SIGNATURE]
    for whole, chunk in _chunks(source):
        tag, number = int.from_bytes(chunk[:2], "little"), int.from_bytes(chunk[2:6], "little")
        body = chunk[_TAG_AND_STREAM:]
        if tag == _STREAM_HEADER:
            check_intact(number not in headers, "XDF file", "a stream begins twice")
            header = parse_xml(body.decode(errors="replace"), source.budget)
            if _is_signal(header):
                headers[number] = header
                check_count(sum(map(_channel_count, headers.values())))
                kept.append(whole)
            else:
                skipped.add(number)
                note_skipped("Streams of markers, text or irregular samples", source)
        elif tag == _SAMPLES and number not in skipped:
            check_intact(number in headers, "XDF file", "some samples belong to no stream")
            lengths[number] += _sample_count(body, headers[number], source)
            kept.append(whole)
    return headers, lengths, io.BytesIO(b"".join(kept))


def _chunks(source: SourceFile) -> Iterator[tuple[bytes, bytes]]:
    """Each chunk with its length, and without. A recorder that crashed leaves half a chunk."""
    with source.path.open("rb") as file:
        file.seek(len(_SIGNATURE))
        while width := file.read(1):
            check_intact(width[0] in (1, 4, 8), "XDF file", "a chunk has no length")
            length = file.read(width[0])
            if file.tell() + (size := int.from_bytes(length, "little")) > source.size:
                note_length("It is truncated, and was read as far as its last whole chunk", source)
                return
            source.budget.spend(_BYTES_PER_CHUNK)
            chunk = file.read(size)
            yield width + length + chunk, chunk


def _rate_hz(header: Element) -> float:
    return leading_number(header.findtext("nominal_srate", "").strip()) or 0


def _channel_count(header: Element) -> int:
    return int(leading_number(header.findtext("channel_count", "").strip()) or 0)


def _is_signal(header: Element) -> bool:
    is_numeric = header.findtext("channel_format") in _SAMPLE_BYTES
    is_markers = "marker" in header.findtext("type", "").casefold()
    return is_numeric and not is_markers and _rate_hz(header) > 0 and _channel_count(header) > 0


def _sample_count(body: bytes, header: Element, source: SourceFile) -> int:
    """A sample is a flag, a time stamp if the flag is set, and a value for each channel."""
    width = body[0] if body else 0
    count, n_channels = int.from_bytes(body[1 : 1 + width], "little"), _channel_count(header)
    sample_bytes = 1 + n_channels * _SAMPLE_BYTES[header.findtext("channel_format", "")]
    n_stamps, rest = divmod(len(body) - 1 - width - count * sample_bytes, _STAMP_BYTES)
    check_intact(
        0 <= n_stamps <= count and not rest, "XDF file", "a chunk's samples do not fill it"
    )
    source.budget.spend_samples(count * (n_channels + 1))
    return count


def _without_jitter(times_s: FloatArray, rate_hz: float) -> FloatArray:
    """The times at which the samples were taken, from those at which the computer received them.

    A late stamp is followed by punctual ones, whereas after a loss every stamp lags. So a loss is
    a step in the least lag, from the second before to the second after, that exceeds the jitter.
    """
    count, steps = times_s.size, np.diff(times_s)
    is_jittery = (steps < 0.5 / rate_hz).any()
    if not is_jittery or not np.isfinite(steps).all() or steps.min() < -_CATCH_UP_S:
        return times_s
    window = max(1, round(min(_CATCH_UP_S * rate_hz, count / 4)))
    starts = times_s[: count // window * window].reshape(-1, window)
    earliest = (starts - np.arange(window) / rate_hz).min(axis=1)
    if (step_s := float(np.median(np.diff(earliest))) / window) <= 0:
        return np.arange(count) / rate_hz  # The sender never set its stamps.
    lag = (times_s - times_s[0]) / step_s - np.arange(count)
    before, after = (
        scipy.ndimage.minimum_filter1d(lag, window, mode="nearest", origin=origin)
        for origin in ((window - 1) // 2, -(window // 2))
    )
    jitter = np.full(steps.size, max(1, np.quantile(lag - np.maximum(before, after), 0.95)))
    jitter[: window // 2] *= _EDGE_MARGIN
    jitter[steps.size - window // 2 :] *= _EDGE_MARGIN
    lasting = after[1:] - before[:-1]
    lost = np.where((lasting > jitter) & (np.diff(lag) > lasting / 2), np.round(lasting), 0)
    return np.asarray(step_s * np.cumsum(np.append(0, 1 + lost)))


def _channels(header: Element, samples: np.ndarray) -> list[Channel]:
    described = header.findall("desc/channels/channel")
    if len(described) != samples.shape[1]:
        described = [Element("channel")] * samples.shape[1]
    return [
        Channel(
            one.findtext("label") or one.findtext("name") or f"{header.findtext('name', '')} {at}",
            column.astype(np.float64),
            unit_symbol(one.findtext("unit")),
            _rate_hz(header),
        )
        for at, (one, column) in enumerate(zip(described, samples.T, strict=True), 1)
    ]


FORMAT = Format("an XDF file", _recognises, _read)
