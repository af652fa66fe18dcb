"""MAT files of version 7.3: HDF5, with every array's dimensions reversed."""

from typing import Any

import numpy as np

from service.readers.hdf5 import (
    check_depth,
    contents,
    is_group,
    members,
    open_hdf5,
    plain_attributes,
)
from service.readers.limits import Budget
from service.readers.mat.characters import as_text
from service.readers.source import Source

_BYTES_PER_REFERENCE = 4096


def load_version73(source: Source) -> dict[str, Any]:
    with open_hdf5(source) as file:
        return {
            name: _value(node, source.budget, 0)
            for name, node in members(file, source.budget).items()
            if not name.startswith("#")
        }


def _value(node: Any, budget: Budget, depth: int) -> Any:
    category = _category(node)
    check_depth(depth)
    if "MATLAB_object_decode" in node.attrs:
        return None
    if "MATLAB_sparse" in node.attrs:
        return _sparse(node, budget)
    if is_group(node):
        return _struct(members(node, budget), budget, depth)
    if "MATLAB_empty" in node.attrs:
        return {"char": "", "cell": [], "struct": {}}.get(category, np.empty((0, 0)))
    values = contents(node, budget)
    if values.dtype == object:
        budget.spend(_BYTES_PER_REFERENCE * values.size)
        return [_value(node.file[reference], budget, depth + 1) for reference in values.flat]
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    values = np.atleast_2d(values).T
    return as_text(values) if category == "char" else values


def _category(node: Any) -> str:
    return str(plain_attributes(node).get("MATLAB_class", ""))


def _struct(fields: dict[str, Any], budget: Budget, depth: int) -> Any:
    """In a struct array each field is a list of references, without a class of its own."""
    values = {name: _value(node, budget, depth + 1) for name, node in fields.items()}
    if values and all(
        isinstance(values[name], list) and not _category(fields[name]) for name in fields
    ):
        return [dict(zip(values, item, strict=True)) for item in zip(*values.values(), strict=True)]
    return values


def _sparse(node: Any, budget: Budget) -> np.ndarray:
    parts = {name: contents(part, budget) for name, part in members(node, budget).items()}
    shape = (int(plain_attributes(node)["MATLAB_sparse"]), parts["jc"].size - 1)
    budget.spend_samples(shape[0] * shape[1])
    dense = np.zeros(shape)
    if "data" in parts:
        columns = np.searchsorted(parts["jc"], np.arange(parts["ir"].size), side="right") - 1
        dense[parts["ir"], columns] = parts["data"]
    return dense
