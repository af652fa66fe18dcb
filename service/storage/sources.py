"""One project's stored data, as a running analysis asks for them."""

from typing import Any

from sqlalchemy import Connection

from api_schemas.recordings import RecordingInfo
from api_schemas.studies import StudyRow
from compute.arrays import FloatArray
from compute.errors import InputError
from compute.notices import Notice
from service.readers.recording import MotorUnit, Recording, Spectrum
from service.storage import jobs, recordings, studies
from service.storage.database import Database


def referenced_recording(
    connection: Connection, project: str, recording_id: str, at: str = ""
) -> RecordingInfo:
    """Another project's recording gets the same answer as one that never was."""
    if info := recordings.find(connection, project, recording_id):
        return info
    raise InputError(f"There is no recording {recording_id}; it may have been erased.", at)


def referenced_job(
    connection: Connection, project: str, job_id: str, at: str = ""
) -> dict[str, Any]:
    if job := jobs.find(connection, project, job_id):
        return job
    raise InputError(f"There is no job {job_id}; it may have been erased.", at)


def referenced_study(
    connection: Connection, project: str, study_id: str, at: str = "study_id"
) -> None:
    """A study is of use only once it has ended, since until then its rows are a chance sample."""
    if not (study := studies.find(connection, project, study_id)):
        raise InputError(f"There is no study {study_id}; it may have been erased.", at)
    if left := study["counts"]["queued"] + study["counts"]["running"]:
        raise InputError(f"The study has {left} row(s) to go. Wait for it, or cancel it.", at)


class ProjectData:
    """Each call holds a connection only while it reads, however long the analysis runs."""

    def __init__(self, database: Database, project: str) -> None:
        self._database, self._project = database, project
        self._described: dict[str, RecordingInfo] = {}
        self.created: list[recordings.Created] = []
        """Stored in the transaction that stores the result, so a job run twice stores them once."""

    def keep(self, recording: Recording) -> str:
        self.created.append(recordings.Created.of(recording))
        return self.created[-1].info.id

    def recording(self, recording_id: str) -> RecordingInfo:
        with self._database.read() as connection:
            return referenced_recording(connection, self._project, recording_id)

    def samples(self, recording_id: str, index: int, start: int, stop: int) -> FloatArray:
        with self._database.read() as connection:
            info = self._description(connection, recording_id)
            return recordings.samples(connection, info, index, start, stop)

    def motor_units(self, recording_id: str) -> list[MotorUnit]:
        with self._database.read() as connection:
            info = referenced_recording(connection, self._project, recording_id)
            return recordings.motor_units(connection, info)

    def spectrum(self, recording_id: str, index: int) -> Spectrum:
        with self._database.read() as connection:
            info = self._description(connection, recording_id)
            return recordings.spectrum(connection, info, index)

    def result(self, job_id: str, analysis: str) -> dict[str, Any]:
        with self._database.read() as connection:
            job = referenced_job(connection, self._project, job_id)
            if (job["analysis"], job["status"]) != (analysis, "succeeded"):
                raise InputError(
                    f"Job {job_id} must be a succeeded {analysis}; it is a {job['status']} "
                    f"{job['analysis']}."
                )
            return dict(jobs.get(connection, self._project, job_id, as_lists=True)["result"])

    def job_warnings(self, job_id: str) -> list[Notice]:
        with self._database.read() as connection:
            referenced_job(connection, self._project, job_id)
            stored = jobs.summary(connection, self._project, job_id)["warnings"]
        return [Notice(one["code"], one["message"], one["severity"]) for one in stored]

    def study_rows(self, study_id: str) -> list[StudyRow]:
        with self._database.read() as connection:
            referenced_study(connection, self._project, study_id)
            return studies.rows(connection, self._project, study_id)

    def _description(self, connection: Connection, recording_id: str) -> RecordingInfo:
        """Parsed once, since it lists every sweep. That it is still there is checked each time."""
        if recording_id not in self._described or not recordings.exists(connection, recording_id):
            info = referenced_recording(connection, self._project, recording_id)
            self._described[recording_id] = info
        return self._described[recording_id]
