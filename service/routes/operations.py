"""Health, metrics and the audit trail."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from api_schemas.jobs import AuditPage, AuditQuery, Health
from service.core.identity import VERSION
from service.core.problems import Kind, ProblemError
from service.jobs import metrics
from service.routes.dependencies import ThisCall, ThisRuntime
from service.routes.responses import json_response
from service.storage import audit, jobs
from service.storage.database import DATABASE_OUTAGES

Value = TypeVar("Value")

router = APIRouter(tags=["operations"])

_ANSWER_WITHIN_S = 4
_HEALTHY = Health(status="ok", version=VERSION)


@router.get("/healthz")
async def get_health() -> Health:
    """The server answers. Nothing else is checked."""
    return _HEALTHY


@router.get("/readyz")
async def get_readiness(runtime: ThisRuntime) -> Health:
    """The database accepts changes, and so does the broker, and no lane is stuck. Otherwise 503."""
    for part, check in (("database", runtime.database.check), ("broker", runtime.runner.check)):
        try:
            await _promptly(asyncio.to_thread(check), part)
        except (ConnectionError, TimeoutError) as error:
            raise ProblemError(Kind.UNAVAILABLE, str(error)) from error
    return _HEALTHY


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(runtime: ThisRuntime) -> Response:
    """For Prometheus."""
    unfinished = None
    with suppress(ConnectionError, *DATABASE_OUTAGES):
        unfinished = await _promptly(runtime.read(jobs.count_unfinished), "database")
    return Response(metrics.exposition(unfinished), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/v1/audit", response_model=AuditPage)
async def list_audit_events(call: ThisCall, query: Annotated[AuditQuery, Query()]) -> Response:
    """Who created, read, exported or erased what in the project, newest first."""
    return json_response(await call.runtime.read(audit.page, call.project, query))


async def _promptly(answer: Awaitable[Value], part: str) -> Value:
    """Probes and scrapes give up sooner than other callers do."""
    try:
        async with asyncio.timeout(_ANSWER_WITHIN_S) as limit:
            return await answer
    except TimeoutError:
        if limit.expired():
            raise ConnectionError(f"The {part} does not answer.") from None
        raise
