"""The interface that a release promises to keep, described as JSON.

`python -m tests.release.interface NAME` keeps this checkout's as that of release NAME.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import lzma
import re
import sys
from pathlib import Path

import typer
from pydantic import BaseModel

from service.analyses.catalog import CATALOG
from service.app import create_app
from service.cli import app as command_line
from service.settings import Settings

ROOT = Path(importlib.import_module("compute").__file__).parents[1]
KEPT = Path(__file__).parent / "kept"
WHOLLY_PUBLIC = ("compute.errors", "compute.notices", "compute.signal")


def releases():
    paths = sorted(KEPT.glob("*.json.xz"))
    return {
        path.name.removesuffix(".json.xz"): json.loads(lzma.decompress(path.read_bytes()))
        for path in paths
    }


def openapi():
    return create_app(Settings(), database=None).openapi()


def settings():
    return Settings.model_json_schema()


def tables():
    return {name: sorted(analysis.tables) for name, analysis in CATALOG.items()}


def commands(command=None, name="myoserve"):
    """Each command's arguments, by position, and its flags."""
    command = command or typer.main.get_command(command_line)
    parameters, position = {}, 0
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter.param_type_name == "argument":
            spellings = [f"argument {(position := position + 1)}"]
        for spelling in spellings:
            parameters[spelling] = {
                "required": parameter.required,
                "takes_value": not getattr(parameter, "is_flag", False),
                "repeats": parameter.multiple or parameter.nargs == -1,
            }
    found = {name: parameters}
    for child_name, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {child_name}")
    return found


def exports():
    """Every exported object, by the path that it is imported from."""
    found = {}
    for path in _sources("api_schemas", "compute", "myoserve"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        if name in WHOLLY_PUBLIC or re.search(r"^__all__", path.read_text(), re.MULTILINE):
            module = importlib.import_module(name)
            found |= {f"{name}.{one}": getattr(module, one) for one in _exported_names(module)}
    return found


def imported(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def outline(exported):
    """An object's parameters, if it is callable, and those of its members, if it is a class."""
    described = {"parameters": _parameters(exported), "members": {}}
    if inspect.isclass(exported):
        inherited = dir(BaseModel) if issubclass(exported, BaseModel) else dir(BaseException)
        fields = dataclasses.fields(exported) if dataclasses.is_dataclass(exported) else ()
        names = {*dir(exported), *(field.name for field in fields)} - set(inherited)
        names |= set(getattr(exported, "model_fields", ()))
        described["members"] = {
            name: _parameters(member) if inspect.isroutine(member) else None
            for name in sorted(names)
            if not name.startswith("_")
            for member in [getattr(exported, name, None)]
        }
    return described


def string_constants():
    paths = _sources("compute", "service")
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text())))
    return {node.value for node in nodes if isinstance(node, ast.Constant)}


def warning_codes():
    """The codes that the manual lists and the source spells out."""
    listed = set()
    for page in (ROOT / "docs").rglob("*.md"):
        for rows in re.findall(r"^\| code \|.*\n((?:\|.*\n)+)", page.read_text(), re.M):
            for row in rows.splitlines():
                listed.update(re.findall(r"`(\w+)`", row.split("|")[1]))
    return sorted(listed & string_constants())


def _sources(*packages):
    return [path for package in packages for path in sorted((ROOT / package).rglob("*.py"))]


def _exported_names(module):
    if hasattr(module, "__all__"):
        return module.__all__
    return [
        name
        for name, value in vars(module).items()
        if not name.startswith("_") and getattr(value, "__module__", None) == module.__name__
    ]


def _parameters(function):
    if inspect.isclass(function) and issubclass(function, BaseModel):
        return [
            {"name": name, "kind": "KEYWORD_ONLY", "required": field.is_required()}
            for name, field in function.model_fields.items()
        ]
    if not (callable(function) and (inspect.isroutine(function) or inspect.isclass(function))):
        return None
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # It is inherited from a built-in type.
        return None
    return [
        {
            "name": one.name,
            "kind": one.kind.name,
            "required": one.default is one.empty and not one.kind.name.startswith("VAR"),
        }
        for one in parameters
    ]


def describe():
    return {
        "openapi": openapi(),
        "settings": settings(),
        "tables": tables(),
        "commands": commands(),
        "exports": {path: outline(exported) for path, exported in exports().items()},
        "warning_codes": warning_codes(),
    }


if __name__ == "__main__":
    description = describe()
    description["settings"]["properties"]["data_dir"].pop("default")  # This machine's own.
    with lzma.open(KEPT / f"{sys.argv[1]}.json.xz", "xt", encoding="utf-8") as file:
        json.dump(description, file, indent=1)
