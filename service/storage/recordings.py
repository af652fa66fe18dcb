"""Storing and reading recordings.

A recording's arrays are little-endian doubles named `channel/N`, `unit/N` (discharge times) and
`spectrum/N` (all frequencies, then all real parts, then all imaginary parts).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
from sqlalchemy import Connection, RowMapping, select

from api_schemas.jobs import PageQuery
from api_schemas.recordings import RecordingChange, RecordingInfo
from compute.arrays import FloatArray
from service.core.problems import Kind, ProblemError
from service.readers.recording import MotorUnit, Recording, Spectrum
from service.storage import audit
from service.storage.audit import Caller
from service.storage.chunks import CHUNK_BYTES, RECORDING_CHUNKS, split
from service.storage.descriptions import content_hash, describe, named_arrays
from service.storage.ids import RECORDING, now
from service.storage.severities import with_severities
from service.storage.tables import ERASED, STAGED, recordings

_DOUBLE = np.dtype("<f8")
_OWN_COLUMNS = {"id", "created_at", "sha256"}


@dataclass(frozen=True)
class Spooled:
    """A recording on its way from the process that read it to the one that may write.

    Its arrays lie one after another in the file at `path`, with the sizes in `array_bytes`.
    """

    info: RecordingInfo
    path: Path
    array_bytes: dict[str, int]

    @property
    def size(self) -> int:
        return sum(self.array_bytes.values())

    def chunks(self) -> Iterator[tuple[str, Iterator[bytes]]]:
        with self.path.open("rb") as file:
            for name, size in self.array_bytes.items():
                yield name, _next_chunks(file, size)


@dataclass(frozen=True)
class Created:
    """A recording that an analysis made, to be stored with its job's result."""

    info: RecordingInfo
    arrays: dict[str, bytes]

    @classmethod
    def of(cls, recording: Recording) -> Self:
        arrays = {name: array.astype(_DOUBLE).tobytes() for name, array in named_arrays(recording)}
        return cls(describe(recording, content_hash(recording), now()), arrays)

    @property
    def size(self) -> int:
        return sum(map(len, self.arrays.values()))

    def chunks(self) -> Iterator[tuple[str, Iterator[bytes]]]:
        return ((name, split(data)) for name, data in self.arrays.items())


def spool(
    recording: Recording, sha256: str, path: Path, naming: RecordingChange | None = None
) -> Spooled:
    array_bytes = {}
    with path.open("wb") as file:
        for name, array in named_arrays(recording):
            array_bytes[name] = file.write(np.ascontiguousarray(array, _DOUBLE).data.cast("B"))
    created_at = now()
    info = describe(recording, sha256, created_at)
    return Spooled(_renamed(info, naming) if naming else info, path, array_bytes)


def insert(connection: Connection, caller: Caller, spooled: Spooled | Created) -> None:
    _store(connection, caller.project, spooled)
    audit.record(connection, caller, "create", spooled.info.id, spooled.info.format)


def stage(connection: Connection, spooled: Spooled) -> None:
    """Store a recording out of every caller's sight, until `adopt` or `discard`."""
    _store(connection, STAGED, spooled)


def adopt(connection: Connection, caller: Caller, staged: Sequence[RecordingInfo]) -> None:
    for info in staged:
        statement = recordings.update().filter_by(id=info.id, project=STAGED)
        if not connection.execute(statement.values(project=caller.project)).rowcount:
            raise ProblemError(Kind.TIME_LIMIT, "The files took over an hour to read. Send fewer.")
        audit.record(connection, caller, "create", info.id, info.format)


def discard(connection: Connection, staged_ids: Sequence[str]) -> None:
    statement = recordings.update().where(recordings.c.id.in_(staged_ids))
    connection.execute(statement.filter_by(project=STAGED).values(project=ERASED))


def rename(
    connection: Connection, caller: Caller, recording_id: str, change: RecordingChange
) -> RecordingInfo:
    if RECORDING.fits(recording_id):  # So that two changes at once do not undo one another.
        connection.execute(select(recordings.c.id).filter_by(id=recording_id).with_for_update())
    info = _renamed(get(connection, caller.project, recording_id), change)
    description = info.model_dump(exclude=_OWN_COLUMNS)
    connection.execute(recordings.update().filter_by(id=info.id).values(description=description))
    audit.record(connection, caller, "update", info.id, " ".join(sorted(change.model_fields_set)))
    return info


def _renamed(info: RecordingInfo, change: RecordingChange) -> RecordingInfo:
    values = {"name": change.name, "labels": change.labels or {}}
    return info.model_copy(update={name: values[name] for name in change.model_fields_set})


def _store(connection: Connection, project: str, spooled: Spooled | Created) -> None:
    info = spooled.info
    row = info.model_dump(include=_OWN_COLUMNS) | {"project": project}
    row["stored_bytes"] = spooled.size
    connection.execute(
        recordings.insert(), row | {"description": info.model_dump(exclude=_OWN_COLUMNS)}
    )
    for name, chunks in spooled.chunks():
        RECORDING_CHUNKS.write(connection, info.id, name, chunks)


def find(connection: Connection, project: str, recording_id: str) -> RecordingInfo | None:
    if not RECORDING.fits(recording_id):
        return None
    statement = select(recordings).filter_by(id=recording_id, project=project)
    row = connection.execute(statement).mappings().first()
    return None if row is None else _info(row)


def exists(connection: Connection, recording_id: str) -> bool:
    statement = (
        select(recordings.c.id).filter_by(id=recording_id).where(recordings.c.project != ERASED)
    )
    return connection.execute(statement).first() is not None


def get(connection: Connection, project: str, recording_id: str) -> RecordingInfo:
    if info := find(connection, project, recording_id):
        return info
    raise ProblemError(Kind.NOT_FOUND, "There is no such recording.")


def page(connection: Connection, project: str, query: PageQuery) -> dict[str, Any]:
    statement = select(recordings).filter_by(project=project)
    rows, cursor = RECORDING.page(connection, statement, recordings.c.id, query)
    return {"items": [_info(row).model_dump() for row in rows], "next_cursor": cursor}


def erase(connection: Connection, caller: Caller, recording_id: str) -> None:
    """Put a recording out of reach. `erasure.purge` then removes its data."""
    get(connection, caller.project, recording_id)
    connection.execute(recordings.update().filter_by(id=recording_id).values(project=ERASED))
    audit.record(connection, caller, "erase", recording_id)


def samples(
    connection: Connection, info: RecordingInfo, index: int, start: int, stop: int
) -> FloatArray:
    size = _DOUBLE.itemsize
    data = RECORDING_CHUNKS.read(connection, info.id, f"channel/{index}", start * size, stop * size)
    return np.frombuffer(data, _DOUBLE)


def motor_units(connection: Connection, info: RecordingInfo) -> list[MotorUnit]:
    return [
        MotorUnit(
            times_s=_whole(connection, info, f"unit/{index}"),
            **unit.model_dump(exclude={"n_discharges"}),
        )
        for index, unit in enumerate(info.motor_units)
    ]


def spectrum(connection: Connection, info: RecordingInfo, index: int) -> Spectrum:
    frequency, real, imaginary = _whole(connection, info, f"spectrum/{index}").reshape(3, -1)
    return Spectrum(frequency, real + 1j * imaginary)


def _whole(connection: Connection, info: RecordingInfo, name: str) -> FloatArray:
    return np.frombuffer(RECORDING_CHUNKS.read(connection, info.id, name), _DOUBLE)


def _info(row: RowMapping) -> RecordingInfo:
    warnings = with_severities(row["description"]["warnings"])
    return RecordingInfo.model_validate({**row, **row["description"], "warnings": warnings})


def _next_chunks(file: BinaryIO, size: int) -> Iterator[bytes]:
    return (file.read(min(CHUNK_BYTES, size - done)) for done in range(0, size, CHUNK_BYTES))
