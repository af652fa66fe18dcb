"""Running an analysis once, or on each of many files, where one failure does not stop the rest."""

import asyncio
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    Task,
    TaskProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.text import Text

from service.cli import saving
from service.cli.client import Client, JobRequest, Json, RefusedError, Watcher
from service.cli.exits import CommandError, ExitCode
from service.cli.saving import Output
from service.core.problems import explain

_AT_ONCE = 4


@dataclass
class Run:
    """One job to be, and what became of it."""

    files: Sequence[Path]
    outputs: Sequence[Output]
    job: Json = field(default_factory=lambda: without_job("skipped"))
    error: str | None = None
    """Why it was refused or failed, or why an output is missing."""

    @property
    def file(self) -> str:
        return " ".join(map(str, self.files))


def without_job(status: str, problem: Json | None = None) -> Json:
    return {"id": None, "status": status, "findings": [], "warnings": [], "error": problem}


def plan(files: Sequence[Path], outputs: Sequence[Output], *, together: bool) -> list[Run]:
    groups = [files] if together or not files else [[file] for file in files]
    names = saving.distinct_names([group[0] if group else Path("result") for group in groups])
    runs = [
        Run(group, [output.named(name, among_many=len(groups) > 1) for output in outputs])
        for group, name in zip(groups, names, strict=True)
    ]
    saving.refuse_overwriting([output for run in runs for output in run.outputs], files)
    return runs


class _Remaining(TimeRemainingColumn):
    """The server's estimate where there is one, else the pace of the bar."""

    def render(self, task: Task) -> Text:
        seconds = task.fields.get("remaining_s") or task.time_remaining
        return Text(f"{timedelta(seconds=round(seconds))} left" if seconds else "")


class ProgressBars(Progress):
    """On a terminal's standard error: one for each running job, below one for them all."""

    def __init__(self, n_jobs: int) -> None:
        super().__init__(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            _Remaining(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=600,
            disable=not sys.stderr.isatty(),
        )
        self._overall = self.add_task(f"{n_jobs} files", total=n_jobs, visible=n_jobs > 1)

    @contextmanager
    def job(self, title: str) -> Iterator[Watcher]:
        bar, shown = self.add_task(title, total=None), ("", True)

        def watch(stage: str, fraction: float | None, remaining_s: float | None) -> None:
            nonlocal bar, shown
            if shown != (shown := (stage, fraction is None)):  # Each stage has its own pace.
                self.remove_task(bar)
                bar = self.add_task(f"{title}: {stage}", total=None if fraction is None else 1)
            self.update(bar, completed=fraction, remaining_s=remaining_s)

        try:
            yield watch
        finally:
            self.remove_task(bar)
            self.advance(self._overall)


@dataclass(frozen=True)
class Batch:
    client: Client
    analysis: Json
    request: Json
    read_options: Mapping[str, str]
    keep_results: bool

    async def complete(self, runs: Sequence[Run]) -> None:
        """Fill in each run. Only an interruption or the loss of the server ends this early."""
        waiting = iter(runs)
        with ProgressBars(len(runs)) as bars:
            try:
                async with asyncio.TaskGroup() as group:
                    for _ in range(_AT_ONCE):
                        group.create_task(self._work_through(waiting, bars))
            except ExceptionGroup as errors:
                raise errors.exceptions[0] from None

    async def _work_through(self, waiting: Iterator[Run], bars: ProgressBars) -> None:
        for run in waiting:
            try:
                await self._complete(run, bars)
            except CommandError as error:
                run.error = str(error)
                if error.code is not ExitCode.FAILED:
                    raise

    async def _complete(self, run: Run, bars: ProgressBars) -> None:
        title = run.files[0].name if len(run.files) == 1 else self.analysis["name"]
        with bars.job(title) as watcher:
            path = self.analysis["path"]
            submission = JobRequest(path, self.request, run.files, self.read_options, watcher)
            run.job = without_job("interrupted")
            try:
                job = await self.client.run(submission, poll_s=30 if bars.disable else 1)
            except RefusedError as error:
                run.job = without_job("failed", error.problem)
                raise
            finally:
                run.job["id"] = submission.job_id
            run.job = job if self.keep_results else job | {"request": None, "result": None}
            if job["status"] != "succeeded":
                run.error = explain(job["error"]) if job["error"] else "The job was cancelled."
                return
            watcher("saving", None, None)
            await saving.save(self.client, job, run.outputs)
