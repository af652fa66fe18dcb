"""Checking what a caller sent, with errors that say where, what was received and what is right."""

import difflib
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from service.core.problems import Kind, ProblemError
from service.jobs.spellings import as_utf8, has_child, respelt

Model = TypeVar("Model", bound=BaseModel)

_MOST_ERRORS = 20
_MOST_RESPELLINGS = 6
"""Each undoes one layer, such as a box around a number that should be text."""
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BRACKET_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")  # As signed bytes, +1 and -1.
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))


def parse_json(body: bytes, max_depth: int) -> dict[str, Any]:
    """An empty body is an empty request. NaN is let through, to be refused with its place."""
    body = as_utf8(body)
    if not body or body.isspace():
        return {}
    steps = _STRING.sub(b"", body).translate(_BRACKET_STEPS, _NOT_BRACKETS)
    if np.frombuffer(steps, np.int8).cumsum(dtype=np.int32).max(initial=0) > max_depth:
        raise malformed(f"The JSON is nested more than {max_depth} deep.")
    try:
        content = from_json(body, allow_inf_nan=True)
    except ValueError as error:
        if body.lstrip().startswith(b"{") and "unicode" in str(error):
            raise malformed(
                f"The request is not valid UTF-8 JSON: {error}. Send UTF-8 or UTF-16, or name "
                "the encoding, as in Content-Type: application/json; charset=windows-1252."
            ) from error
        raise malformed(
            f"The request is not valid UTF-8 JSON: {error}. To send a file, use a multipart "
            "form, as in curl -F file=@emg.csv."
        ) from error
    if isinstance(content, list) and len(content) == 1:  # As R writes a data frame of one row.
        content = content[0]
    if not isinstance(content, dict):
        raise invalid([("", "The request must be a JSON object, in braces.")])
    return content


def validated(model: type[Model], content: Mapping[str, Any]) -> Model:
    """The request as a model. Where it is refused, other languages' spellings are tried."""
    known_as: dict[str, str] = {}
    for _ in range(1 + _MOST_RESPELLINGS):
        try:
            return model.model_validate(content)
        except ValidationError as error:
            faults = error.errors(include_url=False)
        errors = []
        for fault in faults[:_MOST_ERRORS]:
            pointer, detail = _pointer(fault, content), explain(fault, _field_names(model))
            # Of a required field that was sent empty, say what was wrong with it as sent.
            first = known_as.setdefault(pointer, detail)
            errors.append((pointer, first if fault["type"] == "missing" else detail))
        as_sent, content = content, respelt(content, [(one["loc"], one["type"]) for one in faults])
        if content is as_sent or not isinstance(content, dict):
            break
    raise invalid(errors)


def invalid(errors: Sequence[tuple[str, str]]) -> ProblemError:
    pointer, detail = errors[0]
    more = f" ({len(errors) - 1} more in errors)" if len(errors) > 1 else ""
    return ProblemError(Kind.INVALID_INPUT, f"{pointer or 'Request'}: {detail}{more}", errors)


def explain(fault: Mapping[str, Any], known: Sequence[str] = ()) -> str:
    """One of pydantic's errors as a sentence."""
    kind, received = fault["type"], fault.get("input")
    if kind == "extra_forbidden":
        name = str(fault["loc"][-1])
        if name in known:
            return "Unknown field at this level; it belongs in another part of the request."
        likely = difflib.get_close_matches(name, known, n=1)
        return f"Unknown field. Did you mean {likely[0]}?" if likely else "Unknown field."
    if kind == "missing":
        return "This field is required."
    if kind == "model_type":
        return "An object, in braces, is expected here."
    if kind == "finite_number":
        return "The value is missing or non-finite (null, NaN or infinity); give a finite number."
    message = str(fault["msg"]).removeprefix("Value error, ").rstrip(".")
    if kind != "value_error" and isinstance(received, str | int | float | None):
        message += f"; received {'null' if received is None else repr(received)[:60]}"
    return f"{message}."


def malformed(detail: str) -> ProblemError:
    return ProblemError(Kind.MALFORMED_REQUEST, detail, [("", detail)])


def _pointer(fault: Mapping[str, Any], content: Any) -> str:
    """Pydantic's location holds the names of union branches too; keep what is in the request."""
    steps, node = [], content
    for step in fault["loc"]:
        if has_child(node, step):
            steps.append(step)
            node = node[step]
    if fault["type"] == "missing":
        steps.append(fault["loc"][-1])
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in steps)


@cache
def _field_names(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    parts = [schema, *schema.get("$defs", {}).values()]
    return [name for part in parts for name in part.get("properties", {})]
