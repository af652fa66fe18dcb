"""One job in this process, on data that are held in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

import numpy as np

from api_schemas.recordings import RecordingInfo
from api_schemas.studies import StudyRow
from compute.arrays import FloatArray
from compute.errors import CancelledError, InputError, MyoserveError
from compute.notices import Notice
from compute.progress import Progress, ignore_progress
from service.analyses.context import Context
from service.analyses.declaration import AnyAnalysis, SubmissionLimits
from service.jobs import provenance
from service.jobs.evaluation import evaluate
from service.jobs.failures import as_problem
from service.jobs.references import Reference, references
from service.jobs.validation import validated
from service.readers.recording import MotorUnit, Recording, Spectrum
from service.settings import Settings
from service.storage.descriptions import content_hash, describe
from service.storage.documents import Document
from service.storage.ids import JOB, now


@dataclass(frozen=True)
class HeldRecording:
    """A recording in memory, with what the service would say of it."""

    info: RecordingInfo
    content: Recording


Held = HeldRecording | Document | list[StudyRow]
"""What an id may stand for: a recording, a succeeded job, or the rows of a study."""
Kind = TypeVar("Kind")


class MemoryData:
    """What a running analysis asks for, from the things that are `held` by id."""

    def __init__(self, held: Mapping[str, Held]) -> None:
        self._held = held
        self.created: list[HeldRecording] = []

    def recording(self, recording_id: str) -> RecordingInfo:
        return self._find(recording_id, HeldRecording, "recording").info

    def samples(self, recording_id: str, index: int, start: int, stop: int) -> FloatArray:
        return _copy(self._content(recording_id).channels[index].values[start:stop])

    def motor_units(self, recording_id: str) -> list[MotorUnit]:
        units = self._content(recording_id).motor_units
        return [replace(unit, times_s=_copy(unit.times_s)) for unit in units]

    def spectrum(self, recording_id: str, index: int) -> Spectrum:
        sweep = self._content(recording_id).spectra[index]
        return Spectrum(_copy(sweep.frequency_hz), sweep.impedance_ohm.astype(np.complex128))

    def result(self, job_id: str, analysis: str) -> dict[str, Any]:
        job = self._find(job_id, dict, "job")
        if job["analysis"] != analysis:
            raise InputError(
                f"Job {job_id} must be a succeeded {analysis}; it is a succeeded {job['analysis']}."
            )
        return dict(job["result"])

    def keep(self, recording: Recording) -> str:
        info = describe(recording, content_hash(recording), now())
        self.created.append(HeldRecording(info, recording))
        return info.id

    def job_warnings(self, job_id: str) -> list[Notice]:
        return [Notice(**warning) for warning in self._find(job_id, dict, "job")["warnings"]]

    def study_rows(self, study_id: str) -> list[StudyRow]:
        return self._find(study_id, list, "study")

    def _content(self, recording_id: str) -> Recording:
        return self._find(recording_id, HeldRecording, "recording").content

    def _find(self, wanted: str, kind: type[Kind], what: str) -> Kind:
        if isinstance(found := self._held.get(wanted), kind):
            return found
        raise InputError(
            f"There is no {what} {wanted} in this process. Keep the {what} in a variable for as "
            "long as its id is needed, and fetch a server's through the client."
        )


def _copy(values: FloatArray) -> FloatArray:
    """As the database would give it, and safe from an analysis that writes to it."""
    return np.array(values, dtype=np.float64)


@dataclass(frozen=True)
class CheckedRequest:
    """A request that its analysis has accepted."""

    analysis: AnyAnalysis
    given: Document
    labels: dict[str, str]
    with_defaults: Document
    sha256: str
    references: Sequence[Reference]
    max_cell_steps: float


def checked(analysis: AnyAnalysis, content: Document) -> CheckedRequest:
    """Validate a request as the server does, under the limits that it would have here."""
    request = validated(analysis.request, content)
    if request.callback_url:
        raise InputError("Only a server sends callbacks. Use a client.", "callback_url")
    limits = _limits()
    if analysis.check:
        analysis.check(request, limits)
    parameters = provenance.parameters(request.model_dump())
    with_defaults = provenance.without_traces(parameters)
    return CheckedRequest(
        analysis,
        request.model_dump(exclude_unset=True),
        request.labels,
        with_defaults,
        provenance.request_hash(parameters),
        list(references(with_defaults)),
        limits.max_cell_steps,
    )


def _limits() -> SubmissionLimits:
    settings = Settings()
    return SubmissionLimits(settings.max_cell_steps, settings.max_grid_cells)


def run_job(
    request: CheckedRequest, data: MemoryData, progress: Progress = ignore_progress
) -> Document:
    """The job as the API shows one that has ended. A deliberate refusal is its `error`."""
    started_at, name = now(), request.analysis.name
    context = Context(data, progress, request.max_cell_steps)
    job: Document = {
        "id": JOB.new(started_at),
        "analysis": name,
        "labels": request.labels,
        "created_at": started_at,
        "request": request.given,
    }
    try:
        used = (one.id for one in request.references if one.kind == "recording")
        hashes = {one: data.recording(one).sha256 for one in used}
        origin = provenance.at_submission(request.with_defaults, request.sha256, hashes)
        job |= evaluate(name, {"request": request.given, "provenance": origin}, data, context)
        job |= {"status": "succeeded", "error": None}
    except CancelledError:
        raise
    except MyoserveError as error:
        job |= {"status": "failed", "error": as_problem(error).document()}
    return job | {"finished_at": now(), "warnings": [asdict(one) for one in context.warnings]}
