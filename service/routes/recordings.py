"""Uploading, describing, reading and erasing recordings."""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from sqlalchemy import Connection

from api_schemas.jobs import PageQuery
from api_schemas.recordings import (
    ChannelInfo,
    ChannelQuery,
    ChannelSamples,
    Discharges,
    ImpedanceSpectrum,
    RecordingChange,
    RecordingInfo,
    RecordingPage,
)
from compute.arrays import FloatArray
from compute.errors import InputError
from compute.signal import outline
from service.analyses.channels import sample_range
from service.core.problems import Kind, ProblemError
from service.jobs.validation import parse_json, validated
from service.routes import bodies, openapi
from service.routes.dependencies import Call, ThisCall
from service.routes.responses import json_response
from service.storage import quota, recordings
from service.storage.database import Database
from service.storage.documents import to_json

router = APIRouter(prefix="/v1/recordings", tags=["recordings"])

Item = TypeVar("Item")

_PIECE = 2**18
_LONGEST_CHANGE_BYTES = 2**17
RecordingId = Annotated[str, Path(description="The `id` that the upload returned.")]
Position = Annotated[
    int, Path(ge=0, description="From 0, as the recording lists it.", examples=[0])
]


@router.post("", status_code=201, response_model=RecordingInfo, openapi_extra=openapi.UPLOAD)
async def upload_recording(request: Request, call: ThisCall) -> Response:
    """Store one recording: a file, a file with its companions, or a zip of them.

    The format is recognised from the content. Only samples, channel metadata and a hash are kept.
    """
    async with bodies.upload_body(request, call.runtime.settings) as form:
        upload = form.upload()
        if upload is None:
            raise InputError("The form has no part named file. Use curl -F file=@PATH.", "file")
        if form.request:
            raise InputError("A request goes to an analysis, not to /v1/recordings.", "request")
        spooled, *others = await call.runtime.read_upload(upload)
        if others:
            message = f"The upload holds {len(others) + 1} separate recordings. Send one at a time."
            raise InputError(message, "file")

        def store(connection: Connection) -> None:
            quota.check(
                connection, call.project, call.runtime.settings.max_project_mb, spooled.size
            )
            recordings.insert(connection, call.caller, spooled)

        await call.runtime.write(store)
    location = f"{router.prefix}/{spooled.info.id}"
    return json_response(spooled.info.model_dump(), 201, {"Location": location})


@router.get("", response_model=RecordingPage)
async def list_recordings(call: ThisCall, query: Annotated[PageQuery, Query()]) -> Response:
    """Newest first."""
    page = await call.runtime.read(recordings.page, call.project, query)
    await call.audit("list", "recordings")
    return json_response(page)


@router.get("/{recording_id}", response_model=RecordingInfo)
async def get_recording(call: ThisCall, recording_id: RecordingId) -> Response:
    """What a recording holds, without its samples."""
    return await _read(call, recording_id, None, lambda _, info: info.model_dump())


@router.patch("/{recording_id}", response_model=RecordingInfo, openapi_extra=openapi.RENAMING)
async def update_recording(request: Request, call: ThisCall, recording_id: RecordingId) -> Response:
    """Set a recording's name or labels. The plots and reports of its earlier jobs show them too."""
    settings = call.runtime.settings
    async with bodies.submission_body(request, settings) as (body, upload):
        if upload or not 0 < len(body) <= _LONGEST_CHANGE_BYTES:
            raise InputError("Send a short JSON object with a name, labels or both.")
    change = validated(RecordingChange, parse_json(body, settings.max_json_depth))
    info = await call.runtime.write(recordings.rename, call.caller, recording_id, change)
    return json_response(info.model_dump())


@router.delete("/{recording_id}", status_code=204)
async def delete_recording(call: ThisCall, recording_id: RecordingId) -> None:
    """Erase a recording. Finished jobs keep their results; those still waiting for it fail."""
    await call.runtime.erase(recordings.erase, call.caller, recording_id)


@router.get("/{recording_id}/channels/{index}", response_model=ChannelSamples)
async def get_channel(
    call: ThisCall,
    recording_id: RecordingId,
    index: Position,
    query: Annotated[ChannelQuery, Query()],
) -> Response:
    """A channel's samples, or a stretch of them."""
    info = await call.runtime.read(recordings.get, call.project, recording_id)
    channel = _item(info.channels, index, "channels")
    samples = _SampleStream(call.runtime.database, info, channel, query)
    await call.audit("read", recording_id, f"channels/{index}")
    return StreamingResponse(samples.as_json(), media_type="application/json")


@router.get("/{recording_id}/motor-units", response_model=Discharges)
async def get_motor_units(call: ThisCall, recording_id: RecordingId) -> Response:
    """The discharge times of every motor unit."""

    def discharges(connection: Connection, info: RecordingInfo) -> dict[str, Any]:
        units = recordings.motor_units(connection, info)
        return {"units": [{"id": unit.id, "times_s": unit.times_s} for unit in units]}

    return await _read(call, recording_id, "motor-units", discharges)


@router.get("/{recording_id}/spectra/{index}", response_model=ImpedanceSpectrum)
async def get_spectrum(call: ThisCall, recording_id: RecordingId, index: Position) -> Response:
    """One impedance sweep."""

    def points(connection: Connection, info: RecordingInfo) -> dict[str, Any]:
        spectrum = recordings.spectrum(
            connection, info, _item(info.spectra, index, "spectra").index
        )
        return {
            "frequency_hz": spectrum.frequency_hz,
            "real_ohm": spectrum.impedance_ohm.real.tolist(),
            "imaginary_ohm": spectrum.impedance_ohm.imag.tolist(),
        }

    return await _read(call, recording_id, f"spectra/{index}", points)


async def _read(
    call: Call,
    recording_id: str,
    part: str | None,
    content: Callable[[Connection, RecordingInfo], Any],
) -> Response:
    def read(connection: Connection) -> Response:
        info = recordings.get(connection, call.project, recording_id)
        return json_response(content(connection, info))

    response = await call.runtime.read(read)
    await call.audit("read", recording_id, part)
    return response


def _item(items: Sequence[Item], index: int, what: str) -> Item:
    if index < len(items):
        return items[index]
    raise ProblemError(Kind.NOT_FOUND, f"The recording has {len(items)} {what}, counted from 0.")


class _SampleStream:
    """The samples that a query asks for, sent piece by piece so that they take little memory."""

    def __init__(
        self, database: Database, info: RecordingInfo, channel: ChannelInfo, query: ChannelQuery
    ) -> None:
        self._database, self._info, self._channel = database, info, channel
        self._max_points = query.max_points
        self._start, self._stop = 0, channel.n_samples
        if (query.start_s, query.end_s) != (None, None):
            if channel.sampling_rate_hz is None:
                raise InputError("The file states no sampling rate, so has no times.", "start_s")
            self._start, self._stop = sample_range(
                channel.n_samples, channel.sampling_rate_hz, query.start_s, query.end_s
            )

    def as_json(self) -> Iterator[bytes]:
        """The parts of a `ChannelSamples`."""
        rate_hz = self._channel.sampling_rate_hz
        fields = {
            "unit": self._channel.unit,
            "sampling_rate_hz": rate_hz,
            "start_s": rate_hz and self._start / rate_hz,
        }
        if self._max_points and self._stop - self._start > self._max_points:
            positions, values = self._thinned(self._max_points)
            yield to_json(fields | {"positions": positions, "values": values})
            return
        yield to_json(fields | {"positions": None}).removesuffix(b"}") + b',"values":['
        for offset, piece in self._pieces():
            yield (b"," if offset else b"") + to_json(piece)[1:-1]
        yield b"]}"

    def _thinned(self, most: int) -> tuple[FloatArray, FloatArray]:
        kept = []
        for offset, piece in self._pieces():
            share = max(2, most * piece.size // (self._stop - self._start))
            positions, values = outline(piece, share)
            kept.append((positions + offset, values))
        positions, values = np.concatenate(kept, axis=1)
        chosen, values = outline(values, most)
        return positions[chosen.astype(int)], values

    def _pieces(self) -> Iterator[tuple[int, FloatArray]]:
        for start in range(self._start, self._stop, _PIECE):
            stop = min(start + _PIECE, self._stop)
            with self._database.read() as connection:
                piece = recordings.samples(connection, self._info, self._channel.index, start, stop)
            if piece.size < stop - start:
                raise ProblemError(Kind.NOT_FOUND, "The recording has been erased.")
            yield start - self._start, piece
