"""openhdemg's modules: a folder with `manifest.json`, which describes bare arrays in `files/`."""

import hashlib
import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.discharges.openhdemg import recording_of
from service.readers.discharges.times import usable_rate_hz
from service.readers.limits import check_complete, check_count, check_intact
from service.readers.recording import Recording, UnreadableFileError
from service.readers.source import SourceFile

_WHAT = "openhdemg module"
_NUMBER_TYPE = re.compile(r"[<>|](?:[iu][1248]|f[248])")


def _recognises(source: SourceFile) -> bool:
    data = source.text.data
    is_object = data[:100].lstrip().startswith(b"{")
    return is_object and all(key in data for key in (b'"FSAMP"', b'"data_type"', b'"_metadata"'))


def _entries(source: SourceFile) -> dict[str, dict[str, Any]]:
    source.budget.check_json(source.text.data)
    manifest = json.loads(source.text.data)
    return {key: entry for key, entry in manifest.items() if isinstance(entry, dict)}


def _companions(source: SourceFile, others: Sequence[SourceFile]) -> list[SourceFile]:
    found = (_file_of(entry, source, others) for entry in _entries(source).values())
    return [file for file in found if file]


def _file_of(
    entry: dict[str, Any], manifest: SourceFile, others: Sequence[SourceFile]
) -> SourceFile | None:
    """In the manifest's own folder, since every module names its files alike. Gzip is undone."""
    name = re.split(r"[/\\]", str(entry.get("data_file_path")))[-1].removesuffix(".gz")
    folders = [manifest.folder + below for below in ("files/", "files\\", "")]
    return next((one for one in others if one.name == name and one.folder in folders), None)


def _read(source: SourceFile) -> Recording:
    entries = _entries(source)
    stated_hz = usable_rate_hz(entries.get("FSAMP", {}).get("value"))
    signals = [_frame(entries.get(key, {}), key, source) for key in ("RAW_SIGNAL", "REF_SIGNAL")]
    pulses = _pulses(entries["MUPULSES"], source) if "MUPULSES" in entries else []
    return recording_of(signals[0], signals[1], pulses, stated_hz, source)


def _pulses(entry: dict[str, Any], source: SourceFile) -> list[FloatArray]:
    lengths, offsets, types = (_list(entry, key) for key in ("lengths", "offsets", "endian_dtypes"))
    check_intact(len(lengths) == len(offsets) == len(types), _WHAT, "MUPULSES is ill described")
    check_count(len(lengths), "motor units")
    if not any(lengths):
        return [np.empty(0) for _ in lengths]
    if (data := _contents(entry, source)) is None:
        raise UnreadableFileError(
            "The openhdemg module lacks files/MUPULSES.bin. Send its whole folder as a zip."
        )
    return [
        _array(data, dtype, [length], offset, source)
        for dtype, length, offset in zip(types, lengths, offsets, strict=True)
    ]


def _frame(entry: dict[str, Any], key: str, source: SourceFile) -> list[tuple[str, FloatArray]]:
    """The columns of a pandas table, which is saved row by row."""
    if "data_file_path" not in entry:
        return []
    if (data := _contents(entry, source)) is None:
        message = f"The module's {key} was not in the upload, so those channels are absent."
        source.warnings.append(Notice("parts_skipped", message, "note"))
        return []
    names, shape = _list(entry, "columns"), _list(entry, "shape")
    fits = len(shape) == 2 and shape[1] == len(names) > 0 and entry.get("order", "C") == "C"
    check_intact(fits, _WHAT, f"the shape of {key} does not fit its columns")
    check_count(len(names))
    rows = _array(data, entry.get("endian_dtype"), shape, 0, source)
    check_intact(
        rows.size * int(entry["endian_dtype"][2]) == len(data), _WHAT, f"{key} is too long"
    )
    return list(zip(map(str, names), rows.T, strict=True))


def _contents(entry: dict[str, Any], source: SourceFile) -> bytes | None:
    """The checksum of a compressed file is not needed: gzip has checked its own."""
    if (file := _file_of(entry, source, source.companions)) is None:
        return None
    source.budget.check(file.size)
    data = file.path.read_bytes()
    if entry.get("checksum") and not entry.get("compression"):
        matches = f"sha256:{hashlib.sha256(data).hexdigest()}" == entry["checksum"]
        check_intact(matches, _WHAT, "a file does not match its checksum")
    return data


def _list(entry: dict[str, Any], key: str) -> list[Any]:
    check_intact(isinstance(entry.get(key), list), _WHAT, f"its manifest lacks a list of {key}")
    return list(entry[key])


def _array(
    data: bytes, dtype: Any, shape: list[Any], offset: Any, source: SourceFile
) -> FloatArray:
    are_sizes = all(type(one) is int and one >= 0 for one in (*shape, offset))
    is_number = isinstance(dtype, str) and _NUMBER_TYPE.fullmatch(dtype)
    check_intact(are_sizes and is_number, _WHAT, "an array is not described as one of numbers")
    count = math.prod(shape)
    check_complete(offset + count * np.dtype(dtype).itemsize, len(data), _WHAT)
    source.budget.spend_samples(count)
    return np.frombuffer(data, dtype, count, offset).astype(np.float64).reshape(shape)


OPENHDEMG_MODULE = Format("an openhdemg module", _recognises, _read, _companions)
