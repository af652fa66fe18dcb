"""DICOM waveform objects, through pydicom. No element outside the Waveform Sequence is read."""

import io
import re
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter

from compute.arrays import FloatArray
from compute.notices import Notice, listed
from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import clipping, join_groups
from service.readers.limits import check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.source import SourceFile

if TYPE_CHECKING:
    from pydicom import Dataset

_SAMPLE_TYPES = {
    "SB": "i1",
    "UB": "u1",
    "SS": "i2",
    "US": "u2",
    "SL": "i4",
    "UL": "u4",
    "SV": "i8",
    "UV": "u8",
}
_DOUBTFUL_STATUS = {"DISCONNECTED", "UNCALIBRATED", "QUESTIONABLE", "INVALID", "TEST DATA"}
_GROUP_TITLES = r"rhythm|median(?: beat)?|representative(?: beat)?|average(?: beat)?"
_META_START = 144
_FLOAT = TypeAdapter(float)
_CHUNK = 1 << 20
_BYTES_PER_ITEM = 2000
_SHORTEST_PADDING = 50
"""Samples. Noise moves a recorded trace off the count 0 much sooner."""


def recognises(source: SourceFile) -> bool:
    """By its mark, or by a waveform class's UID in a data set written without the preamble."""
    head = source.head
    return head[128:132] == b"DICM" or (
        head[:2] in (b"\x02\0", b"\x08\0") and b"1.2.840.10008.5.1.4.1.1.9." in head[:1000]
    )


def read(source: SourceFile) -> Recording:
    import pydicom

    _check_size(source)
    with pydicom.config.disable_value_validation():
        dataset = pydicom.dcmread(source.path, force=True, specific_tags=["WaveformSequence"])
        if not dataset.get("WaveformSequence"):
            raise UnknownFormatError(
                "The DICOM file holds no waveform: it is an image or a report, or is truncated."
            )
        order = ">" if dataset.original_encoding[1] is False else "<"
        groups = [_group(group, order, source) for group in _items(dataset, "WaveformSequence")]
        titles = [_title(group) for group in dataset.WaveformSequence]
    channels = join_groups(groups, titles)
    return Recording("dicom", channels, warnings=tuple(clipping(channels)))


def _check_size(source: SourceFile) -> None:
    """pydicom inflates a deflated data set whole, and makes an object of every item."""
    source.budget.spend(source.size)
    with source.path.open("rb") as file:
        inflater = None
        if b"1.2.840.10008.1.2.1.99" in source.head[:2000]:
            meta_bytes = int.from_bytes(source.head[_META_START - 4 : _META_START], "little")
            file.seek(_META_START + meta_bytes, io.SEEK_SET)
            inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        while piece := file.read(_CHUNK // 64 if inflater else _CHUNK):
            if inflater:
                piece = inflater.decompress(piece)
                source.budget.spend(len(piece))
            items = piece.count(b"\xfe\xff\x00\xe0") + piece.count(b"\xff\xfe\xe0\x00")
            source.budget.spend(_BYTES_PER_ITEM * items)


def _title(group: "Dataset") -> str:
    """A group's label is free text, so only the usual ones are repeated."""
    label = str(group.get("MultiplexGroupLabel") or "").lower().replace("_", " ")
    return label if re.fullmatch(_GROUP_TITLES, label) else ""


def _group(group: "Dataset", order: str, source: SourceFile) -> list[Channel]:
    n_channels, n_samples = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    check_intact(
        isinstance(n_channels, int) and isinstance(n_samples, int),
        "DICOM waveform",
        "it does not count its channels and samples",
    )
    definitions = _items(group, "ChannelDefinitionSequence")
    check_count(n_channels)
    if len(definitions) != n_channels:
        raise UnreadableFileError(
            f"A waveform group states {n_channels} channel(s) but defines {len(definitions)}."
        )
    kind = _SAMPLE_TYPES.get(str(group.WaveformSampleInterpretation))
    if kind is None or 8 * int(kind[1]) != group.WaveformBitsAllocated:
        raise UnreadableFileError(
            "The waveform's samples are not plain integers of the stated width. Companded "
            "(µ-law or A-law) samples are not read."
        )
    dtype = np.dtype(order + kind)
    data = _bytes(group, "WaveformData")
    check_complete(n_channels * n_samples * dtype.itemsize, len(data), "DICOM waveform")
    source.budget.spend_samples(n_channels * n_samples)
    raw = np.frombuffer(data, dtype, n_channels * n_samples).reshape(n_samples, n_channels)
    marker = _bytes(group, "WaveformPaddingValue")
    check_intact(
        not 0 < len(marker) < dtype.itemsize, "DICOM waveform", "its padding value is cut short"
    )
    channels = []
    for column, definition in zip(raw.T, definitions, strict=True):
        values = column.astype(np.float64)
        if marker:
            values[_is_padding(column, np.frombuffer(marker, dtype, 1)[0])] = np.nan
        channels.append(_channel(definition, values, _number(group, "SamplingFrequency")))
    if doubtful := [
        channel.name
        for channel, definition in zip(channels, definitions, strict=True)
        if _DOUBTFUL_STATUS.intersection(np.ravel(definition.get("ChannelStatus") or "").tolist())
    ]:
        message = f"The file marks {listed(doubtful)} as disconnected, uncalibrated or doubtful."
        source.warnings.append(Notice("channel_status", message, "caution"))
    return channels


def _is_padding(counts: np.ndarray, marker: int) -> np.ndarray:
    """Every trace passes through 0, so as a marker it pads only a long run at either end."""
    marked = np.asarray(counts == marker)
    if marker:
        return marked
    leading, trailing = np.logical_and.accumulate(marked), np.logical_and.accumulate(marked[::-1])
    leading &= np.count_nonzero(leading) >= _SHORTEST_PADDING
    trailing &= np.count_nonzero(trailing) >= _SHORTEST_PADDING
    return np.asarray(leading | trailing[::-1])


def _channel(definition: "Dataset", raw: FloatArray, rate_hz: float | None) -> Channel:
    """value = raw × sensitivity × correction factor + baseline; unscaled without a sensitivity."""
    name = definition.get("ChannelLabel") or _code(
        definition, "ChannelSourceSequence", "CodeMeaning"
    )
    unit = None
    if sensitivity := _number(definition, "ChannelSensitivity"):
        raw *= sensitivity * (_number(definition, "ChannelSensitivityCorrectionFactor") or 1)
        raw += _number(definition, "ChannelBaseline") or 0
        unit = _code(definition, "ChannelSensitivityUnitsSequence", "CodeValue")
    return Channel(
        str(name or ""),
        raw,
        unit and unit.replace("mm[Hg]", "mmHg"),
        rate_hz,
        high_pass_hz=_number(definition, "FilterLowFrequency"),
        low_pass_hz=_number(definition, "FilterHighFrequency"),
    )


def _number(item: "Dataset", keyword: str) -> float | None:
    value: Any = item.get(keyword)
    if value in (None, ""):
        return None
    return _FLOAT.validate_python(value)


def _bytes(item: "Dataset", keyword: str) -> bytes:
    value = item.get(keyword) or b""
    check_intact(isinstance(value, bytes), "DICOM waveform", f"{keyword} is not binary")
    return value


def _items(item: "Dataset", keyword: str) -> list["Dataset"]:
    from pydicom import Sequence

    value = item.get(keyword) or Sequence()
    check_intact(isinstance(value, Sequence), "DICOM waveform", f"{keyword} is not a sequence")
    return list(value)


def _code(item: "Dataset", sequence: str, keyword: str) -> str | None:
    codes = _items(item, sequence)
    return str(codes[0].get(keyword) or "") if codes else None


DICOM = Format("a DICOM waveform", recognises, read)
