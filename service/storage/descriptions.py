"""A recording as it is stored: its description, and its arrays by name. Needs no database."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np

from api_schemas.recordings import RecordingInfo
from compute.arrays import FloatArray
from service.readers.recording import Channel, Recording
from service.storage.ids import RECORDING


def content_hash(recording: Recording) -> str:
    """For a recording that came from no file: the SHA-256 of its arrays as they are stored."""
    digest = hashlib.sha256()
    for _, array in named_arrays(recording):
        digest.update(array.astype("<f8").tobytes())
    return digest.hexdigest()


def named_arrays(recording: Recording) -> Iterator[tuple[str, FloatArray]]:
    for index, channel in enumerate(recording.channels):
        yield f"channel/{index}", channel.values
    for index, unit in enumerate(recording.motor_units):
        yield f"unit/{index}", unit.times_s
    for index, sweep in enumerate(recording.spectra):
        parts = sweep.frequency_hz, sweep.impedance_ohm.real, sweep.impedance_ohm.imag
        yield f"spectrum/{index}", np.concatenate(parts)


def describe(recording: Recording, sha256: str, created_at: datetime) -> RecordingInfo:
    return RecordingInfo.model_validate(
        {
            "id": RECORDING.new(created_at),
            "format": recording.format,
            "sha256": sha256,
            "created_at": created_at,
            "channels": _channels(recording.channels),
            "motor_units": [
                vars(unit) | {"n_discharges": unit.times_s.size} for unit in recording.motor_units
            ],
            "spectra": [
                {"index": index, "n_points": sweep.frequency_hz.size, "name": sweep.name}
                for index, sweep in enumerate(recording.spectra)
            ],
            "warnings": [asdict(warning) for warning in recording.warnings],
        }
    )


def _channels(channels: Sequence[Channel]) -> list[dict[str, Any]]:
    return [
        vars(channel) | {"index": index, "n_samples": channel.values.size}
        for index, channel in enumerate(channels)
    ]
