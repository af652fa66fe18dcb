"""An analysis and its settings, as text."""

import json
from collections.abc import Iterator
from typing import Any

import typer

from api_schemas.reading import ReadOptions
from service.cli.assignments import SchemaNode
from service.cli.client import Json
from service.cli.printing import print_columns, print_heading, print_paragraph

_WORDS = {"string": "text", "boolean": "true | false"}
_BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "to",
    "exclusiveMaximum": "below",
}


def print_catalog(catalog: list[Json]) -> None:
    rows = [["ANALYSIS", "FILE HOLDS", "TITLE"]]
    for analysis in catalog:
        content = analysis["uploads"]["content"] if analysis["uploads"] else ""
        rows.append([analysis["name"], content.replace("_", " "), analysis["title"]])
    print_columns(rows)


def print_analysis(analysis: Json) -> None:
    typer.secho(f"{analysis['name']}  {analysis['title']}", bold=True)
    for paragraph in (analysis["method"], analysis["citation"]):
        typer.echo()
        print_paragraph(paragraph)
    _print_fields("Settings, for --set", analysis["request_schema"])
    if analysis["uploads"]:
        _print_fields("Options for reading a file, for --read", ReadOptions.model_json_schema())
    print_heading("Tables, for --table")
    print_paragraph(", ".join(analysis["tables"]), "  ")


def _print_fields(heading: str, schema: Json) -> None:
    print_heading(heading)
    for path, field in _walk(SchemaNode(schema, schema), ""):
        default = field.schema.get("default")
        shown = "" if default in (None, {}, []) else f"; default {json.dumps(default)}"
        shown = shown if len(shown) < 60 else "; has a default"
        typer.echo(f"  {typer.style(path, fg='cyan')}  ({_kind(field)}{shown})")
        if description := field.schema.get("description"):
            print_paragraph(description, "      ")


def _walk(field: SchemaNode, prefix: str) -> Iterator[tuple[str, SchemaNode]]:
    for name, member in field.members.items():
        path = prefix + name
        yield f"{path}.NAME" if member.entry else path, member
        item = member.item
        yield from _walk(item, f"{path}.N.") if item else _walk(member, f"{path}.")


def _kind(field: SchemaNode) -> str:
    if entry := field.entry:
        return _kind(entry)
    forms = [form for form in field.forms if form.get("type") != "null"]
    return " | ".join(_form(form, field) for form in forms)


def _form(form: dict[str, Any], field: SchemaNode) -> str:
    if "enum" in form or "const" in form:
        return " | ".join(map(str, form.get("enum") or [form["const"]]))
    if "items" in form:
        return f"list, each {_kind(SchemaNode(form['items'], field.root))}"
    kind = form.get("type", "any")
    bounds = [f"{word} {form[name]:g}" for name, word in _BOUNDS.items() if name in form]
    return " ".join([_WORDS.get(kind, kind), *bounds])
