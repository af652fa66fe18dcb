"""MATLAB files of every version, as plain Python values.

A numeric or logical array keeps its type and MATLAB's shape (two dimensions or more). Text is a
`str`, or a list of them for several rows. A cell array is a list in MATLAB's column order, a
struct is a dict, and a struct array is a list of dicts. Tables, strings and times are turned
into these by `mat_objects.py`; other objects and handles are None.

Versions 4 to 7 are read by SciPy, which trusts the sizes and type codes in a file: a damaged one
can exhaust or crash the process. The server therefore reads files only in a worker process with a
memory cap. Version 7.3 is HDF5, with every array's dimensions reversed.
"""

import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from service.readers.hdf5 import (
    check_depth,
    contents,
    is_group,
    is_hdf5,
    members,
    open_hdf5,
    plain_attributes,
)
from service.readers.limits import Budget, check_complete, check_count, check_intact
from service.readers.source import SourceFile

_VERSION4_HEADER_BYTES = 20
_VERSION5_HEADER_BYTES = 128
_SUBSYSTEM_OFFSET = slice(116, 124)
_TAG_BYTES = 8
_COMPRESSED = 15
"""The type code miCOMPRESSED."""
_PIECE_BYTES = 2048
"""Deflate packs about 1,000 to 1 at most, so a piece inflates to about 2 MB at most."""
_BYTES_PER_VALUE = 200
_BYTES_PER_REFERENCE = 4096
_DEEPEST = 32
"""Cells and structs nested more deeply hold no recording, and are passed over."""


class Cells(list[Any]):
    """A cell array in MATLAB's column order, which remembers its number of rows."""

    def __init__(self, cells: Iterable[Any], n_rows: int) -> None:
        super().__init__(cells)
        self.n_rows = n_rows


def is_mat(source: SourceFile) -> bool:
    """Whether the file begins as a MAT file of any version does."""
    named = re.match(rb"MATLAB \d\.\d MAT-file", source.head)
    return bool(named) or _is_version5(source.head) or _is_version4(source.head)


def load_mat(source: SourceFile) -> dict[str, Any]:
    """The file's variables. They are loaded once, however many formats ask."""
    if "mat" not in source.cache:
        loaded = _load_hdf5(source) if is_hdf5(source) else _load_with_scipy(source)
        if _has_objects(source):
            # Imported here because it needs the signal readers' vocabulary, and they need this.
            from service.readers.mat_objects import with_objects

            loaded = with_objects(loaded, source)
        source.cache["mat"] = {name: value for name, value in loaded.items() if value is not None}
    variables: dict[str, Any] = source.cache["mat"]
    return variables


def texts(value: Any) -> list[str]:
    """The strings of a character matrix or of a cell array of text; none for anything else."""
    items = value if isinstance(value, list) else [value]
    return [item.strip() for item in items] if all(isinstance(item, str) for item in items) else []


def real_array(variables: Any, name: str, *, size: int | None = None) -> np.ndarray:
    """A variable or field in which a vendor's layout keeps real numbers, `size` of them if given.

    Raises `UnreadableFileError` if it is absent or holds anything else. The message quotes `name`,
    which must therefore be the layout's and not the file's.
    """
    value = variables.get(name) if isinstance(variables, dict) else None
    is_real = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    check_intact(is_real, "MAT file", f"{name} is not an array of real numbers")
    array = np.asarray(value)
    check_intact(size in (None, array.size), "MAT file", f"{name} does not hold {size} number(s)")
    return array


def _is_version4(head: bytes) -> bool:
    """There is no signature: only a plausible type code, followed by a variable's name."""
    start = head.ljust(_VERSION4_HEADER_BYTES)
    for order, thousands in (("<", 0), (">", 1000)):
        code, _, _, imaginary, length = struct.unpack_from(f"{order}5I", start)
        name = start[_VERSION4_HEADER_BYTES:][:length]
        if 0 <= code - thousands <= 52 and imaginary <= 1 and re.fullmatch(rb"[A-Za-z]\w*\0", name):
            return True
    return False


def _is_version5(head: bytes) -> bool:
    return head[124:_VERSION5_HEADER_BYTES] in (b"\x00\x01IM", b"\x01\x00MI")


def _has_objects(source: SourceFile) -> bool:
    """The properties of all objects are kept together, in what MATLAB calls the subsystem."""
    if is_hdf5(source):
        with open_hdf5(source) as file:
            return "#subsystem#" in set(file)
    return _is_version5(source.head) and bool(source.head[_SUBSYSTEM_OFFSET].strip(b" \0"))


def _load_with_scipy(source: SourceFile) -> dict[str, Any]:
    from scipy.io import loadmat

    options: dict[str, Any] = {"appendmat": False, "chars_as_strings": False, "spmatrix": False}
    if not _is_version4(source.head):
        order = "<" if source.head[126:_VERSION5_HEADER_BYTES] == b"IM" else ">"
        _check_unpacked_size(source, order)
        # By default SciPy drops the high byte of each character, and so loses µ and Ω.
        options["uint16_codec"] = "utf-16-le" if order == "<" else "utf-16-be"
    # MATLAB stores whole doubles as integers, which the vendors' layouts would take for counts.
    # `mat_dtype` restores their class, but casts complex numbers to real: those are read again.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", np.exceptions.ComplexWarning)
        typed = stored = loadmat(source.path, mat_dtype=True, **options)
        if any(one.category is np.exceptions.ComplexWarning for one in caught):
            stored = loadmat(source.path, mat_dtype=False, **options)
    check_count(len(typed), "variables")
    return {
        name: _from_scipy(value, stored[name], source.budget, 0)
        for name, value in typed.items()
        if not name.startswith("__")
    }


def _check_unpacked_size(source: SourceFile, order: str) -> None:
    """Measure every variable before SciPy, which would inflate it whole, sees the file."""
    check_complete(_VERSION5_HEADER_BYTES, source.size, "MAT file")
    position, unpacked = _VERSION5_HEADER_BYTES, 0
    with source.path.open("rb") as file:
        while position < source.size:
            check_complete(position + _TAG_BYTES, source.size, "MAT file")
            file.seek(position)
            kind, size = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
            position += _TAG_BYTES + size
            check_complete(position, source.size, "MAT file")
            unpacked += _BYTES_PER_VALUE
            if kind == _COMPRESSED:
                inflater = zlib.decompressobj()
                for left in range(size, 0, -_PIECE_BYTES):
                    unpacked += len(inflater.decompress(file.read(min(left, _PIECE_BYTES))))
                    source.budget.check(unpacked)
            else:
                unpacked += size
            source.budget.check(unpacked)


def _from_scipy(value: Any, stored: Any, budget: Budget, depth: int) -> Any:
    """`stored` is the same value in its stored type, which keeps an imaginary part."""
    from scipy.sparse import issparse

    budget.spend(_BYTES_PER_VALUE)
    if issparse(value):
        return _dense(value, budget)
    # SciPy gives objects and function handles as subclasses of the array.
    if type(value) is not np.ndarray or depth > _DEEPEST:
        return None
    if not value.dtype.hasobject:
        budget.spend_samples(value.size)
        if value.dtype.kind == "U":
            return _as_text(np.ascontiguousarray(value).view(np.uint32))
        if value.dtype.kind == "b":
            return value.astype(np.uint8)
        return stored if stored.dtype.kind == "c" else value
    budget.check(_BYTES_PER_VALUE * value.size)
    pairs = zip(value.ravel("F"), stored.ravel("F"), strict=True)
    if (names := value.dtype.names) is None:
        cells = (_from_scipy(cell, twin, budget, depth + 1) for cell, twin in pairs)
        return Cells(cells, len(np.atleast_1d(value)))
    items = [
        {name: _from_scipy(item[name], twin[name], budget, depth + 1) for name in names}
        for item, twin in pairs
    ]
    return items[0] if len(items) == 1 else items


def _dense(sparse: Any, budget: Budget) -> np.ndarray:
    budget.spend_samples(math.prod(sparse.shape))
    columns = sparse.tocsc()
    columns.check_format(full_check=True)  # An index out of range would write outside the array.
    dense: np.ndarray = columns.toarray()
    return dense if dense.dtype.kind == "c" else dense.astype(np.float64, copy=False)


def _as_text(codes: np.ndarray) -> str | list[str]:
    """Each row of UTF-16 codes as a string, without the padding that makes rows equally long."""
    if not codes.size:
        return ""
    rows = codes.reshape(len(codes), -1).astype("<u2")
    lines = [row.tobytes().decode("utf-16-le", "replace").rstrip("\0 ") for row in rows]
    return lines[0] if len(lines) == 1 else lines


def _load_hdf5(source: SourceFile) -> dict[str, Any]:
    with open_hdf5(source) as file:
        return {
            name: _from_hdf5(node, source.budget, 0)
            for name, node in members(file, source.budget).items()
            if not name.startswith("#")
        }


def _from_hdf5(node: Any, budget: Budget, depth: int) -> Any:
    category = _matlab_class(node)
    check_depth(depth)
    if "MATLAB_object_decode" in node.attrs:
        return None
    if "MATLAB_sparse" in node.attrs:
        return _hdf5_sparse(node, budget)
    if is_group(node):
        return _hdf5_struct(members(node, budget), budget, depth)
    if "MATLAB_empty" in node.attrs:
        return {"char": "", "cell": [], "struct": {}}.get(category, np.empty((0, 0)))
    values = contents(node, budget)
    if values.dtype == object:
        budget.spend(_BYTES_PER_REFERENCE * values.size)
        cells = (_from_hdf5(node.file[reference], budget, depth + 1) for reference in values.flat)
        return Cells(cells, np.atleast_1d(values).shape[-1])
    if names := values.dtype.names:
        check_intact({"real", "imag"} <= set(names), "MAT file", "a number has unknown parts")
        values = values["real"] + 1j * values["imag"]
    values = np.atleast_2d(values).T
    check_intact(
        category != "char" or values.dtype.kind in "iuf", "MAT file", "a text has no codes"
    )
    return _as_text(values) if category == "char" else values


def _matlab_class(node: Any) -> str:
    return str(plain_attributes(node).get("MATLAB_class", ""))


def _hdf5_struct(fields: dict[str, Any], budget: Budget, depth: int) -> Any:
    """In a struct array each field is a list of references, without a class of its own."""
    values = {name: _from_hdf5(node, budget, depth + 1) for name, node in fields.items()}
    if values and all(
        isinstance(values[name], list) and not _matlab_class(fields[name]) for name in fields
    ):
        lengths = set(map(len, values.values()))
        check_intact(len(lengths) == 1, "MAT file", "a struct's fields differ in length")
        return [dict(zip(values, item, strict=True)) for item in zip(*values.values(), strict=True)]
    return values


def _hdf5_sparse(node: Any, budget: Budget) -> np.ndarray:
    from scipy.sparse import csc_array

    check_intact(is_group(node), "MAT file", "a sparse matrix has no parts")
    parts = {name: contents(part, budget) for name, part in members(node, budget).items()}
    n_rows = real_array(plain_attributes(node), "MATLAB_sparse", size=1).item()
    starts = real_array(parts, "jc")
    values, rows = (
        real_array(parts, key) if "data" in parts else np.empty(0, int) for key in ("data", "ir")
    )
    return _dense(csc_array((values, rows, starts), shape=(n_rows, starts.size - 1)), budget)
