"""The stored form of a request or result: JSON, with its long traces taken out as binary arrays.

The bytes are the length of a JSON header (8 bytes, little-endian), the header, and the arrays as
little-endian doubles. The header holds the `document`, with null in place of each array, and
`arrays`: the path and length of each, in order.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np
import orjson

Document = dict[str, Any]
Path = list[str | int]

_LONG = 64
_NESTED = (dict, list)
_DOUBLE = np.dtype("<f8")
# The names of a row's columns are a subclass of str, which counts as a non-string key.
_JSON_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z | orjson.OPT_NON_STR_KEYS


def replace_traces(node: Any, replace: Callable[[Path, list[float]], Any]) -> Any:
    """A copy of `node` in which each long list of floats is what `replace` makes of it."""

    def visit(node: Any, path: Path) -> Any:
        if isinstance(node, dict):
            return {
                key: visit(value, [*path, key]) if isinstance(value, _NESTED) else value
                for key, value in node.items()
            }
        if len(node) >= _LONG and set(map(type, node)) == {float}:
            return replace(path, node)
        return [
            visit(item, [*path, index]) if isinstance(item, _NESTED) else item
            for index, item in enumerate(node)
        ]

    return visit(node, [])


def pack(document: Document) -> bytes:
    places: list[tuple[Path, int]] = []
    arrays: list[bytes] = []

    def take(path: Path, trace: list[float]) -> None:
        places.append((path, len(trace)))
        arrays.append(np.array(trace, dtype=_DOUBLE).tobytes())

    return _join({"document": replace_traces(document, take), "arrays": places}, arrays)


def extend(packed: bytes, more: Document) -> bytes:
    """Add fields that hold no traces to a packed document, without unpacking its arrays."""
    header, offset = _header(packed)
    header["document"] |= more
    return _join(header, [memoryview(packed)[offset:]])


def unpack(data: bytes | bytearray, *, as_lists: bool = False) -> Document:
    """The document again. Its traces are NumPy arrays, which `to_json` writes, or lists."""
    header, offset = _header(data)
    document: Document = header["document"]
    for path, length in header["arrays"]:
        trace = np.frombuffer(data, _DOUBLE, length, offset)
        reduce(getitem, path[:-1], document)[path[-1]] = trace.tolist() if as_lists else trace
        offset += trace.nbytes
    return document


def unpack_counted(start: bytes | bytearray) -> Document:
    """The document from its first `header_bytes`, with each trace only `counted`."""
    header, _ = _header(start)
    document: Document = header["document"]
    for path, length in header["arrays"]:
        reduce(getitem, path[:-1], document)[path[-1]] = counted(length)
    return document


def counted(length: int) -> Document:
    """What stands for a trace that is left out."""
    return {"n_values": length}


def header_bytes(start: bytes | bytearray) -> int:
    return 8 + int.from_bytes(start[:8], "little")


def to_json(content: Any) -> bytes:
    """JSON with NumPy arrays as lists, NaN as null and times in UTC."""
    return orjson.dumps(content, option=_JSON_OPTIONS)


def _join(header: Document, arrays: Sequence[bytes | memoryview]) -> bytes:
    text = to_json(header)
    text += b" " * (-len(text) % _DOUBLE.itemsize)  # Keeps the arrays aligned.
    return b"".join([len(text).to_bytes(8, "little"), text, *arrays])


def _header(data: bytes | bytearray) -> tuple[Document, int]:
    """The header, and where the arrays start."""
    offset = header_bytes(data)
    return orjson.loads(data[8:offset]), offset
