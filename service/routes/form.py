"""The parts of an upload, as they arrive: files to disk, the rest into bounded memory."""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Self

from python_multipart import MultipartParser
from python_multipart.multipart import parse_options_header

from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingChange
from service.core.problems import Kind, ProblemError
from service.jobs.file_tasks import Upload
from service.jobs.spellings import as_utf8
from service.jobs.validation import invalid, malformed, parse_json, validated
from service.readers.upload import UploadedFile
from service.settings import MEGABYTE, Settings

_LONGEST_FIELD_BYTES = 16 * 1024


class HeldText:
    """A part of a body that stays in memory. All of them together get four times the JSON limit."""

    _all: ClassVar[set["HeldText"]] = set()

    def __init__(self, settings: Settings) -> None:
        self._shared_bytes = 4 * settings.max_json_mb * MEGABYTE
        self._pieces: list[bytes] = []
        self.size = 0

    def __enter__(self) -> Self:
        self._all.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        self._all.remove(self)

    def append(self, data: bytes) -> None:
        self._pieces.append(data)
        self.size += len(data)
        if self.size > MEGABYTE and sum(one.size for one in [*self._all]) > self._shared_bytes:
            detail = "The server is busy with other large requests. Try again shortly."
            raise ProblemError(Kind.UNAVAILABLE, detail)

    def joined(self) -> bytes:
        self._pieces = [b"".join(self._pieces)]
        return self._pieces[0]


class Form:
    """What an upload holds: files, read options, and the JSON of an analysis."""

    def __init__(
        self, folder: Path, settings: Settings, query: dict[str, str], documents: tuple[str, ...]
    ) -> None:
        """`documents` names the parts that may be as long as a JSON body."""
        self._documents = documents
        self.folder, self._settings = folder, settings
        self._query = {name: value for name, value in query.items() if name != "filename"}
        self._fields: dict[str, HeldText] = {}
        self._held = ExitStack()
        self._files: list[tuple[UploadedFile, Callable[[], str]]] = []
        self._open: BinaryIO | None = None
        self.request_type = ""
        """The Content-Type line of the part `request`, which may name its charset."""

    @property
    def request(self) -> bytes:
        part = self._fields.get("request")
        return as_utf8(part.joined(), self.request_type) if part else b""

    def document(self, name: str) -> bytes:
        return self._fields[name].joined() if name in self._fields else b""

    def upload(self) -> Upload | None:
        options = self._query | {
            name: value.joined().decode(errors="replace")
            for name, value in self._fields.items()
            if name not in self._documents and value.size
        }
        files, hashes = [file for file, _ in self._files], [digest() for _, digest in self._files]
        given = {name: options.pop(name, "") for name in RecordingChange.model_fields}
        naming = validated(
            RecordingChange,
            {"name": given["name"] or None, "labels": self._labels(given["labels"])},
        )
        upload = Upload(self.folder, files, hashes, validated(ReadOptions, options), naming)
        return upload if files else None

    def _labels(self, text: str) -> dict[str, Any] | None:
        """From a JSON object or, as is easier in a shell, from subject=S01,condition=pre."""
        if text.lstrip().startswith(("{", "[")):
            return parse_json(text.encode(), self._settings.max_json_depth)
        pairs = [pair.partition("=") for pair in text.split(",") if pair.strip()]
        if not all(sign for _, sign, _ in pairs):
            raise invalid(
                [("/labels", "Give a JSON object, or pairs as in subject=S01,side=left.")]
            )
        return {name.strip(): value.strip() for name, _, value in pairs} or None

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

    def close(self) -> None:
        self._held.close()
        with suppress(OSError):
            self.end_file()

    def begin_field(self, name: str) -> Callable[[bytes], None]:
        if name in self._fields:
            raise invalid([(f"/{name}", "This part is given twice.")])
        parts = ["file", *self._documents, *RecordingChange.model_fields, *ReadOptions.model_fields]
        if name not in parts:
            known = ", ".join(parts)
            detail = f"Unknown part. An analysis's settings go in `request`; the parts are {known}."
            raise invalid([(f"/{name[:64]}", detail)])
        value = self._fields[name] = self._held.enter_context(HeldText(self._settings))
        most = (
            self._settings.max_json_mb * MEGABYTE
            if name in self._documents
            else _LONGEST_FIELD_BYTES
        )

        def write(data: bytes) -> None:
            value.append(data)
            if value.size > most:
                raise ProblemError(Kind.TOO_LARGE, f"The part {name} is over {most:.0f} bytes.")

        return write


class Multipart:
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
        if name == "request":
            types = (line for line in lines if line.lower().startswith(b"content-type"))
            self._form.request_type = next(types, b"").decode(errors="replace")

    def _end(self) -> None:
        self._ended = True
