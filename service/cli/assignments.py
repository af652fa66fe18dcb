"""`--set name=value`: placing a value in a request, read as the schema there wants it."""

import copy
import difflib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from service.cli.exits import CommandError

_MOST_ITEMS = 10_000


@dataclass(frozen=True)
class SchemaNode:
    """A place in a request, and the schema of the whole, which holds what it refers to."""

    schema: dict[str, Any]
    root: dict[str, Any]

    @property
    def forms(self) -> list[dict[str, Any]]:
        """Each form that the value may take, with references and unions resolved."""
        if reference := self.schema.get("$ref"):
            return self._at(self.root["$defs"][reference.rpartition("/")[2]]).forms
        if branches := self.schema.get("anyOf") or self.schema.get("oneOf"):
            return [form for branch in branches for form in self._at(branch).forms]
        return [self.schema]

    @property
    def types(self) -> set[str | None]:
        """None stands for a form that names no one type."""
        return {form.get("type") for form in self.forms}

    @property
    def members(self) -> dict[str, "SchemaNode"]:
        properties = (form.get("properties", {}) for form in self.forms)
        return {name: self._at(schema) for part in properties for name, schema in part.items()}

    @property
    def item(self) -> "SchemaNode | None":
        """What a list holds."""
        return next((self._at(form["items"]) for form in self.forms if "items" in form), None)

    @property
    def entry(self) -> "SchemaNode | None":
        """What an object holds under names of the user's own."""
        for form in self.forms:
            patterned = form.get("patternProperties", {}).values()
            for schema in (*patterned, form.get("additionalProperties")):
                if isinstance(schema, dict):
                    return self._at(schema)
        return None

    def _at(self, schema: dict[str, Any]) -> "SchemaNode":
        return SchemaNode(schema, self.root)


def split(text: str, option: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise CommandError(f"{option} takes a name, = and a value; received {text!r}.")
    return name, value


def assign(request: dict[str, Any], schema: dict[str, Any], assignments: Sequence[str]) -> None:
    for assignment in assignments:
        path, text = split(assignment, "--set")
        try:
            _placed(request, SchemaNode(schema, schema), path.split("."), text)
        except LookupError as error:
            raise CommandError(f"--set {path}: {error}") from None


def _placed(present: Any, field: SchemaNode, steps: list[str], text: str) -> Any:
    """What stands at `field`, once `text` is put at `steps` below it."""
    if not steps:
        return _value(text, field)
    step, *rest = steps
    if item := field.item:
        # To change one item of a list that has a default is to keep the others.
        items = copy.deepcopy(field.schema.get("default") or []) if present is None else present
        items = items if isinstance(items, list) else [items]
        index = _index(step, len(items), may_skip=bool(item.members))
        items += [{} if item.members else None for _ in range(len(items), index + 1)]
        items[index] = _placed(items[index], item, rest, text)
        return items
    holder = present if isinstance(present, dict) else {}
    if entry := field.entry:
        holder[".".join(steps)] = _value(text, entry)
    else:
        holder[step] = _placed(holder.get(step), _member(field, step), rest, text)
    return holder


def _index(step: str, length: int, *, may_skip: bool) -> int:
    """Objects may be left empty on the way to an item, for an upload to fill; numbers may not."""
    last = _MOST_ITEMS if may_skip else length
    if not (step.isdecimal() and len(step) < 10 and int(step) <= last):
        raise LookupError(f"A list's item is named by a number from 0 to {last}, not {step!r}.")
    return int(step)


def _member(field: SchemaNode, name: str) -> SchemaNode:
    members = field.members
    if name in members:
        return members[name]
    if not members:
        raise LookupError(f"This setting is one value, with no part {name!r}.")
    nested = [f"{outer}.{name}" for outer, member in members.items() if name in member.members]
    likely = nested or difflib.get_close_matches(name, members, n=1)
    hint = f" Did you mean {likely[0]}?" if likely else ""
    raise LookupError(f"There is no setting {name!r}.{hint} The choices are {', '.join(members)}.")


def _value(text: str, field: SchemaNode) -> Any:
    """JSON if the field can take it; else a list split at commas, or the text as it is."""
    types = field.types
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = text
    else:
        if None in types or not types.isdisjoint(_JSON_TYPES[type(value)]):
            return value
    if (item := field.item) and ("," in text or "string" not in types):
        return [_value(part.strip(), item) for part in text.split(",")] if text else []
    return text if "string" in types else value


_JSON_TYPES: dict[type, set[str]] = {
    type(None): {"null"},
    bool: {"boolean"},
    int: {"integer", "number"},
    float: {"number"},
    str: {"string"},
    list: {"array"},
    dict: {"object"},
}
