"""MAT files of level 5, which MATLAB writes as -v6 and -v7.

SciPy's reader trusts the sizes and type codes in the file: a damaged one can crash the process,
and a small one can inflate without bound. This one checks each before using it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from service.readers.limits import Budget, check_complete
from service.readers.mat.characters import as_text
from service.readers.recording import UnreadableFileError
from service.readers.source import Source

_HEADER_BYTES = 128
_STORED_AS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    17: "u2",
    18: "u4",
}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHARACTERS, _SPARSE = 1, 2, 4, 5
_NUMERIC = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))
_COMPLEX_FLAG = 0x800
_BYTES_PER_VALUE = 200
_DEEPEST = 32
_PIECE_BYTES = 2048

Element = tuple[int, memoryview]


def is_version5(head: bytes) -> bool:
    return head[124:_HEADER_BYTES] in (b"\x00\x01IM", b"\x01\x00MI")


def load_version5(source: Source) -> dict[str, Any]:
    check_complete(_HEADER_BYTES, source.size, "MAT file")
    parser = _Parser("<" if source.head[126:128] == b"IM" else ">", source.budget)
    variables = {}
    for kind, data in parser.elements(memoryview(source.path.read_bytes())[_HEADER_BYTES:]):
        if kind == _COMPRESSED:
            kind, data = next(parser.elements(_inflate(data, source.budget)))
        if kind != _MATRIX:
            raise UnreadableFileError("The MAT file is damaged: it holds an unknown element.")
        name, value = parser.matrix(data, 0)
        if name:
            variables[name] = value
    return variables


def _inflate(data: memoryview, budget: Budget) -> memoryview:
    inflater = zlib.decompressobj()
    result = bytearray()
    for start in range(0, len(data), _PIECE_BYTES):
        result += inflater.decompress(data[start : start + _PIECE_BYTES])
        budget.check(len(result))
    if not inflater.eof:
        raise UnreadableFileError("The MAT file is truncated within a compressed variable.")
    return memoryview(result)


class _Parser:
    def __init__(self, order: str, budget: Budget) -> None:
        self.order = order
        self.budget = budget

    def elements(self, data: memoryview) -> Iterator[Element]:
        """Each is a type, a size and its bytes; up to four bytes are packed into the tag."""
        position = 0
        while position < len(data):
            check_complete(position + 8, len(data), "MAT file")
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            position += 8
            if kind >> 16:
                yield kind & 0xFFFF, data[position - 4 : position][: kind >> 16]
                continue
            check_complete(position + size, len(data), "MAT file")
            yield kind, data[position : position + size]
            position += size if kind == _COMPRESSED else size + -size % 8

    def numbers(self, element: Element) -> np.ndarray:
        return np.frombuffer(element[1], self.order + _STORED_AS[element[0]])

    def matrix(self, data: memoryview, depth: int) -> tuple[str, Any]:
        self.budget.spend(_BYTES_PER_VALUE)
        if not data:
            return "", np.empty((0, 0))
        parts = self.elements(data)
        flags = int(self.numbers(next(parts))[0])
        category = flags & 0xFF
        if depth > _DEEPEST or category not in (_CELL, _STRUCT, _CHARACTERS, _SPARSE, *_NUMERIC):
            return "", None
        shape = tuple(self.numbers(next(parts))[:32].tolist())
        name = bytes(next(parts)[1]).decode("latin-1")
        if category == _CELL:
            return name, [self.matrix(part, depth + 1)[1] for _, part in parts]
        if category == _STRUCT:
            return name, self._struct(parts, math.prod(shape), depth)
        self.budget.spend_samples(math.prod(shape))
        if category == _CHARACTERS:
            return name, self._text(next(parts), shape)
        if category == _SPARSE:
            return name, self._sparse(parts, shape)
        values = self.numbers(next(parts)).astype(_NUMERIC[category])
        if flags & _COMPLEX_FLAG:
            values = values + 1j * self.numbers(next(parts))
        return name, values.reshape(shape, order="F")

    def _struct(self, parts: Iterator[Element], count: int, depth: int) -> Any:
        width = int(self.numbers(next(parts))[0])
        packed = bytes(next(parts)[1])
        self.budget.spend(_BYTES_PER_VALUE * (count + len(packed) // max(width, 1)))
        starts = range(0, len(packed), max(width, 1))
        names = [packed[at : at + width].partition(b"\0")[0].decode("latin-1") for at in starts]
        if not names:
            return {}
        items = [
            {name: self.matrix(next(parts)[1], depth + 1)[1] for name in names}
            for _ in range(count)
        ]
        return items[0] if count == 1 else items

    def _text(self, element: Element, shape: tuple[int, ...]) -> str | list[str]:
        if element[0] == _UTF8:
            codes = np.frombuffer(
                bytes(element[1]).decode(errors="replace").encode("utf-32-le"), "<u4"
            )
        else:
            codes = self.numbers(element)
        fits = codes.size == math.prod(shape)
        return as_text(codes.reshape(shape if fits else (1, -1), order="F")) if codes.size else ""

    def _sparse(self, parts: Iterator[Element], shape: tuple[int, ...]) -> np.ndarray:
        rows, starts = self.numbers(next(parts)), self.numbers(next(parts))
        count, stored = int(starts[-1]), next(parts)
        # A logical matrix is tagged as doubles but holds bytes.
        values = self.numbers((2, stored[1]) if len(stored[1]) == count else stored)
        dense = np.zeros(shape)
        columns = np.searchsorted(starts, np.arange(len(rows[:count])), side="right") - 1
        dense[rows[:count], columns] = values[:count]
        return dense
