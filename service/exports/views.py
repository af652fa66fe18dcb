"""The forms in which a succeeded job can be had."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from service.analyses.declaration import AnyAnalysis
from service.core.problems import Kind, ProblemError
from service.exports.fhir import BundleType, to_fhir
from service.exports.hl7 import Lengths, to_hl7
from service.exports.images import ImageFormat, render
from service.exports.report import to_report
from service.exports.summary import JobDocument, caption, summarise
from service.exports.tables import to_csv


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
    title = "; ".join(map(caption, job.get("recordings", [])))
    return render(analysis.plot, analysis.result.model_validate(job["result"]), image_format, title)


def _table(name: str, analysis: AnyAnalysis, job: JobDocument) -> bytes:
    if name not in analysis.tables:
        choices = ", ".join(analysis.tables) or "none"
        raise ProblemError(Kind.NOT_FOUND, f"There is no such table. This job has: {choices}.")
    return to_csv(analysis.tables[name](analysis.result.model_validate(job["result"]))).encode()


def _report(analysis: AnyAnalysis, job: JobDocument) -> bytes:
    return to_report(summarise(analysis, job), _plot("png", analysis, job))


def _fhir(bundle_type: BundleType, analysis: AnyAnalysis, job: JobDocument) -> bytes:
    return to_fhir(summarise(analysis, job), bundle_type)


def _hl7(lengths: Lengths, analysis: AnyAnalysis, job: JobDocument) -> bytes:
    return to_hl7(summarise(analysis, job), lengths)


def table_view(name: str) -> View:
    return View(f"tables/{name}.csv", "A table of the result", "text/csv", partial(_table, name))


def fhir_view(bundle_type: BundleType) -> View:
    summary = "The findings as a FHIR R4 Bundle"
    return View("fhir", summary, "application/fhir+json", partial(_fhir, bundle_type))


def hl7_view(lengths: Lengths) -> View:
    summary = "The findings as an HL7 v2.5.1 ORU^R01"
    return View("hl7", summary, "x-application/hl7-v2+er7", partial(_hl7, lengths))


FHIR, HL7 = fhir_view("collection"), hl7_view("full")
VIEWS = (
    View("plot.png", "The plot, at 200 dots per inch", "image/png", partial(_plot, "png")),
    View("plot.svg", "The plot, as vector graphics", "image/svg+xml", partial(_plot, "svg")),
    View("report", "A printable report on one self-contained page", "text/html", _report),
    FHIR,
    HL7,
)
