"""BioLogic EC-Lab's binary mpr files.

BioLogic publishes no description. The layout is that which the galvani and yadg projects worked
out: a chain of modules, of which `VMP data` lists its columns by number and then holds packed
little-endian rows.
"""

import struct
from collections.abc import Sequence

import numpy as np

from compute.arrays import FloatArray
from service.readers.declaration import Format
from service.readers.impedance.spectra import array_spectra, recording_of
from service.readers.limits import check_complete, check_intact
from service.readers.recording import Recording, UnreadableFileError
from service.readers.source import SourceFile

_WHAT = "BioLogic mpr file"
_SIGNATURE = b"BIO-LOGIC MODULAR FILE\x1a"
_FIRST_MODULE = 52
_MODULE_HEADER = struct.Struct("<6s10s25xII8x")
_LONG_MODULE_HEADER = struct.Struct("<6s10s29xII12x")
"""From EC-Lab 11.50, which marks it by a length of all ones in the usual place."""
_ADVICE = "Export it from EC-Lab as mpt text."

_NAMES = {
    32: "freq/Hz",
    37: "Re(Z)/Ohm",
    38: "-Im(Z)/Ohm",
    36: "|Z|/Ohm",
    35: "Phase(Z)/deg",
    100: "Re(Zce)/Ohm",
    101: "-Im(Zce)/Ohm",
    432: "Re(Zwe-ce)/Ohm",
    433: "-Im(Zwe-ce)/Ohm",
}
"""The columns that are read, all single-precision, under the names that an mpt export gives."""
_FLAGS = (1, 2, 3, 21, 31, 65)
"""These share one byte, at the place of the first."""
_WIDTHS = {
    **dict.fromkeys((39, 131), 2),
    **dict.fromkeys((4, 7, 11, 13, 23, 24, 74, 123, 124, 125, 126, 182, 211, 438, 467), 8),
    **dict.fromkeys((5, 6, 8, 9, 16, 17, 19, 20, 33, 34, 69, 70, 75, 76, 77, 78, 96, 98, 99), 4),
    **dict.fromkeys((168, 169, 172, 173, 174, 178, 179, 430, 431, 434, 435, 462, 468, 469), 4),
    **dict.fromkeys((471, *range(473, 482), *range(486, 498), *_NAMES), 4),
}
"""Bytes, by column number. EC-Lab keeps adding columns, so others may occur."""
_MAGNITUDE_TOLERANCE = 0.01


def _read(source: SourceFile) -> Recording:
    source.budget.check(source.size)
    version, module = _data_module(source.path.read_bytes())
    n_rows, numbers, body = _contents(version, module)
    if 32 not in numbers or not n_rows:
        raise UnreadableFileError(
            "The BioLogic file has no points with a frequency, so it holds no impedance sweep."
        )
    check_intact(body and len(body) % n_rows == 0, _WHAT, "its rows do not fill its data")
    row_bytes = len(body) // n_rows
    columns: dict[str, FloatArray] = {}
    for number in filter(numbers.__contains__, _NAMES):
        source.budget.spend_samples(n_rows)
        offset = _offset(numbers, numbers.index(number), row_bytes)
        values = np.ndarray(n_rows, "<f4", body, offset, (row_bytes,))
        columns[_NAMES[number]] = values.astype(np.float64)
    _check_magnitude(columns)
    return recording_of("biologic_mpr", array_spectra(columns, source), source)


def _data_module(data: bytes) -> tuple[int, bytes]:
    """Its version and its contents. What follows it is the log, which is not needed."""
    position = _FIRST_MODULE
    while True:
        is_long = data[position + 41 : position + 45] == b"\xff" * 4
        header = _LONG_MODULE_HEADER if is_long else _MODULE_HEADER
        check_complete(position + header.size, len(data), _WHAT)
        marker, name, length, version = header.unpack_from(data, position)
        check_intact(marker == b"MODULE", _WHAT, "a module is not where it should be")
        position += header.size + length
        check_complete(position, len(data), _WHAT)
        if name.strip() == b"VMP data":
            return version, data[position - length : position]


def _contents(version: int, module: bytes) -> tuple[int, list[int], bytes]:
    """The number of rows, the columns' numbers, and the rows."""
    check_complete(6, len(module), _WHAT)
    n_rows, n_columns, following = struct.unpack_from("<IBB", module)
    if version in (2, 3):
        code, first, start = "H", 5, 403 + version
    elif version == 0:
        code, first, start = ("B", 5, 100) if following else ("H", 6, 1007)
    else:
        raise UnreadableFileError(
            f"The mpr file's data are of unknown version {version}. {_ADVICE}"
        )
    listing = struct.Struct(f"<{n_columns}{code}")
    check_complete(first + listing.size, len(module), _WHAT)
    return n_rows, list(listing.unpack_from(module, first)), module[start:]


def _offset(numbers: Sequence[int], place: int, row_bytes: int) -> int:
    """Where a column starts. Columns of unknown width share what the others leave of the row."""
    first_flag = next((index for index, one in enumerate(numbers) if one in _FLAGS), None)
    widths = [
        int(index == first_flag) if number in _FLAGS else _WIDTHS.get(number)
        for index, number in enumerate(numbers)
    ]
    n_unknown, n_before = widths.count(None), widths[:place].count(None)
    spare = row_bytes - sum(filter(None, widths))
    check_intact(n_unknown <= spare <= 8 * n_unknown, _WHAT, "its columns do not fit its rows")
    if 0 < n_before < n_unknown and spare not in (4 * n_unknown, 8 * n_unknown):
        raise UnreadableFileError(f"The mpr file has columns of unknown sizes. {_ADVICE}")
    return sum(filter(None, widths[:place])) + spare * n_before // max(n_unknown, 1)


def _check_magnitude(columns: dict[str, FloatArray]) -> None:
    """Most files state the impedance twice, which shows whether the columns were found."""
    if all(_NAMES[number] in columns for number in (36, 37, 38)):
        magnitude, real, imaginary = (columns[_NAMES[number]] for number in (36, 37, 38))
        wrong = np.abs(np.hypot(real, imaginary) - magnitude) > _MAGNITUDE_TOLERANCE * magnitude
        if 2 * np.count_nonzero(wrong) > np.count_nonzero(magnitude):
            raise UnreadableFileError(f"The mpr file's |Z| contradicts its Re and Im. {_ADVICE}")


BIOLOGIC_MPR = Format("a BioLogic mpr file", lambda one: one.head.startswith(_SIGNATURE), _read)
