"""What a job records so that its result can be had again."""

import hashlib
import platform
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import orjson

from service.core.identity import VERSION
from service.storage.documents import Document, counted, replace_traces

_NOT_INPUT = {
    "labels",
    "subject_reference",
    "encounter_reference",
    "callback_url",
    "callback_format",
}


@cache
def package_versions() -> dict[str, str]:
    """The versions of myoserve and of the packages that its numbers depend on."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"myoserve": VERSION, "python": platform.python_version(), **packages}


def combined_hash(hashes: Sequence[str]) -> str:
    """One file's own hash, as `sha256sum` gives it; for several, a hash of their sorted hashes."""
    if len(hashes) == 1:
        return hashes[0]
    return hashlib.sha256("".join(sorted(hashes)).encode()).hexdigest()


def parameters(request: Document) -> Document:
    """The part of a request that decides the result."""
    return {name: value for name, value in request.items() if name not in _NOT_INPUT}


def request_hash(parameters: Document) -> str:
    """Of the parameters as sorted JSON. For a list orjson sets aside 256 bytes an item, and
    crashes if it cannot, so traces are given to it as arrays.
    """
    with_arrays = replace_traces(parameters, lambda _, trace: np.array(trace))
    text = orjson.dumps(with_arrays, option=orjson.OPT_SORT_KEYS | orjson.OPT_SERIALIZE_NUMPY)
    return hashlib.sha256(text).hexdigest()


def without_traces(request: Document) -> Document:
    return dict(replace_traces(request, lambda _, trace: counted(len(trace))))


def at_submission(
    with_defaults: Document, request_sha256: str, recordings: Mapping[str, str]
) -> Document:
    """`recordings` gives the hash of each recording that the request uses, by id."""
    return {
        "versions": package_versions(),
        "input_sha256": combined_hash([*recordings.values()] or [request_sha256]),
        "recordings": [{"id": used, "sha256": sha256} for used, sha256 in recordings.items()],
        "seed": with_defaults.get("seed"),
        "resolved": with_defaults,
    }


def completed(provenance: Document, choices: Mapping[str, Any]) -> Document:
    """Add what was decided from the data, and the versions that did the work."""
    for path, value in choices.items():
        _put(provenance["resolved"], path.split("/"), value)
    return provenance | {"versions": package_versions()}


def _put(node: Any, path: list[str], value: Any) -> None:
    name, *rest = path
    if isinstance(node, list):
        if name.isdecimal() and int(name) < len(node) and rest:
            _put(node[int(name)], rest, value)
    elif rest and isinstance(node.get(name), dict | list):
        _put(node[name], rest, value)
    else:
        node["/".join(path)] = value
