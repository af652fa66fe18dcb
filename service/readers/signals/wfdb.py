"""PhysioNet's WFDB: a header, and the signal files that it names.

The library is shown a copy of the header in which every file name is one of our own, so that no
header can make it open another path or address.
"""

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.limits import check_complete
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.source import SourceFile

_RECORD = re.compile(r"[-\w.]+(?P<segments>/\d+)?\s+(?P<count>\d+)(?:\s+[\d.]\S*(?:\s.*)?)?")
_SIGNAL = re.compile(r"(?P<file>\S*[^\s\d]\S*)\s+(?P<rest>(?P<format>\d+)(?:[x:+]\d+)*(?:\s.*)?)")
_BITS = {
    "8": 8,
    "16": 16,
    "24": 24,
    "32": 32,
    "61": 16,
    "80": 8,
    "160": 16,
    "212": 12,
    "310": 32 / 3,
    "311": 32 / 3,
}
_BESIDE_RECORDS = re.compile(r"RECORDS|.*\.(?:atr|qrs|xws)")
"""A database's index, annotations and viewer settings, which hold no samples."""
_FLAC = ("508", "516", "524")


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
        first and first["format"] in (*_BITS, *_FLAC) and re.search(r"\.[A-Za-z]|/", first["file"])
    )


def _signals(source: SourceFile) -> list[re.Match[str]]:
    first, *rest = _lines(source)
    record = _RECORD.fullmatch(first)
    if record is None or record["segments"]:
        raise UnknownFormatError(
            "The WFDB header lists segments. Upload each segment's own header and signal file."
        )
    signals = [found for line in rest if (found := _SIGNAL.fullmatch(line))]
    if len(signals) < int(record["count"]):
        raise UnreadableFileError(
            f"The WFDB header is truncated: it lists {len(signals)} of {record['count']} signals."
        )
    return signals[: int(record["count"])]


def _file_names(source: SourceFile) -> list[str]:
    return list(dict.fromkeys(signal["file"] for signal in _signals(source)))


def _companions(source: SourceFile, others: Sequence[SourceFile]) -> list[SourceFile]:
    if re.match(r"\S+/", _lines(source)[0]):
        return []
    names, found = _file_names(source), []
    for name in names:
        if not re.fullmatch(r"[-\w.]{1,100}", name):
            raise UnreadableFileError(
                "The WFDB header names a path or address, which is never opened."
            )
        matching = [other for other in others if other.name.casefold() == name.casefold()]
        renamed = list(others) if len(names) == len(others) == 1 and not others[0].text else []
        if not matching and not renamed:
            raise UnreadableFileError(
                f"The WFDB header needs its signal file {name}. Upload them together, or in a zip."
            )
        if not matching:
            message = "The signal file has another name than the WFDB header states."
            source.warnings.append(Notice("companion_assumed", message, "note"))
        found.append((matching or renamed)[0])
    return found + [other for other in others if _BESIDE_RECORDS.fullmatch(other.name)]


def _signal_files(source: SourceFile) -> Sequence[SourceFile]:
    return source.companions[: len(_file_names(source))]


def _orphan(source: SourceFile) -> str | None:
    if source.name.casefold().endswith(".dat"):
        return "The file may be a WFDB signal file. Upload it together with its .hea header."
    return None


def _read(source: SourceFile) -> Recording:
    import wfdb

    names = _file_names(source)
    folder = Path(tempfile.mkdtemp(dir=source.scratch))
    for index, companion in enumerate(_signal_files(source)):
        shutil.copyfile(companion.path, folder / f"{index}.dat")
    # The count, rate and length only: the time and date that follow may be malformed.
    lines = [" ".join(["record", *_lines(source)[0].split()[1:4]])]
    lines += [f"{names.index(one['file'])}.dat {one['rest']}" for one in _signals(source)]
    # The library drops what is not ASCII, which would turn µV into V.
    header = re.sub(r"[^ -~\t\n]", "_", re.sub("[µμ]", "u", "\n".join(lines)))
    (folder / "record.hea").write_text(header + "\n", "ascii")
    stated = wfdb.rdheader(str(folder / "record"))
    _check_sizes(stated, source)
    record = wfdb.rdrecord(str(folder / "record"), smooth_frames=False)
    _note_checksums_and_gain(stated, record.e_p_signal, source)
    channels = (
        Channel(
            record.sig_name[at], values, record.units[at], record.fs * stated.samps_per_frame[at]
        )
        for at, values in enumerate(record.e_p_signal)
    )
    return Recording("wfdb", tuple(channels))


def _check_sizes(header: Any, source: SourceFile) -> None:
    for index, companion in enumerate(_signal_files(source)):
        signals = [at for at, name in enumerate(header.file_name) if name == f"{index}.dat"]
        per_frame = sum(header.samps_per_frame[at] for at in signals)
        bits = _BITS.get(header.fmt[signals[0]], 0)
        n_frames = header.sig_len or int(8 * companion.size / (bits * per_frame))
        size = (header.byte_offset[signals[0]] or 0) + int(n_frames * per_frame * bits / 8)
        check_complete(size, companion.size, "WFDB signal file")
        skew = max(header.skew[at] or 0 for at in signals)
        source.budget.spend_samples((n_frames + skew) * per_frame)


def _fails_checksum(header: Any, index: int, values: FloatArray) -> bool:
    total = np.round(values * header.adc_gain[index] + header.baseline[index]).sum()
    comparable = header.checksum[index] and not header.skew[index] and np.isfinite(total)
    return bool(comparable and (total - header.checksum[index]) % 65536)


def _note_checksums_and_gain(header: Any, signals: list[FloatArray], source: SourceFile) -> None:
    if any(_fails_checksum(header, index, values) for index, values in enumerate(signals)):
        message = "The samples do not match the header's checksums: a file was changed or damaged."
        source.warnings.append(Notice("checksum_mismatch", message, "serious"))
    without_gain = any(not re.match(r"\S+\s+-?[0.]*[1-9]", one["rest"]) for one in _signals(source))
    if without_gain or b"uncalibrated" in source.text.data.lower():
        message = "The header marks the signals as uncalibrated: do not rely on their amplitudes."
        source.warnings.append(Notice("uncalibrated", message, "caution"))


FORMAT = Format("a WFDB record", _recognises, _read, _companions, _orphan)
