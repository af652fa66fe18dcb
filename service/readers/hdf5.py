"""HDF5 files, read so that none can reach outside itself."""

import math
import mmap
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from service.readers.limits import Budget, check_complete, check_intact
from service.readers.recording import UnreadableFileError
from service.readers.source import SourceFile

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAP = b"GCOL\x01\0\0\0"
_HEAP_HEADER_BYTES = 16
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_BYTES_PER_OBJECT = 4096
_DEEPEST = 16
_MOST_TEXTS = 100_000
_LINKS_OUT = "The HDF5 file links to another file, which is never opened."


def is_hdf5(source: SourceFile) -> bool:
    return any(source.head.startswith(_SIGNATURE, start) for start in (0, 512, 1024, 2048))


@contextmanager
def open_hdf5(source: SourceFile) -> Iterator[Any]:
    import h5py

    _check_heaps(source)
    # Through a file object, the library has no path from which to follow a link.
    with source.path.open("rb") as stream, h5py.File(stream, "r") as file:
        yield file


def _check_heaps(source: SourceFile) -> None:
    """Strings lie in heaps, and the library loops for ever over one whose sizes are damaged."""
    with (
        source.path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
    ):
        start = -1
        while (start := data.find(_HEAP, start + 1)) >= 0:
            end = start + int.from_bytes(data[start + 8 : start + 16], "little")
            check_complete(end, source.size, "HDF5 file")
            position = start + _HEAP_HEADER_BYTES
            while position + _HEAP_HEADER_BYTES <= end:
                index, size = struct.unpack_from("<H6xQ", data, position)
                # Object 0 is the free space, whose size counts its own header.
                step = _HEAP_HEADER_BYTES + size + -size % 8 if index else size
                if step < _HEAP_HEADER_BYTES or position + step > end:
                    raise UnreadableFileError("The HDF5 file is damaged: its strings overlap.")
                position += step


def _is_ragged(stored: Any) -> bool:
    """Sequences of varying length are no signals, and reading damaged ones crashes the library."""
    import h5py

    kind = stored.get_type()
    return kind.get_class() != h5py.h5t.STRING and bool(kind.detect_class(h5py.h5t.VLEN))


def is_group(node: Any) -> bool:
    return hasattr(node, "keys")


def members(group: Any, budget: Budget) -> dict[str, Any]:
    """The groups and datasets stored in a group. Links to elsewhere are not followed."""
    import h5py

    budget.spend(_BYTES_PER_OBJECT * len(group))
    links = {name: group.get(name, getlink=True) for name in group}
    if any(isinstance(link, h5py.ExternalLink) for link in links.values()):
        raise UnreadableFileError(_LINKS_OUT)
    stored = {
        str(name): group[name] for name, link in links.items() if isinstance(link, h5py.HardLink)
    }
    return {name: node for name, node in stored.items() if not isinstance(node, h5py.Datatype)}


def soft_link(group: Any, name: str) -> str | None:
    """The path, within the file, that a member of a group points to."""
    import h5py

    link = group.get(name, getlink=True)
    return str(link.path) if isinstance(link, h5py.SoftLink) else None


def linked(group: Any, path: str, depth: int = 0) -> Any:
    """What lies at a path, or None. Links are followed a step at a time, and within the file."""
    import h5py

    check_depth(depth)
    node = group.file if path.startswith("/") else group
    for name in filter(None, path.split("/")):
        link = node.get(name, getlink=True) if is_group(node) else None
        if isinstance(link, h5py.ExternalLink):
            raise UnreadableFileError(_LINKS_OUT)
        if link is None:
            return None
        node = linked(node, link.path, depth + 1) if isinstance(link, h5py.SoftLink) else node[name]
    return None if isinstance(node, h5py.Datatype) else node


def check_contained(source: SourceFile) -> None:
    """Before a library opens the file by its path: nothing in it leads outside, or is too large."""
    import h5py

    budget = Budget(source.budget.max_bytes)
    with open_hdf5(source) as file:
        waiting, seen = [file], set()
        while waiting:
            if (node := waiting.pop()).id in seen or isinstance(node, h5py.Datatype):
                continue
            seen.add(node.id)
            arrays = [np.asarray(node.attrs[key]) for key in _plain_keys(node)]
            if is_group(node):
                waiting += members(node, budget).values()
            else:
                arrays.append(contents(node, budget))
            items = (item for array in arrays if array.dtype == object for item in array.flat)
            references = [item for item in items if isinstance(item, h5py.Reference) and item]
            budget.spend(_BYTES_PER_OBJECT * len(references))
            waiting += [file[reference] for reference in references]


def contents(dataset: Any, budget: Budget) -> np.ndarray:
    check_intact(not is_group(dataset), "HDF5 file", "a group stands in place of an array")
    plan = dataset.id.get_create_plist()
    if dataset.is_virtual or plan.get_external_count():
        raise UnreadableFileError(
            "The HDF5 file keeps data in another file, which is never opened."
        )
    if any(
        plan.get_filter(index)[0] not in _BUILT_IN_FILTERS for index in range(plan.get_nfilters())
    ):
        raise UnreadableFileError("The HDF5 file is compressed by a plug-in. Save it with gzip.")
    if dataset.shape is None or _is_ragged(dataset.id):
        return np.empty(0)
    item_size = max(8, dataset.dtype.itemsize)
    budget.check(math.prod(dataset.chunks or ()) * dataset.dtype.itemsize)
    budget.spend(math.prod(dataset.shape) * item_size)
    return np.asarray(dataset[()])


def check_depth(depth: int) -> None:
    if depth > _DEEPEST:
        raise UnreadableFileError(
            f"The file's contents nest more than {_DEEPEST} deep, or in a ring."
        )


def _plain_keys(node: Any) -> list[str]:
    return [key for key in node.attrs if not _is_ragged(node.attrs.get_id(key))]


def plain_attributes(node: Any) -> dict[str, Any]:
    return {str(key): plain(np.asarray(node.attrs[key])) for key in _plain_keys(node)}


def plain(array: np.ndarray) -> Any:
    """Numbers stay an array; text becomes a string or a list of them; records become a dict."""
    if array.dtype.names:
        return {name: plain(array[name]) for name in array.dtype.names}
    if array.dtype.kind not in "SUO":
        return array
    if array.size > _MOST_TEXTS:
        return None
    items = (one.decode(errors="replace") if isinstance(one, bytes) else one for one in array.flat)
    texts = [str(item) for item in items if isinstance(item, str)]
    return texts[0] if len(texts) == 1 else texts
