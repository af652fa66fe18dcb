"""The command line's calls to the API, the same for a remote server and an embedded one."""

import asyncio
import difflib
import json
import re
import secrets
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import httpx

from service.cli.exits import CommandError, ExitCode

Json = dict[str, Any]
Watcher = Callable[[str, float | None, float | None], None]
"""Told the stage of the work, the fraction of it that is done, and the seconds that remain."""

_ATTEMPTS = 12


class RefusedError(CommandError):
    """The server answered with a problem."""

    def __init__(self, problem: Json) -> None:
        super().__init__(explain(problem), ExitCode.FAILED)
        self.problem = problem


class KeyRefusedError(CommandError):
    """The server wants a key, or another one."""

    def __init__(self, message: str) -> None:
        super().__init__(message, ExitCode.UNAVAILABLE)


def explain(problem: Json) -> str:
    """A problem's faults, a line each, with their places written as for `--set`."""
    lines = []
    for fault in problem.get("errors", []):
        place = fault["pointer"].removeprefix("/").replace("/", ".")
        lines.append(fault["detail"] if place in ("", "file") else f"{place}: {fault['detail']}")
    return "\n".join(lines) or str(problem["detail"])


class Client:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http

    async def get(self, path: str, **query: Any) -> httpx.Response:
        given = {name: value for name, value in query.items() if value is not None}
        return await self._send(lambda: self._http.build_request("GET", path, params=given))

    async def catalog(self) -> list[Json]:
        return list(self._json(await self.get("/v1/analyses"))["items"])

    async def analysis(self, name: str) -> Json:
        catalog = {analysis["name"]: analysis for analysis in await self.catalog()}
        if name in catalog:
            return catalog[name]
        likely = difflib.get_close_matches(name, catalog, n=1)
        hint = f" Did you mean {likely[0]}?" if likely else ""
        choices = "\n  ".join(catalog)
        raise CommandError(f"There is no analysis {name!r}.{hint} The choices are:\n  {choices}")

    async def jobs(self, limit: int, **filters: Any) -> list[Json]:
        found: list[Json] = []
        cursor = None
        while len(found) < limit:
            size = min(limit - len(found), 500)
            page = self._json(await self.get("/v1/jobs", limit=size, cursor=cursor, **filters))
            found += page["items"]
            if not (cursor := page["next_cursor"]):
                break
        return found

    async def job(self, job_id: str, wait_s: int = 0) -> Json:
        path, headers = _job_path(job_id), {"Prefer": f"wait={wait_s}"}
        answer = await self._send(lambda: self._http.build_request("GET", path, headers=headers))
        return self._json(answer)

    async def cancel(self, job_id: str) -> Json:
        path = f"{_job_path(job_id)}/cancel"
        return self._json(await self._send(lambda: self._http.build_request("POST", path)))

    async def run(self, submission: "JobRequest", poll_s: int) -> Json:
        """Submit a job and wait for its end. If this task is cancelled, so is the job."""
        sending = asyncio.create_task(self.submit(submission))
        try:
            job = await asyncio.shield(sending)
            submission.job_id = job["id"]
            while not job["finished_at"]:
                submission.watcher(job["status"], job["progress"] or None, job["remaining_s"])
                job = await self.job(job["id"], poll_s)
        except asyncio.CancelledError:
            submission.watcher("cancelling", None, None)
            if not submission.is_sent:  # Half a body stores no job. For a whole one, learn its id.
                sending.cancel()
            with suppress(CommandError):
                submission.job_id = job_id = (await sending)["id"]
                await self.cancel(job_id)
            raise
        return job

    async def submit(self, submission: "JobRequest") -> Json:
        with ExitStack() as files:
            try:
                return self._json(await self._send(lambda: submission.build(self._http, files)))
            except RefusedError as error:
                if job_id := error.problem.get("job_id"):  # It was stored, and failed at once.
                    return await self.job(job_id)
                raise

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
    """A request with its files. It reports how much of it has been sent."""

    def __init__(
        self,
        path: str,
        request: Json,
        files: Sequence[Path],
        read_options: Mapping[str, str],
        watcher: Watcher,
        idempotency_key: str | None = None,
    ) -> None:
        self._path, self._text = path, json.dumps(request)
        self._files, self._read_options = files, read_options
        key = idempotency_key or secrets.token_hex(16)
        self._headers = {"Prefer": "respond-async", "Idempotency-Key": key}
        self.watcher, self.is_sent = watcher, False
        self.job_id: str | None = None

    def build(self, http: httpx.AsyncClient, opened: ExitStack) -> httpx.Request:
        body: Json = {"content": self._text, "headers": {"Content-Type": "application/json"}}
        if self._files:
            parts = [("file", (_name(file), _open(file, opened))) for file in self._files]
            body = {"files": parts, "data": {"request": self._text}, "params": self._read_options}
        whole = http.build_request("POST", self._path, **body)
        whole.headers.update(self._headers)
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


def _name(file: Path) -> str:
    return file.name.encode(errors="replace").decode()


def _open(file: Path, opened: ExitStack) -> IO[bytes] | bytes:
    """A pipe has no size to announce, so it is read whole."""
    try:
        return opened.enter_context(file.open("rb")) if file.is_file() else file.read_bytes()
    except OSError as error:
        raise RefusedError({"detail": f"{file} cannot be read: {error.strerror}."}) from error


def _job_path(job_id: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]+", job_id):
        raise RefusedError({"detail": "There is no such job."})
    return f"/v1/jobs/{job_id}"
