"""Accepting a job: it is stored, with any recordings that came with it, whole or not at all."""

import asyncio
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sqlalchemy import Connection
from sqlalchemy.exc import IntegrityError

from service.analyses.declaration import AnyAnalysis
from service.core.problems import Kind, ProblemError
from service.jobs import file_tasks, preparation, provenance
from service.jobs.file_tasks import Upload
from service.jobs.preparation import Prepared
from service.jobs.runtime import Runtime
from service.jobs.validation import parse_json
from service.settings import Settings
from service.storage import documents, jobs, quota, recordings, sources
from service.storage.audit import Caller
from service.storage.recordings import Spooled

_LARGEST_INLINE_BYTES = 128 * 1024  # A larger request is validated in a worker process.
_ALWAYS_FINGERPRINTED = (
    *("sampling_rate_hz", "unit", "holds", "columns", "time_column", "time_unit", "separator"),
    *("decimal_mark", "encoding", "header_line", "sheet", "reverse_imaginary"),
)
"""Stored fingerprints list these options, set or not, in this order. Never add to them: any other
option counts only when it is set, so that a retry still matches after an upgrade."""


@dataclass
class Submission:
    runtime: Runtime
    caller: Caller
    analysis: AnyAnalysis
    body: bytes
    upload: Upload | None
    idempotency_key: str | None
    is_retry: bool = False

    async def accept(self) -> str:
        """Store the job and dispatch it, or find the one that this is a retry of."""
        runtime = self.runtime
        fingerprint = await asyncio.to_thread(self._fingerprint) if self.idempotency_key else None
        spooled: list[Spooled] = []
        if self.upload:
            if earlier := await runtime.read(self._admit, fingerprint):
                return earlier
            spooled = await runtime.read_upload(self.upload)
        uploaded = [one.info.id for one in spooled]
        prepared = None
        if len(self.body) > _LARGEST_INLINE_BYTES:
            name = self.analysis.name
            prepared = await runtime.in_worker(file_tasks.prepare, name, self.body, uploaded)
        job_id = await runtime.on_writer(lambda: self._store(prepared, spooled, fingerprint))
        if not self.is_retry:
            runtime.runner.dispatch(job_id, self.analysis.lane)
        return job_id

    def _store(
        self, prepared: Prepared | None, spooled: Sequence[Spooled], fingerprint: str | None
    ) -> str:
        uploaded = [one.info.id for one in spooled]
        settings, database = self.runtime.settings, self.runtime.database
        prepared = prepared or preparation.prepare(self.analysis, self.body, uploaded, settings)
        try:
            with database.write() as connection:
                if earlier := self._admit(connection, fingerprint):
                    return earlier
                size = len(prepared.request) + sum(one.size for one in spooled)
                quota.check(connection, self.caller.project, settings.max_project_mb, size)
                for one in spooled:
                    recordings.insert(connection, self.caller, one)
                job = new_job(connection, self.caller.project, self.analysis, prepared, {})
                job = replace(job, idempotency_key=self.idempotency_key, fingerprint=fingerprint)
                return jobs.insert(connection, self.caller, job)
        except IntegrityError:  # Another server stored the same idempotency key meanwhile.
            with database.read() as connection:
                if earlier := self._admit(connection, fingerprint):
                    return earlier
            raise

    def _admit(self, connection: Connection, fingerprint: str | None) -> str | None:
        """The job that this repeats, if any. A new one is refused while the queue is full."""
        project, key = self.caller.project, self.idempotency_key
        if key and (earlier := jobs.with_idempotency_key(connection, project, key)):
            job_id, earlier_fingerprint = earlier
            require_same_request(earlier_fingerprint, fingerprint)
            self.is_retry = True
            return job_id
        if jobs.count_queued(connection, project) >= (
            most := self.runtime.settings.max_queued_jobs
        ):
            detail = f"The project has {most} jobs queued, the most allowed. Try again shortly."
            raise ProblemError(Kind.QUEUE_FULL, detail)
        return None

    def _fingerprint(self) -> str:
        settings = self.runtime.settings
        return request_fingerprint(self.analysis.name, self.body, self.upload, settings)


def new_job(
    connection: Connection,
    project: str,
    analysis: AnyAnalysis,
    prepared: Prepared,
    known_hashes: Mapping[str, str],
) -> jobs.NewJob:
    """Check that what a request refers to is the project's, but for recordings already known."""
    hashes = {}
    for used in prepared.references:
        arguments = connection, project, used.id, used.at
        if used.kind == "recording":
            known = known_hashes.get(used.id)
            hashes[used.id] = known or sources.referenced_recording(*arguments).sha256
        elif used.kind == "study":
            sources.referenced_study(*arguments)
        else:
            sources.referenced_job(*arguments)
    origin = provenance.at_submission(prepared.with_defaults, prepared.sha256, hashes)
    return jobs.NewJob(
        analysis=analysis.name,
        lane=analysis.lane,
        submission=documents.extend(prepared.request, {"provenance": origin}),
        labels=prepared.labels,
        recording_ids=list(hashes),
        callback_url=prepared.callback_url,
        idempotency_key=None,
        fingerprint=None,
    )


def request_fingerprint(what: str, body: bytes, upload: Upload | None, settings: Settings) -> str:
    """The same for a retry, whatever its multipart boundary or, if small, its JSON layout."""
    if len(body) <= _LARGEST_INLINE_BYTES:
        body = json.dumps(parse_json(body, settings.max_json_depth), sort_keys=True).encode()
    files = upload and (
        upload.hashes,
        dict.fromkeys(_ALWAYS_FINGERPRINTED)
        | upload.options.model_dump(exclude_none=True)
        | upload.naming.model_dump(exclude_none=True),
    )
    return hashlib.sha256(json.dumps([what, files]).encode() + body).hexdigest()


def require_same_request(earlier_fingerprint: str, fingerprint: str | None) -> None:
    if earlier_fingerprint != fingerprint:
        detail = "This Idempotency-Key came with another request before. Use a new key."
        raise ProblemError(Kind.IDEMPOTENCY_KEY_REUSED, detail, [("", detail)])
