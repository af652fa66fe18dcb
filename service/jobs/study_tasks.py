"""What a file worker does for a study. Each file is a task of its own, and so fails on its own."""

import hashlib
import json
import tempfile
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from pathlib import Path

from api_schemas.recordings import RecordingChange
from api_schemas.studies import StudyRequest, StudyRow
from compute.errors import InputError
from service.analyses.context import Context
from service.analyses.studies.entries import Entry, file_entries, stored_entry
from service.analyses.studies.manifest import read_manifest
from service.analyses.studies.plan import PlannedRow, StudyPlan
from service.core.problems import Kind, ProblemError
from service.exports.study_tables import StudyView
from service.jobs import preparation
from service.jobs.failures import as_problem
from service.jobs.file_tasks import Upload, read_upload
from service.jobs.preparation import Prepared
from service.jobs.process import WorkerContext
from service.jobs.submission import new_job
from service.jobs.validation import invalid, parse_json, validated
from service.readers.batch import FileGroup, group_files
from service.settings import MEGABYTE, Settings
from service.storage import sources, studies
from service.storage.jobs import NewJob
from service.storage.recordings import Spooled
from service.storage.sources import ProjectData
from service.storage.tables import STAGED

_ANY_RECORDING = "rec_0"


@dataclass(frozen=True)
class Survey:
    """A study's request, and what it is of, before any file has been read."""

    request: StudyRequest
    groups: Sequence[FileGroup]
    entries: Sequence[Entry]


def survey(
    worker: WorkerContext,
    project: str,
    body: bytes,
    upload: Upload | None,
    manifest: bytes | None,
    with_companions: bool,
) -> Survey:
    """Refuse a study that is wrong as a whole, before the time is spent on reading its files."""
    request = validated(StudyRequest, parse_json(body, worker.settings.max_json_depth))
    plan = StudyPlan(request)
    if manifest and not upload:
        raise InputError("A manifest goes with uploaded files. Label recordings there.", "manifest")
    if not upload and not request.recordings:
        raise InputError("Upload files, or list stored recordings.", "recordings")
    groups: list[FileGroup] = []
    entries: list[Entry] = []
    if upload:
        _prepared(plan, Entry(), plan.request_for(Entry()), worker.settings)
        request = request.model_copy(update={"name": request.name or upload.naming.name})
        groups, entries = _uploaded(worker, request, upload, manifest, with_companions)
    with worker.database.read() as connection:
        for index, given in enumerate(request.recordings):
            at = f"recordings/{index}/recording_id"
            info = sources.referenced_recording(connection, project, given.recording_id, at)
            entries.append(stored_entry(index, given, info, request.pattern))
    _require_within_limit(len(entries), worker.settings)
    return Survey(request.model_copy(update={"recordings": []}), groups, entries)


def _uploaded(
    worker: WorkerContext,
    request: StudyRequest,
    upload: Upload,
    manifest: bytes | None,
    with_companions: bool,
) -> tuple[list[FileGroup], list[Entry]]:
    most_bytes = int(worker.settings.max_unpacked_mb * MEGABYTE)
    groups = group_files(upload.files, upload.options, upload.folder, most_bytes, with_companions)
    lines = None
    if manifest:
        (path := upload.folder / "manifest").write_bytes(manifest)
        lines = read_manifest(path)
        groups = [one for one in groups if not _holds(one.files[0].path, manifest)]
    common = upload.naming.labels or {}
    return groups, [
        replace(entry, labels=common | entry.labels)
        for entry in file_entries([one.names for one in groups], request.pattern, lines)
    ]


def _holds(path: Path, content: bytes) -> bool:
    """A folder that is sent whole often has its manifest in it."""
    return path.stat().st_size == len(content) and path.read_bytes() == content


def read_group(
    worker: WorkerContext, upload: Upload, group: FileGroup, labels: dict[str, str]
) -> Spooled:
    known = dict(zip((file.path for file in upload.files), upload.hashes, strict=True))
    hashes = [known.get(file.path) or _sha256(file.path) for file in group.files]
    folder = Path(tempfile.mkdtemp(dir=upload.folder))
    naming = validated(RecordingChange, {"labels": labels})
    spooled, *others = read_upload(
        worker, Upload(folder, group.files, hashes, upload.options, naming)
    )
    if others:
        raise InputError(f"The file and its companions hold {len(others) + 1} recordings, not one.")
    return spooled


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def suitable_channels(
    worker: WorkerContext, project: str, request: StudyRequest, entry: Entry
) -> set[str]:
    data = ProjectData(worker.database, project if entry.file is None else STAGED)
    return StudyPlan(request).suitable_channels(entry, Context(data))


def plan_jobs(
    worker: WorkerContext,
    project: str,
    request: StudyRequest,
    entries: Sequence[Entry],
    suitable: Set[str],
) -> list[tuple[StudyRow, NewJob | None]]:
    """Every row, with its job ready to store."""
    plan = StudyPlan(request)
    planned: list[tuple[Entry, PlannedRow]] = []
    for entry in entries:
        planned += ((entry, row) for row in plan.rows(entry, suitable))
        _require_within_limit(len(planned), worker.settings)
    hashes = {one.recording.id: one.recording.sha256 for one in entries if one.recording}
    rows: list[tuple[StudyRow, NewJob | None]] = []
    with worker.database.read() as connection:
        for entry, one in planned:
            job = None
            if one.request is not None:
                prepared = _prepared(plan, entry, one.request, worker.settings)
                job = new_job(connection, project, plan.analysis, prepared, hashes)
            rows.append((one.row, job))
    return rows


def _prepared(
    plan: StudyPlan, entry: Entry, request: dict[str, object], settings: Settings
) -> Prepared:
    """A request that the analysis refuses is the caller's to mend, so the study is refused too."""
    recording_id = entry.recording.id if entry.recording else _ANY_RECORDING
    body = json.dumps(request).encode()  # orjson would turn NaN, which must be refused, into null.
    try:
        return preparation.prepare(plan.analysis, body, [recording_id], settings)
    except (InputError, ProblemError) as error:
        problem = as_problem(error)
        if problem.kind is not Kind.INVALID_INPUT:
            raise
        raise invalid([(f"/{entry.at}{at}", detail) for at, detail in problem.errors]) from None


def _require_within_limit(n_rows: int, settings: Settings) -> None:
    if n_rows > settings.max_study_rows:
        detail = (
            f"The study has over {settings.max_study_rows} rows, the limit set by "
            "MYOSERVE_MAX_STUDY_ROWS. Choose fewer channels, or divide it."
        )
        raise ProblemError(Kind.TOO_LARGE, detail, [("", detail)])


def export(worker: WorkerContext, project: str, study_id: str, view: StudyView) -> bytes:
    with worker.database.read() as connection:
        rows = studies.rows(connection, project, study_id)
    return view.make(rows)
