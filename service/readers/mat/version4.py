"""MAT files of level 4, which some instruments still write: bare matrices, one after another."""

import re
import struct
from typing import Any

import numpy as np

from service.readers.limits import check_complete, check_count
from service.readers.mat.characters import as_text
from service.readers.recording import UnreadableFileError
from service.readers.source import Source

_HEADER_BYTES = 20
_STORED_AS = ("f8", "f4", "i4", "i2", "u2", "u1")
_NUMBERS, _TEXT = 0, 1


def is_version4(head: bytes) -> bool:
    return _byte_order(head) is not None


def load_version4(source: Source) -> dict[str, Any]:
    data, position = source.path.read_bytes(), 0
    variables: dict[str, Any] = {}
    while position < len(data):
        order = _byte_order(data[position : position + 128])
        if order is None:
            raise UnreadableFileError("The MAT file is truncated or damaged.")
        code, n_rows, n_columns, imaginary, length = struct.unpack_from(
            f"{order}5I", data, position
        )
        start = position + _HEADER_BYTES + length
        name = data[position + _HEADER_BYTES : start - 1].decode()
        stored = np.dtype(order + _STORED_AS[code // 10 % 10])
        position = start + n_rows * n_columns * stored.itemsize * (1 + imaginary)
        check_complete(position, len(data), "MAT file")
        source.budget.spend_samples(max(n_rows, 1) * n_columns)
        values = np.frombuffer(data, stored, n_rows * n_columns, start).reshape(n_columns, n_rows).T
        is_real = code % 10 == _NUMBERS and not imaginary
        variables[name] = as_text(values) if code % 10 == _TEXT else values if is_real else None
        check_count(len(variables), "variables")
    return variables


def _byte_order(start: bytes) -> str | None:
    """There is no signature: only a plausible type code, followed by a variable's name."""
    for order, thousands in (("<", 0), (">", 1000)):
        code, _, _, imaginary, length = struct.unpack_from(f"{order}5I", start.ljust(_HEADER_BYTES))
        name = start[_HEADER_BYTES : _HEADER_BYTES + length]
        if 0 <= code - thousands <= 52 and imaginary <= 1 and re.fullmatch(rb"[A-Za-z]\w*\0", name):
            return order
    return None
