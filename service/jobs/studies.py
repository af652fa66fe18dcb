"""Accepting a study, and waiting for one.

Its files are read side by side, and each recording is stored as soon as it is read, out of every
caller's sight. One last transaction stores the study and its jobs, and hands the recordings to the
project. So memory and other writers' waits do not grow with the number of files, and yet a study
is accepted whole or not at all.
"""

import asyncio
import hashlib
import json
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from api_schemas.recordings import RecordingInfo
from service.analyses.catalog import CATALOG
from service.analyses.studies.entries import Entry, shared_labels
from service.analyses.studies.plan import StudyPlan
from service.core.problems import Kind, ProblemError
from service.jobs import file_tasks, study_tasks
from service.jobs.file_tasks import Upload
from service.jobs.runtime import Runtime
from service.jobs.study_tasks import Survey
from service.jobs.submission import request_fingerprint, require_same_request
from service.jobs.workers import WorkerDiedError
from service.readers.batch import FileGroup
from service.storage import quota, recordings, studies
from service.storage.audit import Caller
from service.storage.database import DATABASE_OUTAGES
from service.storage.recordings import Spooled
from service.storage.studies import NewStudy

Item = TypeVar("Item")

_NOT_THE_FILES_FAULT = (Kind.UNAVAILABLE, Kind.STORAGE_FULL, Kind.WORKER_CRASHED)
_MOST_DISPATCHED = 64  # A worker that is woken goes on until the queue is empty.


@dataclass
class StudySubmission:
    runtime: Runtime
    caller: Caller
    body: bytes
    upload: Upload | None
    manifest: bytes | None
    idempotency_key: str | None
    is_retry: bool = False
    _fingerprint: str | None = None
    _staged: list[RecordingInfo] = field(default_factory=list)
    _staged_bytes: int = 0

    async def accept(self) -> str:
        """Store the study and dispatch its jobs, or find the one that this is a retry of."""
        runtime, project = self.runtime, self.caller.project
        if self.idempotency_key:
            self._fingerprint = await asyncio.to_thread(self._hash)
        if earlier := await runtime.read(self._admit):
            return earlier
        survey = await self._survey()
        request, job_ids = survey.request, list[str]()
        try:
            entries = await self._read_files(survey)
            suitable = await self._suitable_channels(survey, entries)
            rows = await runtime.in_worker(
                study_tasks.plan_jobs, project, request, entries, suitable
            )
            study = NewStudy(
                request.analysis, request.name, rows, self.idempotency_key, self._fingerprint
            )
            study_id, job_ids = await runtime.on_writer(lambda: self._store(study))
        finally:
            if self._staged:
                with suppress(*DATABASE_OUTAGES):  # The sweep will find them.
                    await runtime.erase(recordings.discard, [one.id for one in self._staged])
        for job_id in job_ids[:_MOST_DISPATCHED]:
            runtime.runner.dispatch(job_id, CATALOG[request.analysis].lane)
        return study_id

    async def _survey(self) -> Survey:
        """A file that ends the worker while companions are sought must cost only its own row."""
        arguments = self.caller.project, self.body, self.upload, self.manifest
        try:
            return await self.runtime.in_worker(study_tasks.survey, *arguments, True)
        except WorkerDiedError:
            return await self.runtime.in_worker(study_tasks.survey, *arguments, False)

    async def _read_files(self, survey: Survey) -> list[Entry]:
        """The entries, each with its recording or its error."""
        entries = list(survey.entries)
        by_file: dict[int, list[int]] = defaultdict(list)
        for position, entry in enumerate(entries):
            if entry.file is not None and not entry.error:
                by_file[entry.file].append(position)

        async def read(file: int) -> None:
            labels = shared_labels([entries[position] for position in by_file[file]])
            info, error = await self._read(survey.groups[file], labels)
            for position in by_file[file]:
                entries[position] = replace(entries[position], recording=info, error=error)

        await self._side_by_side(read, by_file)
        return entries

    async def _read(
        self, group: FileGroup, labels: dict[str, str]
    ) -> tuple[RecordingInfo | None, str | None]:
        if group.error or not self.upload:
            return None, group.error
        try:
            spooled = await self.runtime.read_file(
                study_tasks.read_group, self.upload, group, labels
            )
        except ProblemError as problem:
            if problem.kind in _NOT_THE_FILES_FAULT:
                raise
            return None, problem.detail
        self._staged.append(spooled.info)
        self._staged_bytes += spooled.size
        await self.runtime.write(self._stage, spooled)
        await asyncio.to_thread(file_tasks.remove_upload_folder, spooled.path.parent)
        return spooled.info, None

    def _stage(self, connection: Connection, spooled: Spooled) -> None:
        self._check_quota(connection, 0)
        recordings.stage(connection, spooled)

    async def _suitable_channels(self, survey: Survey, entries: list[Entry]) -> set[str]:
        plan, suitable = StudyPlan(survey.request), set[str]()

        async def look(entry: Entry) -> None:
            if plan.needs_a_look(entry, suitable):
                task, project = study_tasks.suitable_channels, self.caller.project
                suitable.update(await self.runtime.in_worker(task, project, survey.request, entry))

        await self._side_by_side(look, entries)
        return suitable

    async def _side_by_side(
        self, work: Callable[[Item], Awaitable[None]], items: Iterable[Item]
    ) -> None:
        """Keep the file workers busy without queueing ahead of other callers' files and plots.

        After a failure, the work that has begun is finished, so that none outlives its files.
        """
        waiting = list(items)[::-1]

        async def take_turns() -> None:
            try:
                while waiting:
                    await work(waiting.pop())
            finally:
                waiting.clear()

        turns = (take_turns() for _ in range(self.runtime.file_pool.size + 1))
        for failure in await asyncio.gather(*turns, return_exceptions=True):
            if failure:
                raise failure

    def _store(self, study: NewStudy) -> tuple[str, list[str]]:
        try:
            with self.runtime.database.write() as connection:
                if earlier := self._admit(connection):
                    return earlier, []
                self._check_quota(connection, sum(len(job.submission) for job in study.new_jobs))
                recordings.adopt(connection, self.caller, self._staged)
                stored = studies.insert(connection, self.caller, study)
        except IntegrityError:  # Another server stored the same idempotency key meanwhile.
            with self.runtime.database.read() as connection:
                if earlier := self._admit(connection):
                    return earlier, []
            raise
        self._staged.clear()
        return stored

    def _admit(self, connection: Connection) -> str | None:
        """The study that this repeats, if any. A new one is refused behind too many rows."""
        project, key = self.caller.project, self.idempotency_key
        if key and (earlier := studies.with_idempotency_key(connection, project, key)):
            require_same_request(earlier[1], self._fingerprint)
            self.is_retry = True
            return earlier[0]
        most = self.runtime.settings.max_study_rows
        if studies.count_queued(connection, project) >= most:
            detail = f"The project's studies have {most} rows queued, the most allowed. Try later."
            raise ProblemError(Kind.QUEUE_FULL, detail)
        return None

    def _check_quota(self, connection: Connection, more_bytes: int) -> None:
        most_mb = self.runtime.settings.max_project_mb
        quota.check(connection, self.caller.project, most_mb, self._staged_bytes + more_bytes)

    def _hash(self) -> str:
        """The files' names count, since they give the labels."""
        names = [file.name for file in self.upload.files] if self.upload else []
        labelling = hashlib.sha256(json.dumps(names).encode() + (self.manifest or b"")).hexdigest()
        return request_fingerprint(labelling, self.body, self.upload, self.runtime.settings)


async def wait_for_study(runtime: Runtime, project: str, study_id: str, timeout_s: float) -> None:
    """Return when every job has ended, or the time is up. The last one is likely to end last."""
    deadline, waited_for = time.monotonic() + timeout_s, None
    while (left_s := deadline - time.monotonic()) > 0:
        job_id = await runtime.read(studies.last_unfinished_job, project, study_id)
        if job_id is None or job_id == waited_for:  # The latter if the server is shutting down.
            return
        await runtime.waiters.wait(waited_for := job_id, left_s)
