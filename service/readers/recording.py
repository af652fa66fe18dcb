"""What a reader returns: samples and their metadata, and nothing about the person recorded."""

from dataclasses import dataclass

from compute.arrays import ComplexArray, FloatArray
from compute.errors import MyoserveError
from compute.notices import Notice


class UnreadableFileError(MyoserveError):
    """The file is empty, damaged, ambiguous or incomplete. The message names the cause."""


class UnknownFormatError(UnreadableFileError):
    """The file is in no format that myoserve reads."""


class FileTooLargeError(UnreadableFileError):
    """The file would unpack to more than the limit allows."""


class ReaderFaultError(UnreadableFileError):
    """A reader failed through a fault of its own. The file may be sound."""


@dataclass(frozen=True)
class Channel:
    """Samples in the file's own unit, with NaN for a gap. What the file does not state is None.

    Each sweep or block is a channel of its own, with the same name and a `sweep` counted from 0.
    """

    name: str
    values: FloatArray
    unit: str | None = None
    sampling_rate_hz: float | None = None
    sweep: int | None = None
    high_pass_hz: float | None = None
    low_pass_hz: float | None = None


@dataclass(frozen=True)
class MotorUnit:
    """Discharge times, on the clock whose zero is the first sample of the channels.

    A table may hold many contractions, each on a clock of its own. Its units then have the
    `subject` and `condition` of their rows, and a `trial` that numbers the values of any other such
    column. `name` is the unit's id in the table, which may recur; `id` never does.
    """

    id: str
    times_s: FloatArray
    subject: str | None = None
    condition: str | None = None
    trial: int | None = None
    name: str | None = None


@dataclass(frozen=True)
class Spectrum:
    """One impedance sweep. A capacitive electrode has a negative imaginary part.

    From a long table, `name` gives the values of the key columns in its rows.
    """

    frequency_hz: FloatArray
    impedance_ohm: ComplexArray
    name: str | None = None


@dataclass(frozen=True)
class Recording:
    format: str
    channels: tuple[Channel, ...] = ()
    motor_units: tuple[MotorUnit, ...] = ()
    spectra: tuple[Spectrum, ...] = ()
    warnings: tuple[Notice, ...] = ()
