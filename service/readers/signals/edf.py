"""EDF, EDF+ and BDF. The patient and recording fields of the header are never read."""

import math
import re
from itertools import pairwise

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.streams import header_text, note_length
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile
from service.readers.tables import leading_number, seconds_per

_BLOCK = 256
_BDF = b"\xffBIOSEMI"
_HEADER_SIZE, _RECORD_COUNT = slice(184, 192), slice(236, 244)
_HERTZ = {"mhz": 1e-3, "hz": 1.0, "khz": 1e3, "k": 1e3}


def _recognises(source: SourceFile) -> bool:
    """Columns padded with spaces can begin like EDF; they have line ends, which it has not."""
    head = source.head
    return (
        head.startswith((b"0       ", _BDF))
        and not re.search(b"[\r\n]", head[:_BLOCK])
        and (len(head) < _BLOCK or head[252:_BLOCK].strip(b" \0").isdigit())
    )


def _read(source: SourceFile) -> Recording:
    import edfio

    starts, record_bytes = _sweep_starts(source)
    read = edfio.read_bdf if source.head.startswith(_BDF) else edfio.read_edf
    file = read(_repaired(source, starts[-1], record_bytes), header_encoding="latin-1")
    check_count(len(starts) * len(file.signals))
    channels = []
    for sweep, (first, last) in enumerate(pairwise(starts)):
        for signal in file.signals:
            length = signal.samples_per_data_record
            values = signal.digital[first * length : last * length].astype(np.float64)
            unit = None
            if (
                signal.digital_max != signal.digital_min
                and signal.physical_max != signal.physical_min
            ):
                gain = (signal.physical_max - signal.physical_min) / (
                    signal.digital_max - signal.digital_min
                )
                values = (values - signal.digital_min) * gain + signal.physical_min
                unit = _text(signal.physical_dimension)
            else:
                message = "An EDF signal has an empty range, and was left in counts."
                source.warnings.append(Notice("uncalibrated", message, "caution"))
            channels.append(
                Channel(
                    _text(signal.label),
                    values,
                    unit,
                    rate_from(file.data_record_duration / max(length, 1)),
                    sweep if len(starts) > 2 else None,
                    _corner_hz("HP", signal.prefiltering),
                    _corner_hz("LP", signal.prefiltering),
                )
            )
    return Recording("bdf" if source.head.startswith(_BDF) else "edf", tuple(channels))


def _repaired(source: SourceFile, n_records: int, record_bytes: int) -> bytes:
    """Against the standard, some writers miscount, pad with NULs or write decimal commas."""
    count = _signal_count(source)
    header = slice(_BLOCK * (count + 1))
    with source.path.open("rb") as file:
        content = bytearray(file.read(header.stop + n_records * record_bytes))
    content[_HEADER_SIZE], content[_RECORD_COUNT] = b"%-8d" % header.stop, b"%-8d" % n_records
    content[header] = content[header].replace(b"\0", b" ")
    for numbers in (slice(244, 252), slice(_BLOCK + 104 * count, _BLOCK + 120 * count)):
        content[numbers] = content[numbers].replace(b",", b".")
    return bytes(content)


def _signal_count(source: SourceFile) -> int:
    return _integer(source.head[252:_BLOCK])


def _integer(field: bytes) -> int:
    digits = field.strip(b" \0").strip()
    check_intact(re.fullmatch(rb"[-+]?\d+", digits), "EDF header", "a count is not a whole number")
    return int(digits)


def _seconds(field: bytes) -> float:
    try:
        return float(field)
    except ValueError:
        raise UnreadableFileError("The EDF+ file is damaged: a record has no time.") from None


def _text(field: str) -> str:
    return header_text(field.encode("latin-1"))


def _corner_hz(kind: str, prefiltering: str) -> float | None:
    """From `HP:0.1Hz`, `HPF 50 mHz` or `LP:1.5kHz`, or from a time constant τ, as 1 / (2π τ)."""
    found = re.search(
        rf"(?<![a-z]){kind}F?\s*[:=]?\s*(\d*[.,]?\d+\.?(?:e[-+]?\d+)?)\s*(mhz|khz|k\b|hz|ms|s)?",
        prefiltering,
        re.I,
    )
    if not found or not (number := leading_number(found[1])):
        return None
    unit = (found[2] or "hz").lower()
    if seconds := seconds_per(unit):
        return 1 / (2 * math.pi * seconds) / number
    return number * _HERTZ[unit]


def _record_count(header_bytes: int, record_bytes: int, source: SourceFile) -> int:
    """As the header states; it states none if the recording was never closed."""
    stated = _integer(source.head[_RECORD_COUNT])
    found, rest = divmod(source.size - header_bytes, record_bytes)
    if stated > 0:
        check_complete(header_bytes + stated * record_bytes, source.size, "EDF file")
        if found > stated:
            note_length(f"What follows its {stated:,} records was not read", source)
        return stated
    check_complete(header_bytes + record_bytes, source.size, "EDF file")
    if rest:
        note_length("It was never closed, and its incomplete last record was dropped", source)
    return found


def _sweep_starts(source: SourceFile) -> tuple[list[int], int]:
    """The records that start a sweep, followed by the count of all; and a record's size."""
    check_complete(_BLOCK, source.size, "EDF file")
    count = _signal_count(source)
    header_bytes = _BLOCK * (count + 1)
    check_complete(header_bytes, source.size, "EDF file")
    with source.path.open("rb") as file:
        fields = file.read(header_bytes)[_BLOCK:]
    width = 3 if source.head.startswith(_BDF) else 2
    lengths = [_integer(fields[at : at + 8]) for at in range(216 * count, 224 * count, 8)]
    check_intact(any(lengths), "EDF header", "its records hold no samples")
    if min(lengths) < 0:
        raise UnreadableFileError("The EDF header is damaged: it states a negative length.")
    record_bytes = width * sum(lengths)
    n_records = _record_count(header_bytes, record_bytes, source)
    source.budget.spend_samples(n_records * sum(lengths))
    if source.head[195:197] != b"+D":
        return [0, n_records], record_bytes
    check_intact(b"DF Annotations" in fields, "EDF+ file", "it has pauses but no annotations")
    timekeeper = fields.index(b"DF Annotations") // 16
    records = np.memmap(source.path, np.uint8, "r", header_bytes, (n_records, record_bytes))
    stamps = records[:, width * sum(lengths[:timekeeper]) :][:, :32]
    onsets = [_seconds(stamp.tobytes().partition(b"\x14")[0]) for stamp in stamps]
    duration = _seconds(source.head[244:252])
    pauses = np.flatnonzero(np.abs(np.diff(onsets) - duration) > duration / max(lengths) / 2) + 1
    if pauses.size:
        message = f"The recording pauses {pauses.size} time(s), so it was split into sweeps."
        source.warnings.append(Notice("time_restarts", message, "note"))
    return [0, *pauses.tolist(), n_records], record_bytes


FORMAT = Format("an EDF or BDF file", _recognises, _read)
