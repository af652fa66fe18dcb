"""HDF5 files in no vendor's layout."""

from typing import Any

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
from service.readers.signals.vocabulary import is_time_name
from service.readers.source import Source
from service.readers.tables import seconds_per, split_unit


def _read(source: Source) -> Recording:
    with open_hdf5(source) as file:
        return Recording("hdf5", array_channels(_tree(file, source.budget, 0), source))


def _tree(node: Any, budget: Budget, depth: int) -> Any:
    """Groups as dicts, with those attributes that can describe an array among their members."""
    check_depth(depth)
    attributes = {
        key: value
        for key, value in plain_attributes(node).items()
        if isinstance(value, str | list) or getattr(value, "size", 0) == 1
    }
    if is_group(node):
        found = members(node, budget)
        # NWB states a series' rate on its starting time.
        if "starting_time" in found:
            attributes["rate"] = plain_attributes(found["starting_time"]).get("rate")
        return attributes | {name: _tree(one, budget, depth + 1) for name, one in found.items()}
    values = plain(contents(node, budget))
    if is_time_name(split_unit(node.name.rpartition("/")[2])[0]):
        seconds = seconds_per(str(attributes.get("unit") or attributes.get("units")))
        return values * seconds if seconds and hasattr(values, "size") else values
    if getattr(values, "size", 0) <= 1 or not attributes:
        return values
    if "conversion" in attributes:
        values = values * float(attributes["conversion"].item()) + attributes.get("offset", 0.0)
    return attributes | {"values": values}


FORMAT = Format("an HDF5 file", is_hdf5, _read)
