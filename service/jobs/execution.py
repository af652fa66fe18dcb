"""Running one job, inside a worker process."""

from dataclasses import asdict

import numpy as np
from pydantic import ValidationError

from compute.errors import InputError
from service.analyses.catalog import CATALOG
from service.analyses.context import Context
from service.core.problems import ProblemError
from service.jobs import provenance
from service.jobs.failures import as_problem
from service.jobs.process import WorkerContext
from service.storage import documents
from service.storage.claims import Claim, Outcome
from service.storage.documents import Document
from service.storage.jobs import read_document
from service.storage.sources import StoredSources

_OUT_OF_RANGE = (
    "The numbers in the input are too large, too small or too alike to compute with. "
    "Check their units."
)


def execute(worker: WorkerContext, claim: Claim) -> Outcome:
    with worker.database.read() as connection:
        submission = read_document(connection, claim.job_id, "submission", as_lists=True)
    context = Context(StoredSources(worker.database, claim.project), worker.progress)
    document: bytes | ProblemError
    try:
        document = documents.pack(_analyse(claim.analysis, submission, context))
    except InputError as error:
        document = as_problem(error)
    return Outcome(document, [asdict(warning) for warning in context.warnings])


def _analyse(name: str, submission: Document, context: Context) -> Document:
    analysis = CATALOG[name]
    request = analysis.request.model_validate(submission["request"])
    try:
        result = analysis.run(request, context)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise InputError(_OUT_OF_RANGE) from error
    except ValidationError as error:
        if all(fault["type"] == "finite_number" for fault in error.errors()):
            raise InputError(_OUT_OF_RANGE) from error
        raise
    return {
        "result": result.model_dump(),
        "findings": [finding.model_dump() for finding in analysis.findings(result)],
        "provenance": provenance.completed(submission["provenance"], context.choices),
    }
