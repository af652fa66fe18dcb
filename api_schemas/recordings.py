"""What the API says of a stored recording."""

from datetime import datetime

from pydantic import Field

from api_schemas.common import Input, Labels, Notice, Output, Text


class ChannelInfo(Output):
    """One channel. Each sweep or block of a file is a channel of its own, under the same name."""

    index: int
    name: str
    unit: str | None
    sampling_rate_hz: float | None
    """Null where the file states none."""
    n_samples: int
    sweep: int | None = None
    """From 0, where the file has several sweeps or blocks."""
    high_pass_hz: float | None = None
    """The amplifier's corner, where the file states it."""
    low_pass_hz: float | None = None


class MotorUnitInfo(Output):
    """One motor unit of a recording, without its discharge times."""

    id: str
    n_discharges: int
    subject: str | None = None
    """From a table's subject column. A value that may be a person's name is replaced by a code."""
    condition: str | None = None
    """From a table's condition, group or treatment column."""
    trial: int | None = None
    """Numbers the values of a table's other key columns, such as trial or muscle, from 1."""
    name: str | None = None
    """The unit's id in a table with key columns, where it may recur."""


class SpectrumInfo(Output):
    """One impedance spectrum of a recording, without its points."""

    index: int
    n_points: int
    name: str | None = None
    """From a long table, the values of the key columns in its rows, such as `electrode B`."""


class RecordingInfo(Output):
    """A stored recording, without its samples."""

    id: str
    format: str
    sha256: str
    """Of the uploaded file; for several files, of their sorted hashes."""
    created_at: datetime
    channels: list[ChannelInfo]
    motor_units: list[MotorUnitInfo]
    spectra: list[SpectrumInfo]
    warnings: list[Notice]
    name: str | None = None
    """Given by you, and never taken from the file."""
    labels: dict[str, str] = Field(default={})

    @property
    def title(self) -> str:
        """What messages call the recording: its name, or else its labels' values, or nothing."""
        return self.name or " ".join(self.labels.values())


class RecordingChange(Input):
    """What to call a recording. A field that is left out stays as it is, and null clears it."""

    name: Text | None = None
    """Shown in lists, plots, reports and messages. Use a study code, and never a person's name."""
    labels: Labels | None = None
    """They replace all its labels, and become columns of a study's table."""


class RecordingPage(Output):
    """One page of recordings."""

    items: list[RecordingInfo]
    next_cursor: str | None
    """Pass as `cursor` for the next page; null on the last."""


class ChannelQuery(Input):
    """Which part of a channel to give. Times count from its first sample."""

    start_s: float | None = Field(default=None, ge=0, le=1e9)
    end_s: float | None = Field(default=None, gt=0, le=1e9)
    max_points: int | None = Field(default=None, ge=2, le=10**6)
    """Thin the trace for drawing, keeping its highs and lows."""


class ChannelSamples(Output):
    """The samples of one channel, or of a part of it."""

    values: list[float | None]
    """Null marks a gap."""
    unit: str | None
    sampling_rate_hz: float | None
    start_s: float | None
    """The time of the first value, from the channel's first sample."""
    positions: list[float] | None = None
    """With `max_points`, where the trace was thinned: each value's sample number from `start_s`."""


class MotorUnitDischarges(Output):
    """The discharge times of one motor unit."""

    id: str
    times_s: list[float]


class Discharges(Output):
    """The discharge times of every motor unit in a recording."""

    units: list[MotorUnitDischarges]


class ImpedanceSpectrum(Output):
    """The complex impedance at each frequency of a sweep."""

    frequency_hz: list[float]
    real_ohm: list[float]
    imaginary_ohm: list[float]
