"""MATLAB files of every version, as plain Python values.

A numeric or logical array keeps its type and MATLAB's shape (two dimensions or more). Text is a
`str`, or a list of them for several rows. A cell array is a list in MATLAB's column order, a
struct is a dict, and a struct array is a list of dicts. Objects and handles are None.
"""

import re
from typing import Any

from service.readers.hdf5 import is_hdf5
from service.readers.mat.version4 import is_version4, load_version4
from service.readers.mat.version5 import is_version5, load_version5
from service.readers.mat.version73 import load_version73
from service.readers.source import Source


def is_mat(source: Source) -> bool:
    named = re.match(rb"MATLAB \d\.\d MAT-file", source.head)
    return bool(named) or is_version5(source.head) or is_version4(source.head)


def load_mat(source: Source) -> dict[str, Any]:
    """The file's variables. They are loaded once, however many formats ask."""
    if "mat" not in source.cache:
        load = load_version4 if is_version4(source.head) else load_version5
        source.cache["mat"] = load_version73(source) if is_hdf5(source) else load(source)
    variables: dict[str, Any] = source.cache["mat"]
    return variables


def texts(value: Any) -> list[str]:
    """The strings of a character matrix or of a cell array of text; none for anything else."""
    items = value if isinstance(value, list) else [value]
    return [item.strip() for item in items] if all(isinstance(item, str) for item in items) else []
