"""From a call's Python arguments to a request, the same for this process and for a server."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel

from api_schemas.reading import ReadOptions
from api_schemas.studies import StudyRequest
from compute.arrays import FloatArray
from compute.errors import InputError
from myoserve.recordings import Recording
from myoserve.results import Job, Study
from service.analyses.catalog import CATALOG
from service.analyses.declaration import AnyAnalysis
from service.core.problems import unknown_analysis
from service.jobs.references import attach
from service.jobs.validation import validated
from service.local.folders import require_readable, study_files
from service.storage.documents import Document

PathLike = str | os.PathLike[str]
Source = PathLike | Recording | Job
Data = Source | ArrayLike | Iterable[Source | ArrayLike]
"""A path, a recording, a job that made one, or an array; or several of one of these kinds."""


@dataclass(frozen=True)
class Call:
    """What `run` was asked. At most one of `paths` and `recordings` holds anything."""

    analysis: AnyAnalysis
    request: Document
    options: ReadOptions
    paths: Sequence[Path]
    recordings: Sequence[Recording]

    def attach(self, recording_ids: Sequence[str]) -> None:
        if recording_ids and self.analysis.uploads:
            inputs = [{"recording_id": one} for one in recording_ids]
            attach(self.request, self.analysis.uploads, inputs)


@dataclass(frozen=True)
class StudyCall:
    """What `study` was asked. Its request does not yet list the `recordings`."""

    request: Document
    options: ReadOptions
    paths: Sequence[Path]
    recordings: Sequence[Recording]
    manifest: Path | None

    def with_recordings(self, recording_ids: Sequence[str]) -> StudyRequest:
        listed = [{"recording_id": one} for one in recording_ids]
        return validated(StudyRequest, self.request | {"recordings": listed})


def job_call(name: str, data: Data | None, read: Mapping[str, Any] | None, given: Document) -> Call:
    analysis, items = _analysis(name), _items(data)
    if items and not analysis.uploads:
        raise InputError(f"{name} takes settings, and no data.")
    if data is not None and not items:
        raise InputError("The data are empty.")
    paths, recordings, arrays = _sorted(items)
    if bool(paths) + bool(recordings) + bool(arrays) > 1:
        raise InputError("Give paths, recordings or arrays, but not a mixture.")
    for path in paths:
        require_readable(path)
    own = {key: given.pop(key) for key in ("sampling_rate_hz", "unit") if arrays and key in given}
    request, options = _routed(analysis, given, read, len(items))
    if not paths and (unused := options.model_dump(exclude_none=True)):
        raise InputError(f"{', '.join(unused)} says how to read a file, and no file is given.")
    if arrays and analysis.uploads:
        if analysis.uploads.content != "channels":
            raise InputError(f"{name} takes a file or a recording, and no array of samples.")
        attach(request, analysis.uploads, [{"values": one} | _plain(own) for one in arrays])
    return Call(analysis, request, options, paths, recordings)


def study_call(
    name: str,
    data: Source | Iterable[Source],
    own: Document,
    manifest: PathLike | None,
    read: Mapping[str, Any] | None,
    given: Document,
) -> StudyCall:
    """`own` holds the study's own fields, and `given` the analysis's."""
    analysis = _analysis(name)
    places, recordings, arrays = _sorted(_items(data))
    if arrays:
        raise InputError("A study takes files, folders or recordings, and no arrays.")
    if manifest and not places:
        raise InputError("A manifest goes with files. Label recordings as you read them.")
    listing = None if manifest is None else Path(manifest).expanduser()
    paths = study_files(places, listing) if places or not recordings else []
    request, options = _routed(analysis, given, read, 1)
    whole = _plain(own) | {"analysis": name, "request": request}
    return StudyCall(whole, options, paths, recordings, listing)


def file_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    found, *others = _sorted(_items(paths))
    if not found or any(others):
        raise InputError("Give a file's path, or a list of a file and its companions.")
    for path in found:
        require_readable(path)
    return found


def _analysis(name: str) -> AnyAnalysis:
    if isinstance(name, str) and name in CATALOG:
        return CATALOG[name]
    raise InputError(unknown_analysis(str(name), list(CATALOG)))


def _items(data: Any) -> list[Any]:
    if data is None:
        return []
    if isinstance(data, str | bytes | os.PathLike) or not isinstance(data, Iterable):
        return [data]
    if hasattr(data, "__array__"):
        values = np.asarray(data)
        are_names = values.ndim == 1 and all(isinstance(x, str | os.PathLike) for x in values)
        return values.tolist() if are_names else [values]
    items = list(data)
    return [items] if items and isinstance(items[0], Number) else items


def _sorted(items: Sequence[Any]) -> tuple[list[Path], list[Recording], list[list[float]]]:
    paths, recordings, arrays = [], [], []
    for item in items:
        if isinstance(item, str | os.PathLike):
            paths.append(Path(item).expanduser())
        elif isinstance(item, Recording):
            recordings.append(item)
        elif isinstance(item, Job):
            if item.recording is None:
                raise InputError(f"{item.analysis} makes no recording. Give the job as job_id.")
            recordings.append(item.recording)
        else:
            arrays.append(_samples(item))
    return paths, recordings, arrays


def _samples(item: Any) -> list[float]:
    try:
        if np.iscomplexobj(item):
            raise TypeError
        values: FloatArray = np.ma.filled(np.ma.asarray(item, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError("Data are a path, a recording, or an array of real numbers.") from None
    if np.squeeze(values).ndim != 1:
        raise InputError(f"An array holds one channel; received one of shape {values.shape}.")
    return list(values.ravel().tolist())


def _routed(
    analysis: AnyAnalysis, given: Document, read: Mapping[str, Any] | None, n_inputs: int
) -> tuple[Document, ReadOptions]:
    """A keyword is a field of the request, else one of each input, else an option for reading."""
    request, options = _plain(given), _plain(read or {})
    if uploads := analysis.uploads:
        fields = analysis.request.model_fields
        holder = uploads.fields[0] if uploads.fields else str(uploads.list_field)
        of_input = {key for model in _models(fields[holder].annotation) for key in model}
        others = [key for key in request if key not in fields]
        shared = {key: request.pop(key) for key in others if key in of_input}
        options |= {
            key: request.pop(key)
            for key in ReadOptions.model_fields
            if key in others and key in request
        }
        if shared and uploads.fields:
            request |= {name: _under(request.get(name), shared) for name in uploads.fields}
        elif shared:
            items = request.get(holder) or []
            items = items if isinstance(items, list) else [items]
            request[holder] = [
                _under(one, shared) for one in items + [{}] * (n_inputs - len(items))
            ]
    return request, validated(ReadOptions, options)


def _under(own: Any, shared: Document) -> Any:
    return shared | (own or {}) if isinstance(own, dict | None) else own


def _models(annotation: Any) -> Iterator[Iterable[str]]:
    """The fields of each model that a field may hold, alone or in a list."""
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from _models(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation.model_fields


def _plain(value: Any) -> Any:
    """A copy in JSON's own types. A job, recording or study stands for its id."""
    if isinstance(value, str | int | float | None) and not isinstance(value, np.generic):
        return value
    if isinstance(value, Job | Recording | Study):
        return value.id
    if isinstance(value, BaseModel):
        return value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if (pandas := sys.modules.get("pandas")) and isinstance(value, pandas.DataFrame):
        return _plain(value.astype(object).where(value.notna(), None).to_dict("records"))
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [_plain(item) for item in value]
    raise InputError(f"A setting cannot be a {type(value).__name__}.")
