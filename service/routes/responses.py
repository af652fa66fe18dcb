"""How answers are written, and how the routes describe them."""

from collections.abc import Mapping
from typing import Any

from fastapi import Response

from service.analyses.catalog import CATALOG
from service.core import logs
from service.exports.views import VIEWS, table_view
from service.storage.documents import Document, to_json

PROBLEM_JSON = "application/problem+json"

_PROBLEM_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}


def json_response(
    content: Any, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(to_json(content), status, headers, "application/json")


def problem_response(problem: Document, headers: Mapping[str, str] | None = None) -> Response:
    status = problem["status"]
    body = to_json(problem | {"request_id": logs.request_id.get()})
    headers = {**_PROBLEM_HEADERS.get(status, {}), **(headers or {})}
    return Response(body, status, headers, PROBLEM_JSON)


def with_links(job: Mapping[Any, Any]) -> Document:
    path = f"/v1/jobs/{job['id']}"
    links = {"self": path}
    if job["status"] == "succeeded":
        links |= {view.link: f"{path}/{view.path}" for view in VIEWS}
        for name in CATALOG[job["analysis"]].tables:
            links[f"table_{name}".replace("-", "_")] = f"{path}/{table_view(name).path}"
    elif job["finished_at"] is None:
        links["cancel"] = f"{path}/cancel"
    return {**job, "links": links}
