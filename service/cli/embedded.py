"""A server inside the calling process, with no socket, for the command line.

It shares its database with any other server. `embedded_app` runs only the jobs submitted to it, and
cancels those that are unfinished when it closes.
"""

import asyncio
import signal
import sys
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager, suppress
from dataclasses import replace
from multiprocessing import resource_tracker
from typing import TYPE_CHECKING

from sqlalchemy import Connection, select

from service.analyses.declaration import Lane
from service.core import logs
from service.core.problems import ProblemError
from service.jobs import file_tasks, process
from service.jobs.runners import LocalRunner
from service.jobs.runtime import Runtime, running
from service.jobs.supervisor import Supervisor
from service.jobs.waiting import Waiters
from service.jobs.workers import WorkerPool
from service.settings import Settings
from service.storage import claims, jobs, tables
from service.storage.audit import LOCAL_CALLER, Caller
from service.storage.database import DATABASE_OUTAGES, Database
from service.storage.schema import open_database

if TYPE_CHECKING:
    from fastapi import FastAPI

_OPERATOR = replace(LOCAL_CALLER, actor="operator")


class _OwnRunner(LocalRunner):
    """Remembers the jobs that it was handed."""

    def __init__(self, supervisor: Supervisor) -> None:
        self.job_ids: set[str] = set()
        super().__init__(supervisor, only=self.job_ids)

    def dispatch(self, job_id: str, lane: Lane) -> None:
        self.job_ids.add(job_id)
        super().dispatch(job_id, lane)


@asynccontextmanager
async def embedded_app(settings: Settings, n_uploads: int) -> AsyncIterator["FastAPI"]:
    """Workers start when needed, and no more of them than `n_uploads` can keep busy."""
    settings = _for_one_command(settings, max(n_uploads, 1))
    logs.configure(settings.log_level)
    file_tasks.remove_abandoned_uploads()
    async with AsyncExitStack() as stack:
        stack.enter_context(_interrupts_kept_from_workers())
        database = stack.enter_context(closing(open_database(settings)))
        stack.callback(database.checkpoint)
        waiters = Waiters(database)
        file_pool = stack.enter_context(closing(WorkerPool(settings, "file")))
        supervisor = Supervisor(settings, database, waiters.announce)
        runner = stack.enter_context(closing(_OwnRunner(supervisor)))
        stack.callback(_cancel_unfinished, database, runner.job_ids)
        if n_uploads == 1 and "max_file_s" not in settings.model_fields_set:
            file_pool = supervisor.pools["fit"]  # One process can read and then compute.
        if n_uploads:
            supervisor.pools["fit"].submit(process.idle)  # It starts while the app is imported.
        app = _app(settings, database)
        app.state.runtime = Runtime(settings, database, runner, waiters, file_pool, _OPERATOR)
        stack.callback(asyncio.create_task(_sweep_own(app.state.runtime, runner.job_ids)).cancel)
        yield app


@asynccontextmanager
async def embedded_server(settings: Settings) -> AsyncIterator["FastAPI"]:
    """For a command that stays: it takes any job, sends callbacks, and cancels nothing."""
    if "log_level" not in settings.model_fields_set:
        settings = settings.model_copy(update={"log_level": "WARNING"})
    logs.configure(settings.log_level)
    with _interrupts_kept_from_workers(), closing(open_database(settings)) as database:
        app = _app(settings, database)
        async with running(settings, database) as runtime:
            app.state.runtime = replace(runtime, operator=_OPERATOR)
            yield app


def _app(settings: Settings, database: Database) -> "FastAPI":
    from service.app import create_app

    return create_app(settings, database, typed=False)


def _for_one_command(settings: Settings, n_files: int) -> Settings:
    changes: dict[str, object] = {
        "fit_workers": min(settings.fit_workers, n_files),
        "file_workers": min(settings.file_workers, n_files),
        "shutdown_grace_s": 0,
    }
    unless_set = {
        "log_level": "ERROR",
        # A study is one upload, of files that are on this computer already.
        "max_upload_mb": settings.max_upload_mb * n_files,
        "max_files": max(settings.max_files, n_files),
    }
    changes |= {key: one for key, one in unless_set.items() if key not in settings.model_fields_set}
    return settings.model_copy(update=changes)


async def _sweep_own(runtime: Runtime, own: set[str]) -> None:
    """Queue again an own job that was cut short, here or in a server that had taken it over."""
    while True:
        await asyncio.sleep(runtime.settings.sweep_interval_s)
        with suppress(*DATABASE_OUTAGES):
            for claim in await runtime.read(claims.lapsed):
                if claim.job_id in own:
                    await runtime.write(claims.give_up, claim, runtime.settings.max_attempts)


def _cancel_unfinished(database: Database, own: set[str]) -> None:
    if not own:
        return
    with suppress(*DATABASE_OUTAGES), database.write() as connection:
        for job_id in jobs.unfinished_among(connection, own):
            with suppress(ProblemError):  # It has just ended.
                jobs.cancel(connection, _operator_of(connection, job_id), job_id)


def _operator_of(connection: Connection, job_id: str) -> Caller:
    """A job that was submitted with a key is in that key's project."""
    project = connection.scalar(select(tables.jobs.c.project).filter_by(id=job_id))
    return replace(_OPERATOR, project=str(project))


@contextmanager
def _interrupts_kept_from_workers() -> Iterator[None]:
    """Ctrl-C goes to a terminal's whole process group, and would kill a worker as it starts.

    Threads and processes inherit a blocked signal. One idle thread is left to receive it.
    """
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would unblock the signal.
    closed = threading.Event()
    threading.Thread(target=closed.wait, daemon=True).start()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        closed.set()
