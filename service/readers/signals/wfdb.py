"""PhysioNet's WFDB: a header, and the signal files that it names.

The header is parsed here, since the library misreads exponents and units with a point in them.
The library only unpacks the counts. It is shown a header of our own making, with our own file
names, so that no header can make it open another path or address.
"""

import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import check_complete, check_intact
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.source import SourceFile
from service.readers.unknown import known_format

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_INTEGER = r"\s+[-+]?\d+(?!\S)"
_RECORD = re.compile(r"[-\w.]+(?P<segments>/\d+)?\s+(?P<count>\d+)(?:\s+[\d.]\S*(?:\s.*)?)?")
_RATE = re.compile(rf"(?P<rate>{_NUMBER})(?:/\S*)?")
_SIGNAL = re.compile(
    r"(?P<file>\S*[^\s\d]\S*)\s+(?P<coding>\d+)(?P<modifiers>(?:[x:+]\d+)*)(?P<rest>\s.*)?"
)
_CALIBRATION = re.compile(
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_NUMBER})\))?"
    # A unit should have no space, but one that has ends where the five integers begin.
    rf"(?:/(?P<unit>.*?(?=(?:{_INTEGER}){{5}})|\S*))?"
    rf"(?P<integers>(?:{_INTEGER}){{0,5}}))?(?P<name>\s.*)?"
)
_BITS = {"8": 8, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12}
_PACKED_BITS = {**_BITS, "310": 32 / 3, "311": 32 / 3}
_FLAC = ("508", "516", "524")
_NO_SAMPLES = "0"
_DEFAULT_RATE_HZ, _DEFAULT_GAIN, _DEFAULT_UNIT = 250.0, 200.0, "mV"
_BESIDE_RECORDS = re.compile(r"RECORDS|.*\.(?:atr|qrs|xws)")
"""A database's index, annotations and viewer settings, which hold no samples."""


@dataclass(frozen=True)
class _Signal:
    """A line of the header: value = (count - baseline) / gain."""

    file: str
    coding: str
    per_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: float
    unit: str
    first_count: int
    checksum: int
    name: str


def _lines(source: SourceFile) -> list[str]:
    stripped = (line[:500].strip() for line in source.text.head)
    return [line for line in stripped if line and not line.startswith("#")]


def _recognises(source: SourceFile) -> bool:
    lines = _lines(source)
    record = _RECORD.fullmatch(lines[0]) if len(lines) > 1 else None
    if record is None or record["segments"]:
        return record is not None and int(record["segments"][1:]) == len(lines) - 1
    first = _SIGNAL.fullmatch(lines[1])
    return bool(
        first
        and first["coding"] in (*_PACKED_BITS, *_FLAC, _NO_SAMPLES)
        and re.search(r"\.[A-Za-z]|/|^~$", first["file"])
    )


def _signals(source: SourceFile) -> list[_Signal]:
    """Those that have samples: none, in the two headers that describe a record of segments."""
    first, *rest = _lines(source)
    record = _RECORD.fullmatch(first)
    if record is None or record["segments"]:
        return []
    lines = [found for line in rest if (found := _SIGNAL.fullmatch(line))]
    if len(lines) < int(record["count"]):
        raise UnreadableFileError(
            f"The WFDB header is truncated: it lists {len(lines)} of {record['count']} signals."
        )
    signals = map(_signal, lines[: int(record["count"])])
    return [one for one in signals if one.coding != _NO_SAMPLES and one.file != "~"]


def _signal(line: re.Match[str]) -> _Signal:
    fields = _CALIBRATION.fullmatch(line["rest"] or "")
    if fields is None or (not fields["gain"] and re.match(r"\s*[-+.\d]", fields["name"] or "")):
        raise UnreadableFileError("The WFDB header is damaged: a signal's gain is not a number.")
    modifiers = {key: int(value) for key, value in re.findall(r"(\D)(\d+)", line["modifiers"])}
    integers = [int(one) for one in (fields["integers"] or "").split()]
    _, zero, first_count, checksum, *_ = *integers, 0, 0, 0, 0
    return _Signal(
        line["file"],
        line["coding"],
        modifiers.get("x") or 1,
        modifiers.get(":", 0),
        modifiers.get("+", 0),
        float(fields["gain"] or 0),
        float(fields["baseline"] or zero),
        re.sub("[µμ]", "u", fields["unit"] or _DEFAULT_UNIT),
        first_count if len(integers) > 2 else zero,
        checksum,
        fields["name"] or "",
    )


def _file_names(signals: Sequence[_Signal]) -> list[str]:
    return list(dict.fromkeys(signal.file for signal in signals))


def _companions(source: SourceFile, others: Sequence[SourceFile]) -> list[SourceFile]:
    names, found = _file_names(_signals(source)), []
    for name in names:
        if not re.fullmatch(r"[-\w.]{1,100}", name):
            raise UnreadableFileError(
                "The WFDB header names a path or address, which is never opened."
            )
        matching = [other for other in others if other.name.casefold() == name.casefold()]
        is_pair = len(names) == len(others) == 1 and not source.among_unrelated
        renamed = list(others) if is_pair and not others[0].text else []
        if not matching and not renamed:
            raise UnreadableFileError(
                f"The WFDB header needs its signal file {name}. Upload them together, or in a zip."
            )
        if not matching:
            message = "The signal file has another name than the WFDB header states."
            source.warnings.append(Notice("companion_assumed", message, "note"))
        found.append((matching or renamed)[0])
    return found + [other for other in others if _BESIDE_RECORDS.fullmatch(other.name)]


def _orphan(source: SourceFile) -> str | None:
    if source.name.casefold().endswith(".dat") and not known_format(source):
        return "The file may be a WFDB signal file. Upload it together with its .hea header."
    return None


def _read(source: SourceFile) -> Recording:
    if not (signals := _signals(source)):
        raise UnknownFormatError(
            "The WFDB header lists segments, or is their layout header, and has no samples of its "
            "own. Upload each segment's own header and signal file."
        )
    rate_hz, n_frames = _rate_and_length(source)
    channels = []
    for name, file in zip(_file_names(signals), source.companions, strict=False):
        stored = [signal for signal in signals if signal.file == name]
        for signal, counts in zip(stored, _counts(stored, n_frames, file), strict=True):
            total = counts.sum()
            comparable = n_frames and signal.checksum and not signal.skew and np.isfinite(total)
            if comparable and (int(total) - signal.checksum) % 65536:
                message = (
                    "The samples do not match the header's checksums: a file was changed or "
                    "damaged."
                )
                source.warnings.append(Notice("checksum_mismatch", message, "serious"))
            values = (counts - signal.baseline) / (signal.gain or _DEFAULT_GAIN)
            channels.append(Channel(signal.name, values, signal.unit, rate_hz * signal.per_frame))
    if not all(one.gain for one in signals) or b"uncalibrated" in source.text.data.lower():
        message = "The header marks the signals as uncalibrated: do not rely on their amplitudes."
        source.warnings.append(Notice("uncalibrated", message, "caution"))
    return Recording("wfdb", tuple(channels))


def _rate_and_length(source: SourceFile) -> tuple[float, int]:
    """Frames a second, and their number or 0. The time and date that follow may be malformed."""
    rate, length, *_ = *_lines(source)[0].split()[2:4], "", ""
    if not rate:
        message = f"The WFDB header states no rate; its default, {_DEFAULT_RATE_HZ:g} Hz, was used."
        source.warnings.append(Notice("rate_assumed", message, "caution"))
        return _DEFAULT_RATE_HZ, 0
    found = _RATE.fullmatch(rate)
    if found is None or not re.fullmatch(rf"{_NUMBER}|", length) or np.isinf(float(length or 0)):
        raise UnreadableFileError("The WFDB header is damaged: its rate or length is no number.")
    return float(found["rate"]), int(float(length or 0))


def _counts(signals: Sequence[_Signal], n_frames: int, file: SourceFile) -> list[FloatArray]:
    """The signals of one file, with NaN for the count that marks a missing sample."""
    import wfdb

    coding, offset = signals[0].coding, signals[0].byte_offset
    known = coding in (*_PACKED_BITS, *_FLAC) and all(one.coding == coding for one in signals)
    check_intact(known, "WFDB header", "the signals of a file are not in one known format")
    per_frame = sum(signal.per_frame for signal in signals)
    if bits := _PACKED_BITS.get(coding):
        check_complete(offset, file.size, "WFDB signal file")
        file.budget.check(abs(n_frames) * per_frame)
        n_frames = n_frames or int(8 * (file.size - offset) / (bits * per_frame))
        check_complete(offset + int(n_frames * per_frame * bits / 8), file.size, "WFDB signal file")
    check_intact(n_frames > 0, "WFDB record", "it has no length")
    file.budget.spend_samples((n_frames + max(signal.skew for signal in signals)) * per_frame)
    folder = Path(tempfile.mkdtemp(dir=file.scratch))
    shutil.copyfile(file.path, folder / "record.dat")
    lines = [f"record {len(signals)} 1 {n_frames}\n"] + [
        f"record.dat {coding}x{one.per_frame}:{one.skew}+{offset} 1(0)/mV 0 0 {one.first_count} "
        f"0 0 signal{number}\n"
        for number, one in enumerate(signals)
    ]
    (folder / "record.hea").write_text("".join(lines), "ascii")
    return list(wfdb.rdrecord(str(folder / "record"), smooth_frames=False).e_p_signal)


FORMAT = Format("a WFDB record", _recognises, _read, _companions, _orphan)
