"""Uploads on disk, and what a file worker does so that the server never stalls on it."""

import shutil
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingChange
from service.analyses.catalog import CATALOG
from service.core import identity
from service.core.problems import Kind, ProblemError
from service.exports.views import View
from service.jobs import preparation
from service.jobs.preparation import Prepared
from service.jobs.process import WorkerContext
from service.jobs.provenance import combined_hash
from service.readers.upload import UploadedFile, read_recordings
from service.settings import MEGABYTE
from service.storage import jobs, recordings
from service.storage.recordings import Spooled

_FOLDER_PREFIX = "myoserve-upload-"
_LONGEST_UPLOAD_S = 3600


def new_upload_folder() -> Path:
    """Make the private folder in which an upload lies until it is stored."""
    return Path(tempfile.mkdtemp(prefix=f"{_FOLDER_PREFIX}{identity.this_process()}-"))


def remove_upload_folder(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned_uploads() -> None:
    """Remove what a killed server left: raw files, whose headers may name a patient.

    This runs before the first upload, so a folder in this process's name is a predecessor's.
    """
    for folder in Path(tempfile.gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
        owner = folder.name.removeprefix(_FOLDER_PREFIX)
        with suppress(OSError):
            stale = time.time() - folder.stat().st_mtime > _LONGEST_UPLOAD_S
            if stale or identity.is_gone(owner) or owner.startswith(f"{identity.this_process()}-"):
                remove_upload_folder(folder)


@dataclass(frozen=True)
class Upload:
    """The files of one request, in the folder that holds them until the request ends."""

    folder: Path
    files: Sequence[UploadedFile]
    hashes: Sequence[str]
    options: ReadOptions
    naming: RecordingChange
    """The name and labels of its recordings."""


def read_upload(worker: WorkerContext, upload: Upload) -> list[Spooled]:
    tempfile.tempdir = str(upload.folder)  # So that even a killed reader leaves nothing behind.
    try:
        most_bytes = int(worker.settings.max_unpacked_mb * MEGABYTE)
        found = read_recordings(upload.files, upload.options, most_bytes)
    finally:
        tempfile.tempdir = None
    one_each = len(found) == len(upload.files)
    hashes = upload.hashes if one_each else [combined_hash(upload.hashes)] * len(found)
    return [
        recordings.spool(recording, sha256, upload.folder / f"recording-{index}", upload.naming)
        for index, (recording, sha256) in enumerate(zip(found, hashes, strict=True))
    ]


def prepare(worker: WorkerContext, analysis: str, body: bytes, uploaded: Sequence[str]) -> Prepared:
    return preparation.prepare(CATALOG[analysis], body, uploaded, worker.settings)


def export(worker: WorkerContext, project: str, job_id: str, view: View) -> bytes:
    with worker.database.read() as connection:
        job = jobs.get(connection, project, job_id, as_lists=True)
        used = (
            recordings.find(connection, project, one["id"])
            for one in job["provenance"]["recordings"]
        )
        job["recordings"] = [info for info in used if info and info.title]
    if job["status"] != "succeeded":
        detail = f"Only a succeeded job has this view; this one's status is {job['status']}."
        raise ProblemError(Kind.WRONG_JOB_STATUS, detail)
    return view.make(CATALOG[job["analysis"]], job)
