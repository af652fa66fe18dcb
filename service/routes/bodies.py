"""Receiving a request's body within the limits. Files go to disk as they arrive."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from fastapi import Request
from python_multipart.exceptions import FormParserError

from service.core.problems import Kind, ProblemError
from service.jobs import file_tasks
from service.jobs.file_tasks import Upload
from service.jobs.spellings import as_utf8
from service.jobs.validation import invalid, malformed
from service.routes.form import Form, HeldText, Multipart
from service.settings import MEGABYTE, Settings

_BATCH_BYTES = 4 * MEGABYTE


def is_multipart(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


@asynccontextmanager
async def submission_body(
    request: Request, settings: Settings
) -> AsyncIterator[tuple[bytes, Upload | None]]:
    """An analysis's JSON, and the files that came with it."""
    if is_multipart(request):
        async with upload_body(request, settings) as form:
            yield form.request, form.upload()
        return
    if name := next(iter(request.query_params), None):
        raise invalid([(f"/{name}", "Unknown parameter. Settings go in the JSON body.")])
    with HeldText(settings) as text:
        async for batch in _batches(request, settings, "max_json_mb"):
            text.append(batch)
        yield as_utf8(text.joined(), request.headers.get("content-type", "")), None


@asynccontextmanager
async def study_body(
    request: Request, settings: Settings
) -> AsyncIterator[tuple[bytes, Upload | None, bytes | None]]:
    """A study's JSON, its files and its manifest."""
    if is_multipart(request):
        async with upload_body(request, settings, ("request", "manifest")) as form:
            yield form.request, form.upload(), form.document("manifest") or None
    else:
        async with submission_body(request, settings) as (body, _):
            yield body, None, None


@asynccontextmanager
async def upload_body(
    request: Request, settings: Settings, documents: tuple[str, ...] = ("request",)
) -> AsyncIterator[Form]:
    """A multipart form, or a raw body as its one file. The files last as long as the block."""
    form = Form(file_tasks.new_upload_folder(), settings, dict(request.query_params), documents)
    write: Callable[[bytes], None]
    try:
        try:
            if is_multipart(request):
                write = Multipart(form, request.headers["content-type"]).write
            else:
                write = form.begin_file(request.query_params.get("filename", ""))
            await _feed(_batches(request, settings, "max_upload_mb"), write)
        except FormParserError as error:
            raise malformed("The multipart form cannot be parsed.") from error
        form.end_file()
        yield form
    finally:
        form.close()
        await asyncio.to_thread(file_tasks.remove_upload_folder, form.folder)


async def _feed(batches: AsyncIterator[bytes], write: Callable[[bytes], None]) -> None:
    """Write each batch on a thread while the next one arrives, and then write nothing."""
    writing: asyncio.Future[object] = asyncio.ensure_future(asyncio.sleep(0))
    try:
        async for batch in batches:
            await writing
            writing = asyncio.ensure_future(asyncio.to_thread(write, batch))
    finally:
        await writing
    await asyncio.to_thread(write, b"")


async def _batches(request: Request, settings: Settings, limit: str) -> AsyncIterator[bytes]:
    """The body, refused at once if it says that it is too large, else as soon as it proves so."""
    most_mb = getattr(settings, limit)
    too_large = ProblemError(
        Kind.TOO_LARGE,
        f"The body is over {most_mb:g} MB, the limit set by MYOSERVE_{limit.upper()}.",
    )
    if int(request.headers.get("content-length", 0)) > most_mb * MEGABYTE:
        raise too_large
    received, given = 0, 0
    pieces: list[bytes] = []
    async for piece in _while_arriving(request, settings.max_upload_idle_s):
        received += len(piece)
        if received > most_mb * MEGABYTE:
            raise too_large
        pieces.append(piece)
        if received - given >= _BATCH_BYTES:
            yield b"".join(pieces)
            pieces, given = [], received
    if received > given:
        yield b"".join(pieces)


async def _while_arriving(request: Request, idle_s: float) -> AsyncIterator[bytes]:
    pieces = request.stream()
    while True:
        try:
            async with asyncio.timeout(idle_s):
                piece = await anext(pieces, None)
        except TimeoutError:
            detail = (
                f"Nothing arrived for {idle_s:g} s, the limit set by MYOSERVE_MAX_UPLOAD_IDLE_S."
            )
            raise ProblemError(Kind.REQUEST_TIMEOUT, detail) from None
        if piece is None:
            return
        yield piece
