"""FHIR R4 and R5 Observations with SampledData, alone or in a Bundle, as JSON or XML.

Only the samples and their codes are read: never the subject, the narrative or any other resource.
"""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import orjson
from pydantic import BaseModel, Field, TypeAdapter

from compute.notices import Notice, listed
from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import join_groups, parse_digits
from service.readers.limits import check_count
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.safe_xml import load_xml, xml_root_name
from service.readers.source import SourceFile
from service.readers.tables import seconds_per
from service.readers.tidy import clean

Node = dict[str, Any]

_CONTAINERS = ("Observation", "Bundle", "DiagnosticReport")
_BYTES_PER_JSON_VALUE = 150
_DEEPEST = 100
"""Far beyond any real resource, and well within Python's limit on recursion."""
_NODES = TypeAdapter(list[Node])


class _Coding(BaseModel, coerce_numbers_to_str=True):
    code: str | None = None
    display: str | None = None


class _Concept(BaseModel, coerce_numbers_to_str=True):
    coding: list[_Coding] = []
    text: str | None = None


class _Origin(BaseModel, coerce_numbers_to_str=True):
    value: float = 0
    code: str | None = None
    unit: str | None = None


class _SampledData(BaseModel, coerce_numbers_to_str=True):
    origin: _Origin | None = None
    factor: float = 1
    dimensions: int = 1
    data: str | None = None
    period: float | None = None
    interval: float | None = None
    interval_unit: str | None = Field("ms", alias="intervalUnit")
    offsets: str | None = None


def recognises(source: SourceFile) -> bool:
    data = source.text.data
    if data[:100].lstrip().startswith(b"{"):
        return b'"resourceType"' in data
    return xml_root_name(source) in _CONTAINERS and b"hl7.org/fhir" in data[:8192]


def read(source: SourceFile) -> Recording:
    groups = []
    n_channels = 0
    for holder in _holders(_load(source)):
        groups.append(_channels(holder, source))
        n_channels += len(groups[-1])
        check_count(n_channels)
    if not groups:
        raise UnknownFormatError("The FHIR resource has no Observation with valueSampledData.")
    return Recording("fhir", join_groups(groups, [""] * len(groups)))


def _load(source: SourceFile) -> Node:
    if xml_root_name(source):
        return _as_json(load_xml(source))
    data = source.text.data
    source.budget.spend(_BYTES_PER_JSON_VALUE * sum(map(data.count, (b",", b"{", b"["))))
    try:
        resource: Node = orjson.loads(data)
    except orjson.JSONDecodeError as error:
        message = f"The JSON is truncated or damaged at line {error.lineno}."
        raise UnreadableFileError(message) from None
    return resource


def _as_json(element: Element, depth: int = 0) -> Node:
    """The XML form keeps primitives in `value` attributes and wraps each resource in its type."""
    check_count(depth, "levels of nesting or more", _DEEPEST)
    node: Node = {}
    for child in element:
        if child.tag[:1].isupper():
            return _as_json(child, depth + 1)
        value = child.get("value") if "value" in child.attrib else _as_json(child, depth + 1)
        if child.tag in ("entry", "contained", "component", "coding"):
            node.setdefault(child.tag, []).append(value)
        else:
            node[child.tag] = value
    return node


def _holders(resource: Node, depth: int = 0) -> Iterator[Node]:
    """Each Observation or component that has samples."""
    check_count(depth, "levels of nesting or more", _DEEPEST)
    for holder in (resource, *_NODES.validate_python(resource.get("component", []))):
        if holder.get("valueSampledData"):
            yield holder
    entries, contained = (
        _NODES.validate_python(resource.get(key, [])) for key in ("entry", "contained")
    )
    resources = _NODES.validate_python([entry.get("resource", {}) for entry in entries])
    for inner in (*resources, *contained):
        yield from _holders(inner, depth + 1)


def _channels(holder: Node, source: SourceFile) -> list[Channel]:
    """value = origin + factor × number. E, L and U (error, below and above the limits) are gaps."""
    sampled = _SampledData.model_validate(holder["valueSampledData"])
    name = _name(_Concept.model_validate(holder.get("code", {})))
    if (origin := sampled.origin) is None:
        raise UnreadableFileError("A SampledData has no origin, which gives its zero and unit.")
    digits = f" {sampled.data or ''} "
    numbers = parse_digits(digits, source, gaps="ELU")
    dimensions = sampled.dimensions
    check_count(dimensions)
    if dimensions < 1 or numbers.size % dimensions:
        raise UnreadableFileError(
            f"A SampledData has {numbers.size:,} values, which do not divide into its "
            f"{dimensions} dimension(s)."
        )
    values = origin.value + sampled.factor * numbers
    unit = (origin.code or origin.unit or "").replace("mm[Hg]", "mmHg")
    if re.search(r"\s[LU]\s", digits):
        message = f"Samples of {listed([name])} beyond the detection limits are kept as gaps."
        source.warnings.append(Notice("channels_clipped", message, "caution"))
    rate_hz = _rate_hz(sampled, source)
    return [
        Channel(f"{name} {number}" if dimensions > 1 else name, column, unit, rate_hz)
        for number, column in enumerate(values.reshape(-1, dimensions).T, 1)
    ]


def _name(code: _Concept) -> str:
    names = [*(one.display for one in code.coding), code.text]
    names += [one.code for one in code.coding]
    return next((clean(name) for name in names if name), "channel")


def _rate_hz(sampled: _SampledData, source: SourceFile) -> float | None:
    """R4 gives `period` in ms; R5 gives `interval` or `offsets` in `intervalUnit`."""
    unit_s = seconds_per(sampled.interval_unit)
    step = sampled.interval or sampled.period or 0.0
    if not step and sampled.offsets:
        steps = np.diff(parse_digits(sampled.offsets, source))
        if steps.size and np.ptp(steps) > 0.05 * abs(steps.mean()):
            raise UnreadableFileError("The samples' offsets are uneven. Resample them first.")
        step = float(steps.mean()) if steps.size else 0
    return float(f"{1 / (step * unit_s):.7g}") if step > 0 and unit_s else None


FHIR = Format("a FHIR resource", recognises, read)
