"""The parts of a running server, started and stopped together."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from typing import Concatenate, ParamSpec, TypeVar

from sqlalchemy import Connection

from service.jobs import file_tasks, process
from service.jobs.failures import fatal_file_problem
from service.jobs.file_tasks import Upload
from service.jobs.process import WorkerContext
from service.jobs.runners import CeleryRunner, LocalRunner, Runner
from service.jobs.supervisor import Supervisor
from service.jobs.sweep import Sweeper
from service.jobs.waiting import Waiters
from service.jobs.workers import WorkerDiedError, WorkerPool, require_started
from service.settings import Settings
from service.storage import erasure
from service.storage.audit import Caller
from service.storage.database import Database
from service.storage.recordings import Spooled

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
    file_pool: WorkerPool
    operator: Caller | None = None
    """Who calls without a key. Only an embedded server, which has no socket, has one."""
    _writers: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(4, "writer"))

    async def read(
        self,
        query: Query[Arguments, Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        def run() -> Value:
            with self.database.read() as connection:
                return query(connection, *arguments, **keywords)

        return await asyncio.to_thread(run)

    async def write(
        self,
        query: Query[Arguments, Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        def run() -> Value:
            with self.database.write() as connection:
                return query(connection, *arguments, **keywords)

        return await self.on_writer(run)

    def on_writer(self, work: Callable[[], Value]) -> asyncio.Future[Value]:
        """Writes have threads of their own, so that reads go on while they wait their turn."""
        return asyncio.wrap_future(self._writers.submit(copy_context().run, work))

    async def erase(
        self,
        query: Query[Arguments, bool | None],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> None:
        """Run a query that erases, even on a full disk, and then remove what it erased.

        It is run again for as long as it returns True.
        """

        def run() -> bool | None:
            more = self.database.write_urgently(
                lambda connection: query(connection, *arguments, **keywords)
            )
            erasure.purge(self.database)
            return more

        while await self.on_writer(run):
            pass

    async def in_worker(
        self,
        task: Callable[Concatenate[WorkerContext, Arguments], Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        return await asyncio.wrap_future(self.file_pool.submit(task, *arguments, **keywords))

    async def read_upload(self, upload: Upload) -> list[Spooled]:
        return await self.read_file(file_tasks.read_upload, upload)

    async def read_file(
        self,
        task: Callable[Concatenate[WorkerContext, Arguments], Value],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Value:
        """Parse a file in a file worker. A file that ends the worker is refused."""
        try:
            return await self.in_worker(task, *arguments, **keywords)
        except WorkerDiedError as error:
            if not error.in_task:
                raise
            raise fatal_file_problem(killed=error.killed) from error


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
        file_pool, sweep = WorkerPool(settings, "file"), Sweeper(settings, database)
        for part in (file_pool, runner, sweep):
            stack.push_async_callback(asyncio.to_thread, part.close)
        starting = [file_pool.submit(process.load_catalog), *runner.warm_up()]
        await asyncio.to_thread(require_started, starting)
        sweep.start()
        yield Runtime(settings, database, runner, waiters, file_pool)
