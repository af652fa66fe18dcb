"""The web application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from service.core.identity import VERSION
from service.jobs.runtime import running
from service.routes import (
    analyses,
    jobs,
    middleware,
    openapi,
    operations,
    recordings,
    studies,
    workbench,
)
from service.settings import Settings
from service.storage.database import Database

_DESCRIPTION = (
    "Models of muscle and heart electrophysiology. Send an analysis a file or parameters, and get "
    "a stored job with its result, warnings and plot. For research: not a medical device."
)


def create_app(settings: Settings, database: Database, *, typed: bool = True) -> FastAPI:
    """`database` comes from `service.storage.schema.open_database`.

    Unless `typed`, the analyses work as ever but are left out of the API reference.
    """

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with running(settings, database) as app.state.runtime:
            yield

    app = FastAPIOffline(
        title="myoserve",
        version=VERSION,
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        generate_unique_id_function=lambda route: route.name,
        # Traces would carry addresses and exceptions' messages out of the server.
        telemetry=dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False),
    )
    app.include_router(analyses.router)
    app.include_router(analyses.typed_routes() if typed else analyses.untyped_route())
    for routes in (jobs, recordings, studies, operations, workbench):
        app.include_router(routes.router)
    app.add_middleware(middleware.RequestMiddleware)
    app.add_exception_handler(HTTPException, middleware.routing_problem)
    app.add_exception_handler(RequestValidationError, middleware.parameter_problem)
    app.openapi = cache(partial(openapi.document, app))  # type: ignore[method-assign]
    return app
