"""Reading, listing, cancelling and erasing jobs, and the views of a result."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from sqlalchemy import Connection

from api_schemas.jobs import AnyJob, JobPage, JobQuery
from service.exports.fhir import BundleType
from service.exports.hl7 import Lengths
from service.exports.views import FHIR, HL7, VIEWS, View, fhir_view, hl7_view, table_view
from service.jobs import file_tasks
from service.routes import openapi
from service.routes.dependencies import Call, Prefer, ThisCall, wants_samples
from service.routes.responses import json_response, with_links
from service.storage import jobs
from service.storage.documents import Document

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

JobId = Annotated[str, Path(description="The `id` that a submission returned.")]

# A view holds users' text, so a browser is told to run and fetch nothing from it.
_INERT = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


async def read_job(call: Call, job_id: str, prefer: str | None) -> tuple[Document, Response]:
    def read(connection: Connection) -> tuple[Document, Response]:
        samples = wants_samples(prefer)
        job = with_links(jobs.get(connection, call.project, job_id, with_samples=samples))
        applied = None if samples else {"Preference-Applied": "return=minimal"}
        return job, json_response(job, headers=applied)

    return await call.runtime.read(read)


@router.get("", response_model=JobPage)
async def list_jobs(call: ThisCall, query: Annotated[JobQuery, Query()]) -> Response:
    """Newest first, without their requests and results."""
    rows, cursor = await call.runtime.read(jobs.page, call.project, query)
    await call.audit("list", "jobs")
    return json_response({"items": [with_links(row) for row in rows], "next_cursor": cursor})


@router.get("/{job_id}", response_model=AnyJob)
async def get_job(call: ThisCall, job_id: JobId, prefer: Prefer = None) -> Response:
    """The job as it stands or, with `Prefer: wait=N`, as soon as it ends."""
    if wait_s := call.wait_s(prefer, default_s=0):
        summary = await call.runtime.read(jobs.summary, call.project, job_id)
        await call.runtime.waiters.wait(job_id, 0 if summary["finished_at"] else wait_s)
    _, response = await read_job(call, job_id, prefer)
    await call.audit("read", job_id)
    return response


@router.post("/{job_id}/cancel", response_model=AnyJob)
async def cancel_job(call: ThisCall, job_id: JobId, prefer: Prefer = None) -> Response:
    """Stop a queued or running job. One that has succeeded or failed gives 409."""
    await call.runtime.write(jobs.cancel, call.caller, job_id)
    _, response = await read_job(call, job_id, prefer)
    await call.audit("read", job_id)
    return response


@router.delete("/{job_id}", status_code=204)
async def delete_job(call: ThisCall, job_id: JobId) -> None:
    """Erase a job with its request and result, stopping it if it runs. Its recordings stay."""
    await call.runtime.erase(jobs.erase, call.caller, job_id)


async def _export(call: Call, job_id: str, view: View) -> Response:
    content = await call.runtime.in_worker(file_tasks.export, call.project, job_id, view)
    await call.audit("export", job_id, view.path)
    headers = {"Content-Security-Policy": _INERT}
    return Response(content, media_type=view.media_type, headers=headers)


@router.get("/{job_id}/tables/{name}.csv", **openapi.view_operation(table_view("name")))
async def get_job_table(
    call: ThisCall,
    job_id: JobId,
    name: Annotated[str, Path(description="One of the `tables` in the catalog.")],
) -> Response:
    return await _export(call, job_id, table_view(name))


@router.get("/{job_id}/fhir", **openapi.view_operation(FHIR))
async def get_job_fhir(
    call: ThisCall,
    job_id: JobId,
    bundle_type: Annotated[
        BundleType, Query(alias="type", description="A `transaction` PUTs each resource.")
    ] = "collection",
) -> Response:
    return await _export(call, job_id, fhir_view(bundle_type))


@router.get("/{job_id}/hl7", **openapi.view_operation(HL7))
async def get_job_hl7(
    call: ThisCall,
    job_id: JobId,
    lengths: Annotated[
        Lengths, Query(description="`standard` keeps v2.5.1's field lengths, as MLLP does.")
    ] = "full",
) -> Response:
    return await _export(call, job_id, hl7_view(lengths))


def _add_view(view: View) -> None:
    @router.get(
        f"/{{job_id}}/{view.path}", name=f"get_job_{view.link}", **openapi.view_operation(view)
    )
    async def get_view(call: ThisCall, job_id: JobId) -> Response:
        return await _export(call, job_id, view)


for _view in VIEWS:
    if _view not in (FHIR, HL7):
        _add_view(_view)
