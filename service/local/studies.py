"""A study with no server: each file is read and analysed in a child, which returns only its rows.

So memory does not grow with the number of files, and a file that crashes its reader costs its own
row and no other.
"""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence, Set
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from api_schemas.common import Notice
from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingChange
from api_schemas.studies import StudyRequest, StudyRow
from compute.cpus import allowed_cpus
from compute.errors import InputError, MyoserveError
from compute.progress import Progress
from service.analyses.context import Context
from service.analyses.studies.entries import Entry, file_entries, shared_labels, stored_entry
from service.analyses.studies.manifest import read_manifest
from service.analyses.studies.plan import PlannedRow, StudyPlan
from service.core.problems import ProblemError
from service.jobs.failures import as_problem, fatal_file_problem
from service.jobs.references import attach
from service.jobs.validation import invalid, validated
from service.local.files import as_uploads, most_bytes, read_here
from service.local.jobs import CheckedRequest, Held, HeldRecording, MemoryData, checked, run_job
from service.local.processes import ChildDiedError, Children
from service.readers.batch import FileGroup, group_files
from service.storage.documents import Document

_MOST_WORKERS = 8  # Each holds its libraries and one recording.
_ANY_RECORDING = "rec_0"


@dataclass(frozen=True)
class _Part:
    """One file or recording, with its entries by their place in the study."""

    source: FileGroup | HeldRecording | None
    entries: Mapping[int, Entry]


@dataclass(frozen=True)
class _Done:
    rows: Mapping[int, list[StudyRow]]
    suitable: Set[str]
    """The channels that it found, or was told, to suit the analysis."""
    left_out: Set[str]
    """Its other channels. It is run again if one of them suits in another file."""


@dataclass(frozen=True)
class _Work:
    """What is the same for every file."""

    request: StudyRequest
    options: ReadOptions
    held: Mapping[str, Held]


def run_study(
    request: StudyRequest,
    paths: Sequence[Path],
    manifest: Path | None,
    options: ReadOptions,
    find: Callable[[str], Held | None],
    progress: Progress,
    workers: int | None = None,
) -> list[StudyRow]:
    """The rows that a server would give, less their ids. `find` gives what an id stands for."""
    plan = StudyPlan(request)
    used = _checked(plan, plan.request_for(Entry()), _ANY_RECORDING).references
    held = {one.id: found for one in used if (found := find(one.id)) is not None}
    count = workers or min(allowed_cpus(), _MOST_WORKERS)
    with (
        tempfile.TemporaryDirectory(prefix="myoserve-") as scratch,
        closing(Children(count)) as children,
        ThreadPoolExecutor(count) as threads,
    ):
        try:
            parts = _files(children, request, paths, manifest, options, Path(scratch))
            parts += _recordings(request, find, sum(len(part.entries) for part in parts))
            work = _Work(request.model_copy(update={"recordings": []}), options, held)
            rows = _run_all(work, parts, children, threads, progress)
        finally:
            children.stop()
            threads.shutdown(cancel_futures=True)
    return [row for place in sorted(rows) for row in rows[place]]


def _files(
    children: Children,
    request: StudyRequest,
    paths: Sequence[Path],
    manifest: Path | None,
    options: ReadOptions,
    scratch: Path,
) -> list[_Part]:
    if not paths:
        return []
    lines = read_manifest(manifest) if manifest else None
    arguments = as_uploads(paths), options, scratch, most_bytes()
    try:
        groups = children.call(group_files, *arguments)
    except ChildDiedError:  # The file that did this will do it again, in its own row.
        groups = children.call(group_files, *arguments, with_companions=False)
    by_file: dict[int | None, dict[int, Entry]] = defaultdict(dict)
    entries = file_entries([group.names for group in groups], request.pattern, lines)
    for place, entry in enumerate(entries):
        by_file[None if entry.error else entry.file][place] = entry
    return [_Part(None if file is None else groups[file], own) for file, own in by_file.items()]


def _recordings(
    request: StudyRequest, find: Callable[[str], Held | None], first_place: int
) -> list[_Part]:
    parts = []
    for index, given in enumerate(request.recordings):
        held = find(given.recording_id)
        assert isinstance(held, HeldRecording)
        entry = stored_entry(index, given, held.info, request.pattern)
        parts.append(_Part(held, {first_place + index: entry}))
    return parts


def _run_all(
    work: _Work,
    parts: Sequence[_Part],
    children: Children,
    threads: ThreadPoolExecutor,
    progress: Progress,
) -> dict[int, list[StudyRow]]:
    """A channel that suits in any file has a row in all, so a dead electrode is not overlooked."""
    suitable: frozenset[str] = frozenset()

    def run(part: _Part) -> _Done:
        try:
            return children.call(_run_part, work, part, suitable)
        except ChildDiedError as error:
            return _failed(work, part, fatal_file_problem(killed=error.killed).detail)

    done: dict[int, _Done] = {}
    waiting = list(range(len(parts)))
    while waiting:
        running = {threads.submit(run, parts[index]): index for index in waiting}
        for future in as_completed(running):
            done[running[future]] = future.result()
            suitable |= future.result().suitable
            progress(len(done) / len(parts))
        waiting = [index for index, one in done.items() if one.left_out & suitable]
    return {place: rows for one in done.values() for place, rows in one.rows.items()}


def _failed(work: _Work, part: _Part, error: str | None) -> _Done:
    plan = StudyPlan(work.request)
    rows = {
        place: [one.row for one in plan.rows(replace(entry, error=entry.error or error))]
        for place, entry in part.entries.items()
    }
    return _Done(rows, frozenset(), frozenset())


def _run_part(work: _Work, part: _Part, known: Set[str]) -> _Done:
    try:
        recording = _read(work, part)
    except (MyoserveError, OSError) as error:
        return _failed(work, part, str(error))
    if recording is None:
        return _failed(work, part, None)
    plan, suitable = StudyPlan(work.request), set(known)
    data = MemoryData({**work.held, recording.info.id: recording})
    entries = {place: replace(one, recording=recording.info) for place, one in part.entries.items()}
    for entry in entries.values():
        if plan.needs_a_look(entry, suitable):
            suitable |= plan.suitable_channels(entry, Context(data))
    is_kept = isinstance(part.source, HeldRecording)
    rows = {
        place: [_run_row(plan, one, data, is_kept=is_kept) for one in plan.rows(entry, suitable)]
        for place, entry in entries.items()
    }
    return _Done(rows, suitable, {one.name for one in recording.info.channels} - suitable)


def _read(work: _Work, part: _Part) -> HeldRecording | None:
    if not isinstance(part.source, FileGroup):
        return part.source
    if part.source.error:
        raise InputError(part.source.error)
    naming = validated(RecordingChange, {"labels": shared_labels([*part.entries.values()])})
    recording, *others = read_here(part.source.files, work.options, naming)
    if others:
        raise InputError(f"The file and its companions hold {len(others) + 1} recordings, not one.")
    return recording


def _run_row(plan: StudyPlan, planned: PlannedRow, data: MemoryData, *, is_kept: bool) -> StudyRow:
    row = planned.row if is_kept else planned.row.model_copy(update={"recording_id": None})
    if planned.request is None:
        return row
    assert planned.row.recording_id is not None
    request = _checked(plan, planned.request, planned.row.recording_id)
    try:
        job = run_job(request, data)
    except Exception as error:  # It is logged, and the other rows go on.
        job = {"error": as_problem(error).document(), "warnings": []}
    row = row.model_copy(update={"warnings": [Notice(**one) for one in job["warnings"]]})
    if job["error"]:
        return row.model_copy(update={"status": "failed", "error": job["error"]["detail"]})
    return row.completed(job["findings"], job["provenance"]["resolved"])


def _checked(plan: StudyPlan, request: Document, recording_id: str) -> CheckedRequest:
    """A request that the analysis refuses is the caller's to mend, so the study is refused too."""
    assert plan.analysis.uploads is not None
    try:
        attach(request, plan.analysis.uploads, [{"recording_id": recording_id}])
        return checked(plan.analysis, request)
    except (InputError, ProblemError) as error:
        faults = as_problem(error).errors
        raise invalid([(f"/request{at}", detail) for at, detail in faults]) from None
