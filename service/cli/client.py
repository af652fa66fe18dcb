"""Calls to the API, for the command line and for `myoserve.Client`, remote or embedded."""

import asyncio
import io
import json
import re
import secrets
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import httpx

from service.cli.exits import CommandError, ExitCode
from service.core.problems import Kind, explain, unknown_analysis

Json = dict[str, Any]
Watcher = Callable[[str, float | None, float | None], None]
"""Told the stage of the work, the fraction of it that is done, and the seconds that remain."""

Collection = Literal["jobs", "recordings", "studies"]

_ATTEMPTS = 12
_PIECE_BYTES = 2**20
_TIMEOUT = httpx.Timeout(900, connect=10)  # A large upload may queue to be read.
_SINGULAR = {"jobs": "job", "recordings": "recording", "studies": "study"}
_UNFINISHED = ("queued", "running")


class RefusedError(CommandError):
    """The server answered with a problem."""

    def __init__(self, problem: Json) -> None:
        super().__init__(explain(problem), ExitCode.FAILED)
        self.problem = problem


class KeyRefusedError(CommandError):
    """The server wants a key, or another one."""

    def __init__(self, message: str) -> None:
        super().__init__(message, ExitCode.UNAVAILABLE)


def connection(
    url: str, key: str | None, transport: httpx.AsyncBaseTransport | None = None
) -> httpx.AsyncClient:
    return httpx.AsyncClient(
        base_url=_address(url), headers=_authorization(key), timeout=_TIMEOUT, transport=transport
    )


def _authorization(key: str | None) -> dict[str, str]:
    if not (key := (key or "").strip()):
        return {}
    if not (key.isascii() and key.isprintable()):
        raise CommandError("The key holds characters that no key has.")
    return {"Authorization": f"Bearer {key}"}


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    raise CommandError(f"{url!r} is not a server's address, such as http://localhost:8000.")


class Client:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http
        self.with_samples = True
        """Whether a job's request comes back whole, or with its samples only counted."""

    async def get(self, path: str, **query: Any) -> httpx.Response:
        given = {name: value for name, value in query.items() if value is not None}
        return await self._send(lambda: self._http.build_request("GET", path, params=given))

    async def catalog(self) -> list[Json]:
        return list(self._json(await self.get("/v1/analyses"))["items"])

    async def analysis(self, name: str) -> Json:
        for analysis in self._json(await self.get("/v1/analyses", name=name))["items"]:
            if analysis["name"] == name:  # An older server gives them all.
                return dict(analysis)
        raise CommandError(unknown_analysis(name, [one["name"] for one in await self.catalog()]))

    async def newest(self, collection: Collection, limit: int, **filters: Any) -> list[Json]:
        found: list[Json] = []
        path, cursor = f"/v1/{collection}", None
        while len(found) < limit:
            size = min(limit - len(found), 500)
            page = self._json(await self.get(path, limit=size, cursor=cursor, **filters))
            found += page["items"]
            if not (cursor := page["next_cursor"]):
                break
        return found

    async def jobs(self, limit: int, **filters: Any) -> list[Json]:
        return await self.newest("jobs", limit, **filters)

    async def item(self, collection: Collection, item_id: str, wait_s: int = 0) -> Json:
        return self._json(await self._call("GET", _path(collection, item_id), f"wait={wait_s}"))

    async def job(self, job_id: str, wait_s: int = 0) -> Json:
        return await self.item("jobs", job_id, wait_s)

    async def cancel(self, item_id: str, collection: Collection = "jobs") -> None:
        await self._call("POST", f"{_path(collection, item_id)}/cancel", "return=minimal")

    async def delete(self, collection: Collection, item_id: str) -> None:
        await self._call("DELETE", _path(collection, item_id), "return=minimal")

    async def run(self, submission: "JobRequest", poll_s: int) -> Json:
        """Submit a job or study and wait for its end. Cutting this short cancels it."""
        sending = asyncio.create_task(self.submit(submission))
        try:
            work = await asyncio.shield(sending)
            submission.job_id = work["id"]
            while work["status"] in _UNFINISHED:
                submission.watcher(work["status"], _fraction_done(work), work.get("remaining_s"))
                work = await self.item(submission.collection, work["id"], poll_s)
        except CommandError:
            raise
        except (asyncio.CancelledError, Exception):  # The latter from a watcher.
            submission.watcher("cancelling", None, None)
            if not submission.is_sent:  # Half a body stores no job. For a whole one, learn its id.
                sending.cancel()
            with suppress(CommandError):
                submission.job_id = work_id = (await sending)["id"]
                await self.cancel(work_id, submission.collection)
            raise
        return work

    async def submit(self, submission: "JobRequest") -> Json:
        prefer = self._preferring("respond-async")
        try:
            return self._json(await self._send(lambda: submission.build(self._http, prefer)))
        except RefusedError as error:
            if job_id := error.problem.get("job_id"):  # It was stored, and failed at once.
                return await self.job(job_id)
            raise

    def _preferring(self, preference: str) -> dict[str, str]:
        wishes = [preference] + ["return=minimal"] * (not self.with_samples)
        return {"Prefer": ", ".join(dict.fromkeys(wishes))}

    async def _call(self, method: str, path: str, preference: str) -> httpx.Response:
        headers = self._preferring(preference)
        return await self._send(lambda: self._http.build_request(method, path, headers=headers))

    async def _send(self, build: Callable[[], httpx.Request]) -> httpx.Response:
        """A server that is busy, and says when to come back, is tried again."""
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                response = await self._http.send(build())
            except httpx.RequestError as error:
                cause = str(error).rstrip(".") or type(error).__name__
                raise self._unavailable(f"cannot be reached: {cause}.") from error
            pause = response.headers.get("Retry-After", "")
            if not (attempts_left and response.status_code in (429, 503) and pause.isdecimal()):
                break
            await asyncio.sleep(min(int(pause), 30))
        if response.is_success:
            return response
        raise self._refusal(response)

    def _refusal(self, response: httpx.Response) -> CommandError:
        status = response.status_code
        if response.headers.get("Content-Type") != "application/problem+json":
            if status == 413:  # From a proxy. Other files may be smaller.
                return RefusedError({"detail": "The upload is too large for the server's proxy."})
            return self._unavailable(f"answered {status} {response.reason_phrase}.")
        problem = self._json(response)
        if status == 401 and "Authorization" not in self._http.headers:
            advice = "needs a key. Set MYOSERVE_API_KEY, or give --key."
            return KeyRefusedError(str(self._unavailable(advice)))
        if status in (401, 403):
            return KeyRefusedError(problem["detail"])
        if status in (429, 503):
            return CommandError(problem["detail"], ExitCode.UNAVAILABLE)
        return RefusedError(problem)

    def _json(self, response: httpx.Response) -> Json:
        try:
            return dict(response.json())
        except (ValueError, TypeError) as error:
            raise self._unavailable("does not answer as myoserve does.") from error

    def _unavailable(self, why: str) -> CommandError:
        address = self._http.base_url.copy_with(userinfo=b"")
        return CommandError(f"{address} {why}", ExitCode.UNAVAILABLE)


class JobRequest:
    """The request of a job, study or upload, with its files. It reports how much is sent."""

    def __init__(
        self,
        path: str,
        request: Json | None,
        files: Sequence[Path],
        read_options: Mapping[str, str],
        watcher: Watcher,
        idempotency_key: str | None = None,
    ) -> None:
        self._path, self._text = path, "" if request is None else json.dumps(request)
        self.collection: Collection = "studies" if path == "/v1/studies" else "jobs"
        self.manifest: Path | None = None
        self._files, self._read_options = files, read_options
        key = idempotency_key or secrets.token_hex(16)
        self._headers = {"Idempotency-Key": key}
        self.watcher, self.is_sent = watcher, False
        self.job_id: str | None = None

    def build(self, http: httpx.AsyncClient, headers: Mapping[str, str]) -> httpx.Request:
        body: Json = {"content": self._text, "headers": {"Content-Type": "application/json"}}
        if self._files:
            parts = [("file", (self._name(file), _open(file))) for file in self._files]
            if self.manifest:
                parts.append(("manifest", ("manifest", _open(self.manifest))))
            body = {"files": parts, "data": {"request": self._text}, "params": self._read_options}
        whole = http.build_request("POST", self._path, **body)
        whole.headers.update({**self._headers, **headers})
        content = self._counted(whole)
        return http.build_request("POST", whole.url, headers=whole.headers, content=content)

    async def _counted(self, whole: httpx.Request) -> AsyncIterator[bytes]:
        assert isinstance(whole.stream, httpx.AsyncByteStream)
        sent, size = 0, int(whole.headers["Content-Length"])
        async for piece in whole.stream:
            sent += len(piece)
            self.is_sent = sent >= size
            self.watcher("sending", sent / size, None)
            yield piece
        self.watcher("reading", None, None)

    def _name(self, file: Path) -> str:
        """A study's pattern and manifest may name folders too."""
        name = file.as_posix() if self.collection == "studies" else file.name
        return name.encode(errors="replace").decode()


class _FileInTurn(io.RawIOBase):
    """Open only while it is being sent, since a study may have more files than can be open."""

    def __init__(self, path: Path) -> None:
        path.open("rb").close()
        self._path, self._size, self._position = path, path.stat().st_size, 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        """Gives large pieces, whatever `size` is, and no more in all than was announced."""
        wanted = min(self._size - self._position, _PIECE_BYTES)
        try:
            with self._path.open("rb") as file:
                file.seek(self._position)
                piece = file.read(wanted)
        except OSError as error:
            raise _unreadable(self._path, error) from error
        if len(piece) < wanted:
            raise RefusedError({"detail": f"{self._path} changed while it was being sent."})
        self._position += wanted
        return piece


def _open(file: Path) -> _FileInTurn | bytes:
    """A pipe has no size to announce, so it is read whole."""
    try:
        return _FileInTurn(file) if file.is_file() else file.read_bytes()
    except OSError as error:
        raise _unreadable(file, error) from error


def _unreadable(file: Path, error: OSError) -> RefusedError:
    return RefusedError({"detail": f"{file} cannot be read: {error.strerror}."})


def _fraction_done(work: Json) -> float | None:
    if counts := work.get("counts"):
        return float(1 - sum(counts[status] for status in _UNFINISHED) / sum(counts.values()))
    return work["progress"] or None


def _path(collection: Collection, item_id: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", item_id):
        detail = f"There is no such {_SINGULAR[collection]}."
        raise RefusedError({"type": Kind.NOT_FOUND.type, "detail": detail})
    return f"/v1/{collection}/{item_id}"
