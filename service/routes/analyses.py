"""The catalog, and a typed route for each of its analyses."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import cache
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response

from api_schemas.jobs import Catalog, UploadTarget
from service.analyses.catalog import CATALOG
from service.analyses.declaration import AnyAnalysis
from service.core.problems import Kind, ProblemError
from service.jobs.submission import Submission
from service.jobs.validation import invalid
from service.routes import bodies, openapi
from service.routes.dependencies import Call, Prefer, ThisCall
from service.routes.jobs import read_job
from service.routes.responses import json_response, problem_response

router = APIRouter()

DEFAULT_WAIT_S = 3  # MATLAB gives up after 5.

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="Makes a retry of this request return the same job or study.",
    ),
]


@router.get("/v1/analyses", response_model=Catalog, tags=["catalog"])
async def list_analyses(
    name: Annotated[str | None, Query(description="Give only the analysis of this name.")] = None,
) -> Response:
    """Every analysis, with its request's schema and an example."""

    def described() -> list[dict[str, Any]]:
        return [_described(one) for one in ([name] if name else CATALOG) if one in CATALOG]

    return json_response({"items": await asyncio.to_thread(described)})


@cache
def _described(name: str) -> dict[str, Any]:
    analysis = CATALOG[name]
    return {
        "name": analysis.name,
        "path": f"/v1/{analysis.name}",
        "title": analysis.title,
        "method": analysis.method,
        "citation": analysis.citation,
        "lane": analysis.lane,
        "uploads": analysis.uploads and UploadTarget.model_validate(analysis.uploads).model_dump(),
        "tables": list(analysis.tables),
        "example": analysis.example(),
        "request_schema": analysis.request.model_json_schema(),
    }


async def _accept(analysis: AnyAnalysis, request: Request, call: Call, key: str | None) -> str:
    async with bodies.submission_body(request, call.runtime.settings) as (body, upload):
        if upload and analysis.uploads is None:
            raise invalid([("/file", f"{analysis.name} takes parameters, and no file.")])
        submission = Submission(call.runtime, call.caller, analysis, body, upload, key)
        job_id = await submission.accept()
    if submission.is_retry:
        await call.audit("read", job_id)
    return job_id


def _endpoint(analysis: AnyAnalysis) -> Callable[..., Awaitable[Response]]:
    async def submit(
        request: Request, call: ThisCall, prefer: Prefer = None, key: IdempotencyKey = None
    ) -> Response:
        job_id = await _accept(analysis, request, call, key)
        await call.runtime.waiters.wait(job_id, call.wait_s(prefer, DEFAULT_WAIT_S))
        job, response = await read_job(call, job_id, prefer)
        response.headers["Location"] = f"/v1/jobs/{job_id}"
        if job["error"]:
            return problem_response(job["error"], {"Location": response.headers["Location"]})
        response.status_code = 200 if job["finished_at"] else 202
        return response

    return submit


@cache
def typed_routes() -> APIRouter:
    """A route for each analysis, with the models that describe it in the API reference."""
    routes = APIRouter()
    for analysis in CATALOG.values():
        described = openapi.analysis_operation(analysis)
        path = f"/v1/{analysis.name}"
        routes.add_api_route(path, _endpoint(analysis), methods=["POST"], **described)
    return routes


def untyped_route() -> APIRouter:
    """One route for them all, which saves seconds at the start where nobody reads the reference."""
    routes = APIRouter()

    @routes.post("/v1/{family}/{name}", include_in_schema=False)
    async def submit(
        family: str,
        name: str,
        request: Request,
        call: ThisCall,
        prefer: Prefer = None,
        key: IdempotencyKey = None,
    ) -> Response:
        if not (analysis := CATALOG.get(f"{family}/{name}")):
            raise ProblemError(Kind.NOT_FOUND, "There is no such analysis.")
        return await _endpoint(analysis)(request, call, prefer, key)

    return routes
