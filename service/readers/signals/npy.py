"""NumPy's NPY and NPZ. Arrays of Python objects are pickles, and are never loaded."""

import math
import zipfile
from collections.abc import Collection
from typing import IO, Any

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.hdf5 import plain
from service.readers.limits import check_complete
from service.readers.recording import Recording, UnreadableFileError
from service.readers.signals.arrays import array_channels
from service.readers.source import SourceFile


def _recognises(source: SourceFile) -> bool:
    if not source.head.startswith(b"PK\x03\x04"):
        return source.head.startswith(np.lib.format.MAGIC_PREFIX)
    return bool(array_names(source))


def array_names(source: SourceFile) -> list[str]:
    """The names in an NPZ file; none for any other file."""
    if not source.head.startswith(b"PK\x03\x04"):
        return []
    with zipfile.ZipFile(source.path) as archive:
        names = archive.namelist()
    is_npz = all(name.endswith(".npy") for name in names)
    return [name.removesuffix(".npy") for name in names] if is_npz else []


def load_arrays(source: SourceFile, wanted: Collection[str] | None = None) -> dict[str, Any]:
    """An NPZ file's arrays, or those `wanted`; an NPY file's as `channel`. A pickle is None."""
    if not source.head.startswith(b"PK"):
        with source.path.open("rb") as file:
            return {"channel": _load(file, source.size, source)}
    arrays = {}
    with zipfile.ZipFile(source.path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if wanted is None or name in wanted:
                with archive.open(member) as packed:
                    arrays[name] = _load(packed, member.file_size, source)
    return arrays


def _read(source: SourceFile) -> Recording:
    arrays = load_arrays(source)
    pickled = [name for name, array in arrays.items() if array is None]
    if len(pickled) == len(arrays):
        raise UnreadableFileError(
            "The NumPy file holds pickled Python objects, which could run code and are never "
            "loaded. Save arrays of numbers."
        )
    if pickled:
        message = f"{len(pickled)} array(s) of pickled Python objects were not loaded."
        source.warnings.append(Notice("parts_skipped", message, "note"))
    if list(arrays) == ["channel"] and isinstance(arrays["channel"], dict):
        arrays = arrays["channel"]
    return Recording("numpy", array_channels(arrays, source))


def _load(file: IO[bytes], size: int, source: SourceFile) -> Any:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        return None
    check_complete(file.tell() + math.prod(shape) * dtype.itemsize, size, "NumPy file")
    source.budget.spend(math.prod(shape) * max(8, dtype.itemsize))
    file.seek(0)
    return plain(np.lib.format.read_array(file, allow_pickle=False))


FORMAT = Format("a NumPy file", _recognises, _read)
