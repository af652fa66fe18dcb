"""Sending a channel piece by piece, so that one of any length takes little memory."""

from collections.abc import Iterator

import numpy as np

from api_schemas.recordings import ChannelInfo, ChannelQuery, RecordingInfo
from compute.arrays import FloatArray
from compute.errors import InputError
from compute.signal import outline
from service.analyses.channels import sample_range
from service.problems import Kind, ProblemError
from service.storage import recordings
from service.storage.database import Database
from service.storage.documents import to_json

_PIECE = 2**18


class Stretch:
    """The samples of a channel that a query asks for."""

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
