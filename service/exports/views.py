"""The forms in which a succeeded job can be had."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from service.analyses.declaration import AnyAnalysis
from service.exports.plots.render import ImageFormat, render
from service.exports.tables import to_csv
from service.problems import Kind, ProblemError

JobDocument = dict[str, Any]
"""A job with the fields of `api_schemas.jobs.Job` but `links`. Its times are `datetime`s."""


@dataclass(frozen=True)
class View:
    path: str
    """Under ``/v1/jobs/{id}/``."""
    summary: str
    media_type: str
    make: Callable[[AnyAnalysis, JobDocument], bytes]
    """Runs in a worker process, so it must be picklable: no lambda."""

    @property
    def link(self) -> str:
        """The view's name among a job's links."""
        return self.path.replace(".", "_")


def _plot(image_format: ImageFormat, analysis: AnyAnalysis, job: JobDocument) -> bytes:
    return render(analysis.plot, analysis.result.model_validate(job["result"]), image_format)


def _table(name: str, analysis: AnyAnalysis, job: JobDocument) -> bytes:
    if name not in analysis.tables:
        choices = ", ".join(analysis.tables) or "none"
        raise ProblemError(Kind.NOT_FOUND, f"There is no such table. This job has: {choices}.")
    return to_csv(analysis.tables[name](analysis.result.model_validate(job["result"]))).encode()


def table_view(name: str) -> View:
    return View(f"tables/{name}.csv", "A table of the result", "text/csv", partial(_table, name))


VIEWS = (
    View("plot.png", "The plot, at 200 dots per inch", "image/png", partial(_plot, "png")),
    View("plot.svg", "The plot, as vector graphics", "image/svg+xml", partial(_plot, "svg")),
)
