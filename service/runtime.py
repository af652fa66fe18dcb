"""The parts of a running server, started and stopped together."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, TypeVar

from sqlalchemy import Connection

from compute.errors import CancelledError
from service.jobs import process
from service.jobs.celery_runner import CeleryRunner
from service.jobs.process import Workshop
from service.jobs.runner import LocalRunner, Runner
from service.jobs.supervisor import Supervisor
from service.jobs.sweep import Sweep
from service.jobs.waiting import Waiters
from service.jobs.workers import Crew
from service.problems import Kind, ProblemError
from service.settings import Settings
from service.storage.audit import Caller
from service.storage.database import Database

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
Query = Callable[Concatenate[Connection, Arguments], Value]


@dataclass(frozen=True)
class Runtime:
    """Its coroutines keep the event loop free: queries run on threads, file work in processes."""

    settings: Settings
    database: Database
    runner: Runner
    waiters: Waiters
    file_crew: Crew
    operator: Caller | None = None
    """Who calls without a key. Only an embedded server, which has no socket, has one."""

    async def read(
        self,
        query: Query[Arguments, Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        return await _within(self.database.read, lambda link: query(link, *arguments, **keywords))

    async def write(
        self,
        query: Query[Arguments, Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        return await _within(self.database.write, lambda link: query(link, *arguments, **keywords))

    async def in_worker(
        self,
        task: Callable[Concatenate[Workshop, Arguments], Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        try:
            return await asyncio.wrap_future(self.file_crew.submit(task, *arguments, **keywords))
        except CancelledError as error:
            raise ProblemError(Kind.UNAVAILABLE, "The server is shutting down.") from error


async def _within(
    transaction: Callable[[], AbstractContextManager[Connection]],
    query: Callable[[Connection], Value],
) -> Value:
    def run() -> Value:
        with transaction() as connection:
            return query(connection)

    return await asyncio.to_thread(run)


@asynccontextmanager
async def running(settings: Settings, database: Database) -> AsyncIterator[Runtime]:
    """Ready once a worker of each quick kind is up, so that a first call is as fast as any."""
    async with AsyncExitStack() as stack:
        waiters = Waiters(database)
        runner: Runner
        if settings.broker_url:
            runner = CeleryRunner(settings)
        else:
            runner = LocalRunner(Supervisor(settings, database, waiters.announce))
        file_crew, sweep = Crew(settings, "file"), Sweep(settings, database, runner)
        for part in (file_crew, runner, sweep):
            stack.push_async_callback(asyncio.to_thread, part.close)
        starting = [file_crew.submit(process.idle), *runner.warm_up()]
        await asyncio.gather(*map(asyncio.wrap_future, starting))
        sweep.start()
        yield Runtime(settings, database, runner, waiters, file_crew)
