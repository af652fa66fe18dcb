"""What happens around every request: its id, access control, failures as problems, a log line."""

import asyncio
import logging
import re
import secrets
import time

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.core import logs
from service.core.problems import Kind, ProblemError
from service.jobs import metrics
from service.jobs.failures import as_problem
from service.jobs.validation import explain, invalid
from service.routes.access import AccessControl
from service.routes.responses import problem_response

logger = logging.getLogger(__name__)

_METHODS = ("GET", "HEAD", "POST", "PATCH", "DELETE")
_QUIET_ROUTES = {"/healthz", "/readyz", "/metrics"}


class RequestMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._access = AccessControl()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, headers = time.perf_counter(), 0, Headers(scope=scope)
        request_id = headers.get("x-request-id", "")
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,64}", request_id):
            request_id = secrets.token_hex(8)
        logs.request_id.set(request_id)
        method, scope = scope["method"], _as_routes_expect(scope, headers)

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                outgoing = MutableHeaders(scope=message)
                outgoing["X-Request-ID"] = request_id
                outgoing["X-Content-Type-Options"] = "nosniff"
                outgoing.setdefault("Cache-Control", "no-store")
            await send(message)

        try:
            runtime = scope["app"].state.runtime
            caller = await self._access.admit(runtime, scope["method"], scope["path"], headers)
            scope.setdefault("state", {})["caller"] = caller
            await self._app(scope, receive, stamped)
        except ClientDisconnect:
            status = 499
        except (Exception, asyncio.CancelledError) as error:  # The latter comes at shutdown.
            response = problem_response(as_problem(error).document())
            if not status:
                await response(scope, receive, stamped)
            if isinstance(error, asyncio.CancelledError):
                raise
        finally:
            _account(scope, method, status, time.perf_counter() - started)


def _as_routes_expect(scope: Scope, headers: Headers) -> Scope:
    """HEAD becomes GET, whose body the server then drops, and several `Prefer` become one list."""
    changed = dict(scope, method="GET" if scope["method"] == "HEAD" else scope["method"])
    if len(preferences := headers.getlist("prefer")) > 1:
        MutableHeaders(scope=changed)["prefer"] = ", ".join(preferences)
    return changed


def _allowed_methods(request: Request) -> str:
    """Of all the routes at this path. The router names only those of the first."""

    def is_routed(method: str) -> bool:
        scope = dict(request.scope, method="GET" if method == "HEAD" else method)
        return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)

    return ", ".join(filter(is_routed, _METHODS))


def _account(scope: Scope, method: str, status: int, seconds: float) -> None:
    """The route's pattern stands for the address, whose query may hold a file's name."""
    route = getattr(scope.get("route"), "path", "other")
    method = method if method in _METHODS else "other"
    metrics.REQUESTS.labels(method, route, status).inc()
    metrics.REQUEST_SECONDS.labels(route).observe(seconds)
    level = logging.DEBUG if route in _QUIET_ROUTES and status == 200 else logging.INFO
    facts = logs.fields(
        method=method,
        route=route,
        status=status,
        duration_ms=round(1e3 * seconds, 1),
        actor=getattr(scope.get("state", {}).get("caller"), "actor", None),
    )
    logger.log(level, "request", extra=facts)


async def routing_problem(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    if error.status_code == 405:
        problem = ProblemError(Kind.METHOD_NOT_ALLOWED, "The Allow header lists those that are.")
        return problem_response(problem.document(), {"Allow": _allowed_methods(request)})
    if error.status_code == 404:
        problem = ProblemError(Kind.NOT_FOUND, "There is no such route. /docs lists them all.")
    else:
        problem = ProblemError(Kind.MALFORMED_REQUEST, error.detail)
    return problem_response(problem.document(), error.headers)


async def parameter_problem(request: Request, error: Exception) -> Response:
    """A query, path or header parameter is at fault. Its pointer is its name."""
    assert isinstance(error, RequestValidationError)
    errors = [(f"/{fault['loc'][:2][-1]}", explain(fault)) for fault in error.errors()]
    return problem_response(invalid(errors).document())
