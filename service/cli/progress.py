"""Progress bars, on standard error and only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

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

from service.cli.client import Watcher


class _Remaining(TimeRemainingColumn):
    """The server's estimate where there is one, else the pace of the bar."""

    def render(self, task: Task) -> Text:
        seconds = task.fields.get("remaining_s") or task.time_remaining
        return Text(f"{timedelta(seconds=round(seconds))} left" if seconds else "")


class Bars(Progress):
    """One for each job under way, below one for them all if there are several."""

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
