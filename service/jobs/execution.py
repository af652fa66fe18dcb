"""Running one job, inside a worker process."""

from dataclasses import asdict

from compute.errors import InputError
from service.analyses.context import Context
from service.core import logs
from service.core.problems import ProblemError
from service.jobs.evaluation import evaluate
from service.jobs.failures import as_problem
from service.jobs.process import WorkerContext
from service.storage import documents
from service.storage.claims import Claim, Outcome
from service.storage.jobs import read_document
from service.storage.sources import ProjectData


def execute(worker: WorkerContext, claim: Claim) -> Outcome:
    """Run a claimed job. An `InputError` is an outcome, which keeps the warnings given so far."""
    logs.job_id.set(claim.job_id)
    with worker.database.read() as connection:
        submission = read_document(connection, claim.job_id, "submission", as_lists=True)
    sources = ProjectData(worker.database, claim.project)
    context = Context(sources, worker.progress, worker.settings.max_cell_steps)
    document: bytes | ProblemError
    try:
        document = documents.pack(evaluate(claim.analysis, submission, sources, context))
    except InputError as error:
        document = as_problem(error)
    return Outcome(document, [asdict(warning) for warning in context.warnings], sources.created)
