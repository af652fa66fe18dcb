"""JSON as MATLAB, R, LabVIEW and PowerShell write it.

A request is respelt only at the places where it was refused. So a request that is valid as sent
keeps its meaning, and pays nothing.
"""

import codecs
import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

Fault = tuple[tuple[int | str, ...], str]
"""Where pydantic refused a request, and the type of its error."""

_CHARSET = re.compile(r'charset\s*=\s*"?([\w.-]{1,32})', re.I)
_CHARACTER_SETS = re.compile(r"cp\d+|iso8859|mac|koi8|shift_jis|euc|gb|big5|utf-(?:16|32)")
"""Python has other codecs too, such as punycode, which are no character sets."""
_SIGNS_OF_UNITS = "µ°²".encode("cp1252")
_WRONG_SHAPE = re.compile(r"\w+_type|literal_error|enum")
_LACKING = ("missing", "value_error")
"""Where an object belongs, `{}` may be one that was left unfinished, so no default stands in."""


def as_utf8(body: bytes, content_type: str = "") -> bytes:
    """The body in UTF-8 without a byte-order mark, or unchanged if its encoding cannot be told.

    UTF-16 and UTF-32 show in the first bytes. Valid UTF-8 is taken as such whatever is declared.
    Windows PowerShell sends Latin-1 undeclared, which is safe to assume for the signs of units.
    """
    with suppress(UnicodeError, LookupError):
        if not (found := json.detect_encoding(body)).startswith("utf-8"):
            return body.decode(found).encode()
        body = body.removeprefix(codecs.BOM_UTF8)
        if body.isascii() or _is_utf8(body):
            return body
        declared = _CHARSET.search(content_type)
        if declared and _CHARACTER_SETS.match(codecs.lookup(declared[1]).name):
            return body.decode(declared[1]).encode()
        if body.translate(None, _SIGNS_OF_UNITS).isascii():
            return body.decode("cp1252").encode()
    return body


def is_unset(value: Any) -> bool:
    """Null, or `[]` from MATLAB, `{}` from R and `""` from LabVIEW, which have no null."""
    return value is None or (isinstance(value, str | list | dict) and not value)


def respelt(node: Any, faults: Sequence[Fault]) -> Any:
    """A part of a request with each refused value respelt, or `node` itself if none can be.

    Parameters
    ----------
    node
        The request or a part of it. It is not changed.
    faults
        Their places are relative to `node`.
    """
    if isinstance(node, dict) and node.keys() == {"value", "Count"}:
        return node["value"]  # How Windows PowerShell can write an array.
    own, inner = _sorted_by_child(node, faults)
    if not inner:
        return _respelt_whole(node, own)
    return _respelt_fields(node, inner) if isinstance(node, dict) else _respelt_items(node, inner)


def _is_utf8(body: bytes) -> bool:
    try:
        body.decode()
    except UnicodeError:
        return False
    return True


def _sorted_by_child(node: Any, faults: Sequence[Fault]) -> tuple[set[str], dict[Any, list[Fault]]]:
    """The kinds of the node's own faults, and its children's. Places also name unions' branches."""
    own, inner = set(), defaultdict(list)
    for place, kind in faults:
        at = next((at for at, step in enumerate(place) if has_child(node, step)), None)
        if at is None:
            own.add(kind)
        else:
            inner[place[at]].append((place[at + 1 :], kind))
    return own, inner


def has_child(node: Any, step: int | str) -> bool:
    if isinstance(node, list):
        return isinstance(step, int) and step < len(node)
    return isinstance(node, Mapping) and step in node


def _respelt_whole(node: Any, kinds: set[str]) -> Any:
    if isinstance(node, list):
        return node[0] if len(node) == 1 and any(map(_WRONG_SHAPE.fullmatch, kinds)) else node
    if isinstance(node, dict) and "value_error" in kinds:  # As when two alternatives are given.
        # An accepted `{}` may mean "with the defaults", so it is not dropped.
        filled = {name: value for name, value in node.items() if value not in ([], "")}
        return filled if len(filled) < len(node) else node
    if isinstance(node, float) and node.is_integer() and kinds & {"int_type", "string_type"}:
        return int(node)
    if isinstance(node, int | float) and kinds == {"string_type"} and node - node == 0:
        return json.dumps(node)
    return node


def _respelt_fields(node: dict[str, Any], inner: Mapping[str, list[Fault]]) -> dict[str, Any]:
    fields, changed = dict(node), False
    for name, faults in inner.items():
        value = node[name]
        if all(kind == "extra_forbidden" and not place for place, kind in faults):
            continue
        is_incomplete = value == {} and any(kind in _LACKING for _, kind in faults)
        if is_unset(value) and not is_incomplete:
            del fields[name]
        elif faults == [((), "list_type")] and not isinstance(value, dict):
            fields[name] = [value]
        else:
            fields[name] = respelt(value, faults)
        changed |= name not in fields or fields[name] is not value
    return fields if changed else node


def _respelt_items(node: list[Any], inner: Mapping[int, list[Fault]]) -> list[Any]:
    index, faults = next(iter(inner.items()))
    own, deeper = _sorted_by_child(node[index], faults)
    if isinstance(node[index], list) and not deeper and any(map(_WRONG_SHAPE.fullmatch, own)):
        if len(node) == 1:  # A matrix of one row.
            return list(node[0])
        if all(isinstance(item, list) and len(item) == 1 for item in node):  # Of one column.
            return [item for (item,) in node]
    items = {index: respelt(node[index], faults) for index, faults in inner.items()}
    if all(item is node[index] for index, item in items.items()):
        return node
    return [items.get(index, item) for index, item in enumerate(node)]
