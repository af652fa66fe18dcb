"""NumPy's NPY and NPZ. Arrays of Python objects are pickles, and are never loaded."""

import math
import zipfile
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
    with zipfile.ZipFile(source.path) as archive:
        return all(name.endswith(".npy") for name in archive.namelist())


def _read(source: SourceFile) -> Recording:
    if source.head.startswith(b"PK"):
        with zipfile.ZipFile(source.path) as archive:
            arrays = {}
            for member in archive.infolist():
                with archive.open(member) as file:
                    arrays[member.filename.removesuffix(".npy")] = _load(
                        file, member.file_size, source
                    )
    else:
        with source.path.open("rb") as file:
            arrays = {"channel": _load(file, source.size, source)}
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
