"""Reading, jobs and studies on this computer, with no server or database. Nothing is stored."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingChange
from compute.errors import InputError
from compute.progress import Progress, ignore_progress
from myoserve import display, known
from myoserve.arguments import Data, PathLike, Source, file_paths, job_call, study_call
from myoserve.errors import as_served, error_from
from myoserve.recordings import Origin, Recording
from myoserve.results import Job, Study, title_of
from service.analyses.catalog import CATALOG
from service.analyses.studies.rows import as_records
from service.core.examples import example_files
from service.jobs.validation import validated
from service.local.folders import with_paths
from service.local.jobs import MemoryData, checked, run_job
from service.storage.ids import STUDY, now

if TYPE_CHECKING:
    from pandas import DataFrame


def read(
    path: PathLike | Iterable[PathLike],
    *,
    name: str | None = None,
    labels: Mapping[str, str] | None = None,
    **options: Any,
) -> Recording:
    """Read a recording. Its format is recognised from its content.

    Parameters
    ----------
    path
        A file, or a list of a file and its companions.
    name, labels
        What to call it in plots, messages and a study's table.
    **options
        How to read an ambiguous file: `sampling_rate_hz`, `unit`, `sheet`, and the other fields of
        `api_schemas.reading.ReadOptions`.

    Returns
    -------
    Recording
        Held in memory.

    Raises
    ------
    UnreadableFileError
        If the file is missing, empty, damaged or of no known format.
    InputError
        If an option is wrong, or the files hold several recordings.
    """
    with as_served():
        naming = validated(RecordingChange, {"name": name, "labels": labels})
        recording, *others = _read(file_paths(path), validated(ReadOptions, options), naming)
    if others:
        raise InputError(
            f"The files hold {len(others) + 1} separate recordings. Read one at a time."
        )
    return recording


def _read(paths: Sequence[Path], options: ReadOptions, naming: RecordingChange) -> list[Recording]:
    from service.local.files import read_safely

    origin = Origin([path.absolute() for path in paths], options)
    return [Recording._of(held, origin) for held in read_safely(paths, options, naming)]


def run(
    analysis: str,
    data: Data | None = None,
    *,
    read: Mapping[str, Any] | None = None,
    progress: Progress = ignore_progress,
    **settings: Any,
) -> Job:
    """Run an analysis in this process.

    Parameters
    ----------
    analysis
        Such as ``emg/fatigue``. `analyses` lists them.
    data
        A path, a `Recording`, a job that made one, or an array with `sampling_rate_hz`. A list of
        them makes one job: of a file and its companions, of trials, or of groups.
    read
        Options for reading the files. One whose name no setting has may be given as a setting.
    progress
        Called with the fraction done. Whatever it raises ends the job.
    **settings
        The fields of the analysis's request. Those of its input, such as `channel`, `start_s` and
        `sampling_rate_hz`, may be given directly, and then hold for all the data.

    Returns
    -------
    Job
        With its result, findings, tables, warnings and plot.

    Raises
    ------
    InputError, UnreadableFileError, JobFailedError
        With the message that the service would give.
    """
    with as_served():
        call = job_call(analysis, data, read, settings)
        used = _read(call.paths, call.options, RecordingChange()) if call.paths else call.recordings
        call.attach([one.id for one in used])
        request = checked(call.analysis, call.request)
    found = {one.id: known.find(one.id) for one in request.references}
    memory = MemoryData({key: held for key, held in found.items() if held is not None})
    job = run_job(request, memory, progress)
    if job["error"]:
        raise error_from(job["error"])
    return Job(job, title_of(used), next(map(Recording._of, memory.created), None))


def study(
    analysis: str,
    data: Source | Iterable[Source],
    *,
    pattern: str | None = None,
    manifest: PathLike | None = None,
    channels: str | Sequence[str] | None = None,
    read: Mapping[str, Any] | None = None,
    progress: Progress = ignore_progress,
    workers: int | None = None,
    **settings: Any,
) -> Study:
    """Run an analysis on each channel of many files, in a process for each core.

    A script needs no ``__main__`` guard for this.

    Parameters
    ----------
    analysis
        Any that takes a recording.
    data
        A folder, or a list of files, folders or recordings.
    pattern
        Takes labels from each file's name, as in ``{subject}_{condition}.csv``.
    manifest
        A CSV or xlsx with a `file` column, and a label in each other column.
    channels
        ``"all"`` that suit the analysis, or their names. Left out, one to a file.
    read, progress, **settings
        As for `run`.
    workers
        How many processes to use. Left out, one for each core, up to 8.

    Returns
    -------
    Study
        A file that cannot be read or analysed is a row with its error.

    Raises
    ------
    InputError
        If a setting is wrong, or the pattern or manifest fits no file.
    UnreadableFileError
        If a path does not exist.
    """
    from service.local.studies import run_study

    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1; received {workers}.", "workers")
    with as_served():
        own = {"pattern": pattern, "channels": channels}
        call = study_call(analysis, data, own, manifest, read, settings)
        request = call.with_recordings([one.id for one in call.recordings])
        rows = run_study(
            request, call.paths, call.manifest, call.options, known.find, progress, workers
        )
    return Study(STUDY.new(now()), analysis, with_paths(as_records(rows), call.paths), run, rows)


def analyses() -> "DataFrame":
    """List the analyses.

    Returns
    -------
    DataFrame
        By name: the title, what the data must hold, and the names of the settings and tables.
    """
    listed = list(CATALOG.values())
    table: dict[str, list[Any]] = {
        "name": [one.name for one in listed],
        "title": [one.title for one in listed],
        "data": [one.uploads and one.uploads.content for one in listed],
        "settings": [list(one.request.model_fields) for one in listed],
        "tables": [list(one.tables) for one in listed],
    }
    return display.as_frame(table).set_index("name")


def example(name: str) -> Path:
    """Find one of the synthetic recordings that come with myoserve.

    Parameters
    ----------
    name
        Such as ``synthetic_emg.csv``.

    Returns
    -------
    Path
        Of the installed file. Copy it before changing it.

    Raises
    ------
    InputError
        If there is none of this name. The message lists them.
    """
    files = {key: path for key, path in example_files().items() if path.suffix == ".csv"}
    if name not in files:
        raise InputError(f"There is no example {name!r}. The choices are {', '.join(files)}.")
    return files[name]
