"""What a program written against an old interface would lose under a new one.

Every function yields a sentence for each loss.
"""

import math

_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


class Schemas:
    """Compares JSON schemas, each of which refers into its own document."""

    def __init__(self, old_document, new_document):
        self._documents = old_document, new_document
        self._seen = {}

    def losses(self, old, new, at, *, sent):
        """What is `sent` must still be accepted; what is received must still be there."""
        key = old.get("$ref"), new.get("$ref"), sent
        if not all(key[:2]):
            return list(self._losses(old, new, at, sent))
        if key not in self._seen:
            self._seen[key] = []  # A schema may refer to itself.
            self._seen[key] = list(self._losses(old, new, at, sent))
        return self._seen[key]

    def _losses(self, old, new, at, sent):
        offered = _alternatives(new, self._documents[1])
        for one in _alternatives(old, self._documents[0]):
            alike = [other for other in offered if _covers_type(other, one)]
            lost = [list(self._lost_within(one, other, at, sent)) for other in alike]
            yield from min(lost, key=len, default=[f"{at} can no longer be {one.get('type')}"])

    def _lost_within(self, old, new, at, sent):
        if _choices(new) and not (_choices(old) and _choices(old) <= _choices(new)):
            yield f"{at} has lost choices"
        if sent:
            yield from _narrowed(old, new, at)
        for name, part in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.losses(part, new["properties"][name], f"{at}/{name}", sent=sent)
            else:
                yield f"{at}/{name} is gone"
        for key in ("items", "additionalProperties", "propertyNames"):
            if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
                yield from self.losses(old[key], new[key], f"{at}/*", sent=sent)


def _alternatives(schema, document):
    if "$ref" in schema:
        target = document
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        return _alternatives(target, document)
    if union := schema.get("anyOf") or schema.get("oneOf"):
        return [one for member in union for one in _alternatives(member, document)]
    return [schema]


def _covers_type(new, old):
    types = old.get("type"), new.get("type")
    return types[1] in (None, types[0]) or types == ("integer", "number")


def _choices(schema):
    return {schema["const"]} if "const" in schema else set(schema.get("enum", ()))


def _narrowed(old, new, at):
    for name in sorted(set(new.get("required", ())) - set(old.get("required", ()))):
        yield f"{at}/{name} has become required"
    for sign, inclusive, exclusive in (
        (1, "maximum", "exclusiveMaximum"),
        (-1, "minimum", "exclusiveMinimum"),
    ):
        before, after = (_reach(one, sign, inclusive, exclusive) for one in (old, new))
        if after < before:
            yield f"{at} has a tighter {inclusive}"
    for size in ("Length", "Items", "Properties"):
        if new.get(f"max{size}", math.inf) < old.get(f"max{size}", math.inf):
            yield f"{at} has a tighter max{size}"
        if new.get(f"min{size}", 0) > old.get(f"min{size}", 0):
            yield f"{at} has a tighter min{size}"
    if "pattern" in new and not f"{new['pattern']}|".startswith(f"{old.get('pattern')}|"):
        yield f"{at} has another pattern: to widen one, append an alternative"


def _reach(schema, sign, inclusive, exclusive):
    if exclusive in schema:
        return sign * schema[exclusive], False
    return sign * schema.get(inclusive, sign * math.inf), True


def route_losses(old, new):
    schemas = Schemas(old, new)
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            at = f"{method.upper()} {path}"
            if after := new["paths"].get(path, {}).get(method):
                yield from _operation_losses(schemas, before, after, at)
            else:
                yield f"{at} is gone"


def _operation_losses(schemas, old, new, at):
    if old["operationId"] != new["operationId"]:
        yield f"{at} has another operationId, which generated clients are named by"
    yield from schemas.losses(_parameter_schema(old), _parameter_schema(new), at, sent=True)
    bodies = [(old.get("requestBody", {}), new.get("requestBody", {}), "request")]
    for status, reply in old["responses"].items():
        if status not in new["responses"]:
            yield f"{at} no longer answers {status}"
        bodies.append((reply, new["responses"].get(status, reply), status))
    for before, after, name in bodies:
        for media_type, body in before.get("content", {}).items():
            if kept := after.get("content", {}).get(media_type):
                sent = name == "request"
                yield from schemas.losses(body["schema"], kept["schema"], f"{at} {name}", sent=sent)
            else:
                yield f"{at} {name} can no longer be {media_type}"


def _parameter_schema(operation):
    named = {f"{one['in']}:{one['name']}": one for one in operation.get("parameters", ())}
    return {
        "properties": {name: one["schema"] for name, one in named.items()},
        "required": [name for name, one in named.items() if one.get("required")],
    }


def export_losses(old, new, at):
    yield from _call_losses(old["parameters"], new["parameters"], at)
    for name, parameters in old["members"].items():
        if name in new["members"]:
            yield from _call_losses(parameters, new["members"][name], f"{at}.{name}")
        else:
            yield f"{at}.{name} is gone"


def _call_losses(old, new, at):
    if old is None:
        return
    if new is None:
        yield f"{at} can no longer be called"
        return
    before, after = ([one["name"] for one in x if one["kind"] in _POSITIONAL] for x in (old, new))
    if after[: len(before)] != before:
        yield f"{at} takes {after} by position, and took {before}"
    by_name = ({one["name"]: one for one in parameters} for parameters in (old, new))
    yield from _named_losses(*by_name, at)


def command_losses(old, new):
    for command, before in old.items():
        if command not in new:
            yield f"{command} is gone"
            continue
        yield from _named_losses(before, new[command], command)
        for name in before.keys() & new[command].keys():
            was, now = before[name], new[command][name]
            if was["takes_value"] != now["takes_value"] or was["repeats"] > now["repeats"]:
                yield f"{command}: {name} takes other values"


def _named_losses(old, new, at):
    for name in sorted(old.keys() - new.keys()):
        yield f"{at}: {name} is gone"
    for name, one in new.items():
        if one["required"] and not old.get(name, {}).get("required"):
            yield f"{at}: {name} has become required"
