"""HDF5 files in no vendor's layout."""

from typing import Any

import numpy as np

from service.readers.declaration import Format
from service.readers.hdf5 import (
    check_depth,
    contents,
    is_group,
    is_hdf5,
    members,
    open_hdf5,
    plain,
    plain_attributes,
)
from service.readers.limits import Budget
from service.readers.recording import Recording
from service.readers.signals.arrays import array_channels
from service.readers.signals.vocabulary import is_time_name, rate_owner
from service.readers.source import SourceFile
from service.readers.tables import seconds_per, split_unit

_SCALINGS = (("conversion", "offset"), ("scale_factor", "add_offset"))
"""As NWB and netCDF name them."""


def _read(source: SourceFile) -> Recording:
    with open_hdf5(source) as file:
        return Recording("hdf5", array_channels(_tree(file, source.budget, 0), source))


def _tree(node: Any, budget: Budget, depth: int) -> Any:
    """Groups as dicts, with those attributes that can describe an array among their members."""
    check_depth(depth)
    attributes = {
        key: value
        for key, value in plain_attributes(node).items()
        if isinstance(value, str | list) or getattr(value, "size", 0) == 1 or rate_owner(key) == ""
    }
    if is_group(node):
        found = members(node, budget)
        # A series copied out of an NWB file states its rate on its starting time.
        if "starting_time" in found:
            attributes["rate"] = plain_attributes(found["starting_time"]).get("rate")
        return attributes | {
            _with_time_unit(name, one): _tree(one, budget, depth + 1) for name, one in found.items()
        }
    values = plain(contents(node, budget))
    is_time = is_time_name(split_unit(node.name.rpartition("/")[2])[0])
    if is_time or getattr(values, "size", 0) <= 1 or not attributes:
        return values
    for factor, offset in _SCALINGS:
        if factor in attributes:
            values = values * np.float64(attributes[factor]) + attributes.get(offset, 0.0)
    return attributes | {"values": values}


def _with_time_unit(name: str, node: Any) -> str:
    """An array of times is known by its name alone, so its unit goes there."""
    if is_group(node) or not is_time_name(name):
        return name
    attributes = plain_attributes(node)
    unit = str(attributes.get("unit", attributes.get("units")))
    return f"{name} ({unit})" if seconds_per(unit) else name


FORMAT = Format("an HDF5 file", is_hdf5, _read)
