"""The OpenAPI document. The routes read their own bodies, so those are described here."""

import re
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, create_model
from pydantic.json_schema import models_json_schema

from api_schemas.jobs import Job, Problem
from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingChange
from api_schemas.studies import StudyRequest
from service.analyses.catalog import CATALOG
from service.analyses.declaration import AnyAnalysis
from service.exports.study_tables import XLSX, StudyView
from service.exports.views import View
from service.routes.responses import PROBLEM_JSON

Schema = dict[str, Any]

_COMPONENT = "#/components/schemas/{model}"
_FILE: Schema = {"type": "string", "format": "binary"}
_TYPE_NAMES = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}
_EXAMPLE_FILE = "time (s),EMG (mV)\n0.000,0.12\n0.001,-0.08\n0.002,0.03\n0.003,0.10\n"


def _reference(model: type[BaseModel]) -> Schema:
    return {"$ref": _COMPONENT.format(model=model.__name__)}


def _form(required: list[str], **more: Schema) -> Schema:
    properties = {"file": {"type": "array", "items": _FILE}, **more}
    return {"schema": {"type": "object", "properties": properties, "required": required}}


_READ_OPTIONS: Schema = ReadOptions.model_json_schema()["properties"] | {
    "name": {"type": "string", "description": "What to call the recording."},
    "labels": {"type": "string", "description": "A JSON object, or as in subject=S01,side=left."},
}
# /docs sends a made-up value for a part that has no example. An empty part counts as left out.
_PARTS_BESIDE_FILES = {
    "request": {
        "type": "string",
        "description": "The request as JSON, less the recording's id.",
        "examples": ["{}"],
    },
    **{name: schema | {"examples": [""]} for name, schema in _READ_OPTIONS.items()},
}

UPLOAD: Schema = {
    "parameters": [
        {
            "name": "filename",
            "in": "query",
            "description": "The name of a raw body. It is not stored.",
            "schema": {"type": "string"},
        },
        *(
            {"name": name, "in": "query", "description": schema["description"], "schema": schema}
            for name, schema in _READ_OPTIONS.items()
        ),
    ],
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": _form(["file"]),
            "application/octet-stream": {"schema": _FILE, "example": _EXAMPLE_FILE},
        },
    },
}


RENAMING: Schema = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": {
                "schema": _reference(RecordingChange),
                "example": {"name": "S01 before", "labels": {"subject": "S01"}},
            }
        },
    }
}

_STUDY_PARTS = _PARTS_BESIDE_FILES | {
    "request": {
        "type": "string",
        "description": "The study's request, as JSON.",
        "examples": ['{"analysis": "emg/fatigue", "channels": "all"}'],
    },
    "manifest": _FILE | {"description": "A CSV or xlsx with a `file` column, and labels."},
    "name": {"type": "string", "description": "What to call the study.", "examples": [""]},
}
STUDY: Schema = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": _form(["file", "request"], **_STUDY_PARTS),
            "application/json": {"schema": _reference(StudyRequest)},
        },
    }
}


def analysis_operation(analysis: AnyAnalysis) -> Schema:
    """The arguments of an analysis's route that describe it."""
    words = re.split(r"[/-]", analysis.name)
    typed_job: Any = Job.__class_getitem__(analysis.result)
    job = create_model("".join(map(str.title, words)) + "Job", __base__=typed_job)
    content = {"application/json": {"schema": _reference(analysis.request)}}
    if analysis.uploads:
        content["multipart/form-data"] = _form(["file"], **_PARTS_BESIDE_FILES)
    return {
        "name": "_".join(words),
        "summary": analysis.title,
        "description": f"{analysis.method}\n\n{analysis.citation}",
        "tags": [analysis.name.partition("/")[0]],
        "response_model": job,
        "response_description": "The finished job.",
        "responses": {202: {"model": job, "description": "The job, stored but not finished."}},
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
    }


def view_operation(view: View | StudyView) -> Schema:
    schema = _FILE if view.media_type.startswith(("image/", XLSX)) else {"type": "string"}
    if view.media_type.endswith("json"):
        schema = {"type": "object"}
    return {
        "summary": view.summary,
        "response_class": Response,
        "responses": {200: {"content": {view.media_type: {"schema": schema}}}},
    }


def document(app: FastAPI) -> Schema:
    openapi = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    components = openapi["components"]
    models: list[type[BaseModel]] = [
        Problem,
        RecordingChange,
        StudyRequest,
        *(one.request for one in CATALOG.values()),
    ]
    _, own = models_json_schema(
        [(model, "validation") for model in models], ref_template=_COMPONENT
    )
    components["schemas"] = dict(sorted((own["$defs"] | components["schemas"]).items()))
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in openapi["paths"].items():
        for operation in operations.values():
            _describe_failures(operation)
            _show_path_examples(operation)
            if path.startswith("/v1"):
                operation["security"] = [{"key": []}, {}]
    for analysis in CATALOG.values():
        body = openapi["paths"][f"/v1/{analysis.name}"]["post"]["requestBody"]
        body["content"]["application/json"]["example"] = analysis.example()
    _split_mixed_enums(components["schemas"])
    return openapi


def _split_mixed_enums(node: Any) -> None:
    """Write a choice among words and numbers as a union, which client generators can type."""
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            _split_mixed_enums(child)
    if isinstance(node, dict) and isinstance(node.get("enum"), list) and "type" not in node:
        choices: dict[str, list[Any]] = {}
        for choice in node.pop("enum"):
            choices.setdefault(_TYPE_NAMES[type(choice)], []).append(choice)
        node["anyOf"] = [{"type": name, "enum": values} for name, values in choices.items()]


def _show_path_examples(operation: Schema) -> None:
    """/docs fills a parameter in from its own example, and not from its schema's."""
    for parameter in operation.get("parameters", []):
        if parameter["in"] == "path" and "examples" in parameter["schema"]:
            parameter["example"] = parameter["schema"]["examples"][0]


def _describe_failures(operation: Schema) -> None:
    operation["responses"].pop("422", None)
    for statuses, whose in (("4XX", "The request"), ("5XX", "The server")):
        operation["responses"][statuses] = {
            "description": f"{whose} is at fault. `type` names the problem.",
            "content": {PROBLEM_JSON: {"schema": _reference(Problem)}},
        }
