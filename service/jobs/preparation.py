"""From the bytes of a request to a job that is ready to store. Needs no database."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from compute.errors import InputError
from service.analyses.declaration import AnyAnalysis, SubmissionLimits, Uploads
from service.core.problems import Kind, ProblemError
from service.jobs import provenance
from service.jobs.callbacks import require_allowed
from service.jobs.spellings import is_unset
from service.jobs.validation import parse_json, validated
from service.settings import IDLE_WORKER_MB, MEGABYTE, Settings
from service.storage import documents
from service.storage.documents import Document

_REFERENCES = {"recording_id": "recording", "study_id": "study", "job_id": "job", "job_ids": "job"}
_USERS_OWN = ("rows", "where")  # Whatever their keys are called, they refer to nothing.
_BYTES_PER_VALUE = 160  # A request of short numbers was measured to need 115 at its peak.


@dataclass(frozen=True)
class Reference:
    """An id in a request, and the path at which it stands."""

    kind: str
    id: str
    at: str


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
        _attach(content, analysis.uploads, uploaded)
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
        references=list(_references(with_defaults, "")),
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


def _attach(content: Document, uploads: Uploads, uploaded: Sequence[str]) -> None:
    """Put each recording's id where the analysis says, beside what the caller wrote there."""
    name = uploads.list_field
    if name and (content.get(name) is not None or len(uploaded) > len(uploads.fields)):
        items = content.get(name) or []
        items = content[name] = items if isinstance(items, list) else [items]
        vacant = [item for item in items if _is_vacant(item)]
        added: list[Document] = [{} for _ in uploaded[len(vacant) :]]
        items += added
        places = vacant + added
    else:
        content |= {field: {} for field in uploads.fields if is_unset(content.get(field))}
        places = [content[field] for field in uploads.fields if _is_vacant(content[field])]
    if len(uploaded) == 1:  # One file may serve several inputs, as two channels or epochs of it.
        uploaded = [*uploaded] * max(len(places), 1)
    if len(places) != len(uploaded):
        raise InputError(
            f"The upload holds {len(set(uploaded))} recording(s), and the request has a place for "
            f"{len(places)} in {', '.join(filter(None, [*uploads.fields, name]))}.",
            "file",
        )
    for place, recording_id in zip(places, uploaded, strict=True):
        place["recording_id"] = recording_id


def _is_vacant(place: Any) -> bool:
    """Whether an input holds only settings, and no data of its own."""
    own_data = ("recording_id", "values", "units", "frequency_hz")
    return isinstance(place, dict) and all(is_unset(place.get(name)) for name in own_data)


def _references(node: Any, at: str) -> Iterator[Reference]:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        path = f"{at}/{key}".lstrip("/")
        if key in _REFERENCES and isinstance(value, str):
            yield Reference(_REFERENCES[key], value, path)
        elif key in _REFERENCES and value:
            for index, one in enumerate(value):
                yield Reference(_REFERENCES[key], one, f"{path}/{index}")
        elif isinstance(value, dict | list) and key not in _USERS_OWN:
            yield from _references(value, path)
