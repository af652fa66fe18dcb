"""The same calls to a server, which stores them. They go through the command line's client."""

import json
import os
import threading
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingChange, RecordingInfo
from compute.errors import InputError, MyoserveError
from compute.progress import Progress, ignore_progress
from myoserve.arguments import Data, PathLike, Source, file_paths, job_call, study_call
from myoserve.errors import JobFailedError, ServerError, as_served, error_from
from myoserve.recordings import Recording
from myoserve.results import Job, Study, title_of
from service.jobs.validation import validated
from service.local.folders import with_paths
from service.readers import recording as contents
from service.storage.documents import Document

if TYPE_CHECKING:
    from service.cli.client import JobRequest

Value = TypeVar("Value")

_POLL_S = 30
_POLL_FOR_PROGRESS_S = 1


class Client:
    """A connection to a server. Use it in a ``with`` block, or `close` it.

    Its calls wait for the work to end. Interrupting one cancels that work on the server.

    Parameters
    ----------
    url
        The server's address. Left out, ``MYOSERVE_URL``.
    key
        An API key. Left out, ``MYOSERVE_API_KEY``, if that is set.

    Raises
    ------
    InputError
        If there is no address, or it or the key is malformed.
    """

    def __init__(self, url: str | None = None, key: str | None = None) -> None:
        import asyncio

        from service.cli import client

        if not (url := url or os.environ.get("MYOSERVE_URL")):
            raise InputError("Give the server's address, or set MYOSERVE_URL.", "url")
        key = os.environ.get("MYOSERVE_API_KEY") if key is None else key
        try:
            self._http = client.connection(url, key)
        except MyoserveError as error:
            raise InputError(str(error)) from None
        self._api = client.Client(self._http)
        self._api.with_samples = False
        self._stored: dict[str, str] = {}
        """The server's id of each recording that it is known to hold."""
        self._loop = asyncio.new_event_loop()  # On a thread, since a notebook runs a loop itself.
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End the connection. Jobs and tables that were fetched stay usable."""
        if not self._loop.is_closed():
            self._wait(self._http.aclose())
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()

    def read(
        self,
        path: PathLike | Iterable[PathLike],
        *,
        name: str | None = None,
        labels: Mapping[str, str] | None = None,
        **options: Any,
    ) -> Recording:
        """Upload a recording, with the arguments of `myoserve.read`.

        Returns
        -------
        Recording
            Stored on the server. Its samples are fetched when first used.
        """
        with as_served():
            naming = validated(RecordingChange, {"name": name, "labels": labels})
            paths, reading = file_paths(path), validated(ReadOptions, options)
        return self._recording(self._upload(paths, reading, naming.name, naming.labels))

    def run(
        self,
        analysis: str,
        data: Data | None = None,
        *,
        read: Mapping[str, Any] | None = None,
        progress: Progress = ignore_progress,
        **settings: Any,
    ) -> Job:
        """Run an analysis on the server, with the arguments of `myoserve.run`.

        Returns
        -------
        Job
            Stored on the server under its `id`.

        Raises
        ------
        ServerError
            If the server cannot be reached or refuses the key; otherwise as `myoserve.run`.
        """
        with as_served():
            call = job_call(analysis, data, read, settings)
        ids = [self._id_on_server(one) for one in call.recordings]
        with as_served():
            call.attach(ids)
        submission = _submission(
            f"/v1/{analysis}", call.request, call.paths, call.options, progress
        )
        job = self._wait(self._api.run(submission, _poll_s(progress)))
        return self._job(job, title_of(call.recordings))

    def study(
        self,
        analysis: str,
        data: Source | Iterable[Source],
        *,
        pattern: str | None = None,
        manifest: PathLike | None = None,
        channels: str | Sequence[str] | None = None,
        name: str | None = None,
        read: Mapping[str, Any] | None = None,
        progress: Progress = ignore_progress,
        **settings: Any,
    ) -> Study:
        """Run a study on the server, with the arguments of `myoserve.study` and a `name` for it.

        Returns
        -------
        Study
            Stored on the server. Its table has the id of each row's job and recording.

        Raises
        ------
        ServerError
            If the server cannot be reached or refuses the key; otherwise as `myoserve.study`.
        """
        with as_served():
            own = {"pattern": pattern, "channels": channels, "name": name}
            call = study_call(analysis, data, own, manifest, read, settings)
        listed = [{"recording_id": self._id_on_server(one)} for one in call.recordings]
        request = call.request | {"recordings": listed}
        submission = _submission("/v1/studies", request, call.paths, call.options, progress)
        submission.manifest = call.manifest
        study = self._wait(self._api.run(submission, _poll_s(progress)))
        records = with_paths(self._get(study["links"]["rows"])["items"], call.paths)
        return Study(study["id"], analysis, records, self.run)

    def job(self, job_id: str) -> Job:
        """Fetch a stored job, such as one of a study's table, once it has ended.

        Parameters
        ----------
        job_id
            Its id on the server.

        Returns
        -------
        Job
            If it has succeeded. Otherwise its error is raised.
        """
        while not (job := self._wait(self._api.job(job_id, _POLL_S)))["finished_at"]:
            pass
        return self._job(job, "")

    def recording(self, recording_id: str) -> Recording:
        """Fetch a stored recording.

        Parameters
        ----------
        recording_id
            Its id on the server.

        Returns
        -------
        Recording
            Its samples are fetched when first used.
        """
        return self._recording(self._wait(self._api.item("recordings", recording_id)))

    def _job(self, job: Document, title: str) -> Job:
        if job["status"] != "succeeded":
            raise error_from(job["error"]) if job["error"] else JobFailedError("It was cancelled.")
        made = None
        if recording_id := job["result"].get("recording_id"):
            with suppress(InputError):  # It has been erased since.
                made = self.recording(recording_id)
        return Job(job, title, made)

    def _recording(self, described: Document) -> Recording:
        info = RecordingInfo.model_validate(described)
        self._stored[info.id] = info.id
        return Recording(info, lambda: _fetched(info, self._get))

    def _id_on_server(self, recording: Recording) -> str:
        """One that was read in this process is uploaded from its files, once."""
        if (origin := recording._origin) and recording.id not in self._stored:
            info = recording.info
            stored = self._upload(origin.paths, origin.options, info.name, info.labels)
            if stored["sha256"] != info.sha256:
                self._wait(self._api.delete("recordings", stored["id"]))
                raise InputError("The recording's file has changed since it was read.")
            self._stored[recording.id] = stored["id"]
        return self._stored.get(recording.id, recording.id)

    def _upload(
        self,
        paths: Sequence[Path],
        options: ReadOptions,
        name: str | None,
        labels: Mapping[str, str] | None,
    ) -> Document:
        naming = {"name": name or "", "labels": json.dumps(labels) if labels else ""}
        upload = _submission("/v1/recordings", None, paths, options, ignore_progress, naming)
        return self._wait(self._api.submit(upload))

    def _get(self, path: str) -> Document:
        return dict(self._wait(self._api.get(path)).json())

    def _wait(self, call: Coroutine[Any, Any, Value]) -> Value:
        import asyncio

        from service.cli.client import RefusedError
        from service.cli.exits import CommandError

        if self._loop.is_closed():
            call.close()
            raise ServerError("The client is closed. Make this call inside its with block.")
        ended = threading.Event()

        async def watched() -> Value:
            try:
                return await call
            finally:
                ended.set()

        future = asyncio.run_coroutine_threadsafe(watched(), self._loop)
        try:
            return future.result()
        except RefusedError as error:
            raise error_from(error.problem) from None
        except CommandError as error:
            raise ServerError(str(error).replace("give --key", "give key")) from None
        except KeyboardInterrupt:
            future.cancel()
            ended.wait(_POLL_S)  # While the work is cancelled on the server.
            raise


def _submission(
    path: str,
    request: Document | None,
    files: Sequence[Path],
    options: ReadOptions,
    progress: Progress,
    naming: Mapping[str, str] | None = None,
) -> "JobRequest":
    from service.cli.client import JobRequest

    def watch(stage: str, fraction: float | None, remaining_s: float | None) -> None:
        if stage == "running" and fraction is not None:
            progress(fraction)

    query = {name: str(one) for name, one in options.model_dump(exclude_none=True).items()}
    return JobRequest(path, request, files, {**query, **(naming or {})}, watch)


def _poll_s(progress: Progress) -> int:
    return _POLL_S if progress is ignore_progress else _POLL_FOR_PROGRESS_S


def _fetched(info: RecordingInfo, get: Callable[[str], Document]) -> contents.Recording:
    """A stored recording's arrays. JSON's null, for a gap, becomes NaN."""
    path = f"/v1/recordings/{info.id}"
    channels = (
        contents.Channel(
            values=np.array(get(f"{path}/channels/{one.index}")["values"], dtype=float),
            **one.model_dump(exclude={"index", "n_samples"}),
        )
        for one in info.channels
    )
    discharges = get(f"{path}/motor-units")["units"] if info.motor_units else []
    units = (
        contents.MotorUnit(
            times_s=np.array(found["times_s"]), **one.model_dump(exclude={"n_discharges"})
        )
        for one, found in zip(info.motor_units, discharges, strict=True)
    )
    spectra = (
        contents.Spectrum(
            np.array(one["frequency_hz"]),
            np.array(one["real_ohm"]) + 1j * np.array(one["imaginary_ohm"]),
            name=sweep.name,
        )
        for sweep in info.spectra
        for one in [get(f"{path}/spectra/{sweep.index}")]
    )
    return contents.Recording(info.format, tuple(channels), tuple(units), tuple(spectra))
