"""Health, metrics and the audit trail."""

import asyncio
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from api_schemas.jobs import AuditPage, AuditQuery, Health
from service.core.identity import VERSION
from service.core.problems import Kind, ProblemError
from service.jobs import metrics
from service.routes.dependencies import ThisCall, ThisRuntime
from service.routes.responses import json_response
from service.storage import audit, jobs, keys
from service.storage.database import DATABASE_OUTAGES

router = APIRouter(tags=["operations"])

_READY_WITHIN_S = 4
_HEALTHY = Health(status="ok", version=VERSION)


@router.get("/healthz")
async def get_health() -> Health:
    """The server answers. Nothing else is checked."""
    return _HEALTHY


@router.get("/readyz")
async def get_readiness(runtime: ThisRuntime) -> Health:
    """The database answers, and so does the broker if there is one. Otherwise 503."""
    try:
        async with asyncio.timeout(_READY_WITHIN_S):
            await runtime.read(keys.any_exists)
            await asyncio.to_thread(runtime.runner.check)
    except (ConnectionError, TimeoutError) as error:
        raise ProblemError(Kind.UNAVAILABLE, "The database or broker does not answer.") from error
    return _HEALTHY


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(runtime: ThisRuntime) -> Response:
    """For Prometheus."""
    unfinished = None
    with suppress(*DATABASE_OUTAGES):
        unfinished = await runtime.read(jobs.count_unfinished)
    return Response(metrics.exposition(unfinished), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/v1/audit", response_model=AuditPage)
async def list_audit_events(call: ThisCall, query: Annotated[AuditQuery, Query()]) -> Response:
    """Who created, read, exported or erased what in the project, newest first."""
    return json_response(await call.runtime.read(audit.page, call.project, query))
