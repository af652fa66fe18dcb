"""Finding one's way in a request's JSON Schema."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Field:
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
    def members(self) -> dict[str, "Field"]:
        properties = (form.get("properties", {}) for form in self.forms)
        return {name: self._at(schema) for part in properties for name, schema in part.items()}

    @property
    def item(self) -> "Field | None":
        """What a list holds."""
        return next((self._at(form["items"]) for form in self.forms if "items" in form), None)

    @property
    def entry(self) -> "Field | None":
        """What an object holds under names of the user's own."""
        for form in self.forms:
            patterned = form.get("patternProperties", {}).values()
            for schema in (*patterned, form.get("additionalProperties")):
                if isinstance(schema, dict):
                    return self._at(schema)
        return None

    def _at(self, schema: dict[str, Any]) -> "Field":
        return Field(schema, self.root)
