"""Submitting, reading, listing, cancelling and erasing studies, and their tables."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

from api_schemas.studies import Study, StudyPage, StudyQuery, StudyRows
from service.exports.study_tables import ROWS, STUDY_VIEWS, StudyView
from service.jobs import study_tasks
from service.jobs.studies import StudySubmission, wait_for_study
from service.routes import bodies, openapi
from service.routes.analyses import DEFAULT_WAIT_S, IdempotencyKey
from service.routes.dependencies import Call, Prefer, ThisCall
from service.routes.responses import json_response
from service.storage import studies
from service.storage.documents import Document
from service.storage.jobs import UNFINISHED

router = APIRouter(prefix="/v1/studies", tags=["studies"])

StudyId = Annotated[str, Path(description="The `id` that the submission returned.")]


def _with_links(study: Document) -> Document:
    path = f"{router.prefix}/{study['id']}"
    links = {"self": path, "jobs": f"/v1/jobs?study={study['id']}"}
    links |= {view.link: f"{path}/{view.path}" for view in STUDY_VIEWS}
    if study["status"] in UNFINISHED:
        links["cancel"] = f"{path}/cancel"
    return study | {"links": links}


async def _read(call: Call, study_id: str, wait_s: float = 0) -> Document:
    await wait_for_study(call.runtime, call.project, study_id, wait_s)
    return _with_links(await call.runtime.read(studies.get, call.project, study_id))


@router.post(
    "",
    response_model=Study,
    response_description="The study, which has ended.",
    responses={202: {"model": Study, "description": "The study, stored but not finished."}},
    openapi_extra=openapi.STUDY,
)
async def submit_study(
    request: Request, call: ThisCall, prefer: Prefer = None, key: IdempotencyKey = None
) -> Response:
    """Run one analysis on each channel of many files or stored recordings.

    Each row is an ordinary job. A file that cannot be read is a row with its error.
    """
    async with bodies.study_body(request, call.runtime.settings) as (body, upload, manifest):
        submission = StudySubmission(call.runtime, call.caller, body, upload, manifest, key)
        study_id = await submission.accept()
    if submission.is_retry:
        await call.audit("read", study_id)
    study = await _read(call, study_id, call.wait_s(prefer, DEFAULT_WAIT_S))
    status = 202 if study["status"] in UNFINISHED else 200
    return json_response(study, status, {"Location": study["links"]["self"]})


@router.get("", response_model=StudyPage)
async def list_studies(call: ThisCall, query: Annotated[StudyQuery, Query()]) -> Response:
    """Newest first."""
    found, cursor = await call.runtime.read(studies.page, call.project, query)
    await call.audit("list", "studies")
    return json_response({"items": [_with_links(one) for one in found], "next_cursor": cursor})


@router.get("/{study_id}", response_model=Study)
async def get_study(call: ThisCall, study_id: StudyId, prefer: Prefer = None) -> Response:
    """The study as it stands or, with `Prefer: wait=N`, as soon as its last row ends."""
    study = await _read(call, study_id, call.wait_s(prefer, default_s=0))
    await call.audit("read", study_id)
    return json_response(study)


@router.post("/{study_id}/cancel", response_model=Study)
async def cancel_study(call: ThisCall, study_id: StudyId) -> Response:
    """Stop the rows that have not ended, and keep the rest. A study that has ended gives 409."""
    await call.runtime.write(studies.cancel, call.caller, study_id)
    return json_response(await _read(call, study_id))


@router.delete("/{study_id}", status_code=204)
async def delete_study(call: ThisCall, study_id: StudyId) -> None:
    """Erase a study with its rows and jobs, stopping those that run. Its recordings stay."""
    await call.runtime.erase(studies.erase_some, call.caller, study_id)


def _add_view(view: StudyView) -> None:
    operation = openapi.view_operation(view)
    if view is ROWS:
        operation = {"summary": view.summary, "response_model": StudyRows}

    @router.get(f"/{{study_id}}/{view.path}", name=f"get_study_{view.link}", **operation)
    async def get_view(call: ThisCall, study_id: StudyId) -> Response:
        content = await call.runtime.in_worker(study_tasks.export, call.project, study_id, view)
        await call.audit("export", study_id, view.path)
        return Response(content, media_type=view.media_type)


for _view in STUDY_VIEWS:
    _add_view(_view)
