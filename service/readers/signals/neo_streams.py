"""The channels of a file that one of neo's raw readers has opened."""

from typing import Any

import numpy as np

from service.readers.limits import check_count, check_intact
from service.readers.recording import Channel
from service.readers.signals.streams import unit_symbol
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile


def neo_channels(reader: Any, source: SourceFile) -> tuple[Channel, ...]:
    """Sweep by sweep; neo calls them segments."""
    described = reader.header["signal_channels"]
    n_sweeps = reader.segment_count(0)
    check_count(n_sweeps * len(described))
    channels = []
    for sweep in range(n_sweeps):
        for index, stream in enumerate(reader.header["signal_streams"]):
            members = described[described["stream_id"] == stream["id"]]
            size = int(reader.get_signal_size(0, sweep, index))
            source.budget.spend_samples(size * len(members))
            if not size:
                continue
            check_intact(members["sampling_rate"].all(), "file", "it states a rate of zero")
            counts = reader.get_analogsignal_chunk(0, sweep, 0, size, index)
            channels += [
                Channel(
                    str(member["name"]),
                    column.astype(np.float64) * member["gain"] + member["offset"],
                    unit_symbol(str(member["units"])),
                    rate_from(1 / float(member["sampling_rate"])),
                    sweep if n_sweeps > 1 else None,
                )
                for member, column in zip(members, counts.T, strict=True)
            ]
    return tuple(channels)
