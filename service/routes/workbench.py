"""The workbench: a page of static files that uses the same API as any other client."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse
from starlette.exceptions import HTTPException

from api_schemas.reading import ReadOptions
from service.routes.responses import json_response

router = APIRouter(include_in_schema=False)

# Named here, since on some systems the registry gives scripts a type that browsers refuse.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {
    path.name: path
    for path in (Path(__file__).parents[1] / "web").iterdir()
    if path.suffix in _MEDIA_TYPES
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Referrer-Policy": "same-origin",
}


@router.get("/")
async def get_workbench() -> Response:
    return await get_workbench_file("index.html")


@router.get("/workbench/read-options.json")
async def get_read_options() -> Response:
    """The schema from which the page makes its form for an ambiguous file."""
    return json_response(ReadOptions.model_json_schema())


@router.get("/workbench/{name}")
async def get_workbench_file(name: str) -> Response:
    if (path := _FILES.get(name)) is None:
        raise HTTPException(404)
    return FileResponse(path, media_type=_MEDIA_TYPES[path.suffix], headers=_HEADERS)
