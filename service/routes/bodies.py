"""Receiving a request's body within the limits. Files go to disk as they arrive."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from api_schemas.reading import ReadOptions
from service.jobs import spool
from service.jobs.file_tasks import Upload
from service.problems import Kind, ProblemError
from service.readers.upload import UploadedFile
from service.settings import MEGABYTE, Settings
from service.validation import invalid, malformed, validated

_BATCH_BYTES = 4 * MEGABYTE
_LONGEST_FIELD_BYTES = 16 * 1024


def is_multipart(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


async def json_body(request: Request, settings: Settings) -> bytes:
    return b"".join([batch async for batch in _batches(request, settings, "max_json_mb")])


@asynccontextmanager
async def upload_body(request: Request, settings: Settings) -> AsyncIterator["Form"]:
    """A multipart form, or a raw body as its one file. The files last as long as the block."""
    form = Form(spool.new_folder(), settings, dict(request.query_params))
    try:
        try:
            if is_multipart(request):
                write = _Multipart(form, request.headers["content-type"]).write
            else:
                write = form.begin_file(request.query_params.get("filename", ""))
            async for batch in _batches(request, settings, "max_upload_mb"):
                await asyncio.to_thread(write, batch)
            await asyncio.to_thread(write, b"")
        except FormParserError as error:
            raise malformed("The multipart form cannot be parsed.") from error
        form.end_file()
        yield form
    finally:
        with suppress(OSError):
            form.end_file()
        await asyncio.to_thread(spool.remove, form.folder)


class Form:
    """What an upload holds: files, read options, and the JSON of an analysis."""

    def __init__(self, folder: Path, settings: Settings, query: dict[str, str]) -> None:
        self.folder, self._settings = folder, settings
        self._query = {name: value for name, value in query.items() if name != "filename"}
        self._fields: dict[str, bytearray] = {}
        self._files: list[tuple[UploadedFile, Callable[[], str]]] = []
        self._open: BinaryIO | None = None

    @property
    def request(self) -> bytes:
        return bytes(self._fields.get("request", b""))

    def upload(self) -> Upload | None:
        options = self._query | {
            name: value.decode(errors="replace")
            for name, value in self._fields.items()
            if name != "request" and value
        }
        files, hashes = [file for file, _ in self._files], [digest() for _, digest in self._files]
        upload = Upload(self.folder, files, hashes, validated(ReadOptions, options))
        return upload if files else None

    def begin_file(self, name: str) -> Callable[[bytes], None]:
        self.end_file()
        if len(self._files) >= self._settings.max_files:
            detail = f"An upload holds at most {self._settings.max_files} files."
            raise ProblemError(Kind.TOO_LARGE, detail)
        path, digest = self.folder / f"file-{len(self._files)}", hashlib.sha256()
        self._files.append((UploadedFile(name, path), digest.hexdigest))
        file = self._open = path.open("wb")

        def write(data: bytes) -> None:
            digest.update(data)
            file.write(data)

        return write

    def end_file(self) -> None:
        file, self._open = self._open, None
        if file:
            file.close()

    def begin_field(self, name: str) -> Callable[[bytes], None]:
        if name in self._fields:
            raise invalid([(f"/{name}", "This part is given twice.")])
        if name != "request" and name not in ReadOptions.model_fields:
            known = ", ".join(["file", "request", *ReadOptions.model_fields])
            detail = f"Unknown part. An analysis's settings go in `request`; the parts are {known}."
            raise invalid([(f"/{name[:64]}", detail)])
        value = self._fields[name] = bytearray()
        most = self._settings.max_json_mb * MEGABYTE if name == "request" else _LONGEST_FIELD_BYTES

        def write(data: bytes) -> None:
            value.extend(data)
            if len(value) > most:
                raise ProblemError(Kind.TOO_LARGE, f"The part {name} is over {most:.0f} bytes.")

        return write


class _Multipart:
    """Feeds a form from python-multipart's events. Writing nothing marks the end."""

    def __init__(self, form: Form, content_type: str) -> None:
        boundary = parse_options_header(content_type)[1].get(b"boundary")
        if not boundary:
            raise malformed("The Content-Type names no multipart boundary.")
        self._form, self._headers, self._ended = form, bytearray(), False
        self._sink: Callable[[bytes], None]
        self._parser = MultipartParser(
            boundary,
            {
                "on_part_begin": self._headers.clear,
                "on_header_field": self._header_text,
                "on_header_value": self._header_text,
                "on_header_end": lambda: self._headers.extend(b"\n"),
                "on_headers_finished": self._begin_part,
                "on_part_data": lambda data, start, end: self._sink(data[start:end]),
                "on_end": self._end,
            },
        )

    def write(self, data: bytes) -> None:
        if data:
            self._parser.write(data)
        elif not self._ended:
            raise malformed("The multipart form is cut short.")

    def _header_text(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]
        if len(self._headers) > _LONGEST_FIELD_BYTES:
            raise malformed("A part's headers are too long.")

    def _begin_part(self) -> None:
        lines = bytes(self._headers).split(b"\n")
        disposition = next((x for x in lines if x.lower().startswith(b"content-disposition")), b"")
        options = parse_options_header(disposition)[1]
        name = options.get(b"name", b"").decode(errors="replace")
        if name == "file":
            filename = options.get(b"filename", b"").decode(errors="replace")
            self._sink = self._form.begin_file(filename)
        else:
            self._sink = self._form.begin_field(name)

    def _end(self) -> None:
        self._ended = True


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
    async for piece in request.stream():
        received += len(piece)
        if received > most_mb * MEGABYTE:
            raise too_large
        pieces.append(piece)
        if received - given >= _BATCH_BYTES:
            yield b"".join(pieces)
            pieces, given = [], received
    if received > given:
        yield b"".join(pieces)
