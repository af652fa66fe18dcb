"""From the bytes of a request to a job that is ready to store. Needs no database."""

from collections.abc import Sequence
from dataclasses import dataclass

from service.analyses.declaration import AnyAnalysis, SubmissionLimits
from service.core.problems import Kind, ProblemError
from service.jobs import provenance
from service.jobs.callbacks import require_allowed
from service.jobs.references import Reference, attach, references
from service.jobs.validation import parse_json, validated
from service.settings import IDLE_WORKER_MB, MEGABYTE, Settings
from service.storage import documents
from service.storage.documents import Document

_BYTES_PER_VALUE = 160  # A request of short numbers was measured to need 115 at its peak.


@dataclass(frozen=True)
class Prepared:
    request: bytes
    """The packed document {request}."""
    with_defaults: Document
    sha256: str
    references: Sequence[Reference]
    labels: dict[str, str]
    callback_url: str | None


def prepare(
    analysis: AnyAnalysis, body: bytes, uploaded: Sequence[str], settings: Settings
) -> Prepared:
    """Validate a request, given the ids of the recordings that were uploaded with it."""
    _check_memory(body, settings)
    content = parse_json(body, settings.max_json_depth)
    if uploaded:
        assert analysis.uploads is not None
        attach(content, analysis.uploads, [{"recording_id": one} for one in uploaded])
    request = validated(analysis.request, content)
    require_allowed(request, settings)
    if analysis.check:
        analysis.check(request, SubmissionLimits(settings.max_cell_steps, settings.max_grid_cells))
    parameters = provenance.parameters(request.model_dump())
    with_defaults = provenance.without_traces(parameters)
    return Prepared(
        request=documents.pack({"request": request.model_dump(exclude_unset=True)}),
        with_defaults=with_defaults,
        sha256=provenance.request_hash(parameters),
        references=list(references(with_defaults)),
        labels=request.labels,
        callback_url=request.callback_url,
    )


def _check_memory(body: bytes, settings: Settings) -> None:
    """The libraries that parse and validate end their process if memory runs out."""
    values = body.count(b",") + body.count(b"[") + body.count(b"{")
    most = max(settings.max_worker_memory_mb - IDLE_WORKER_MB, 1) * MEGABYTE // _BYTES_PER_VALUE
    if values > most:
        detail = (
            f"The request holds about {values:,} values, and MYOSERVE_MAX_WORKER_MEMORY_MB leaves "
            f"room for {most:,}. Upload the samples as a file, which takes far less memory."
        )
        raise ProblemError(Kind.MEMORY_LIMIT, detail, [("", detail)])
