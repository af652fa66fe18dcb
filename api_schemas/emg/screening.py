"""What the analyses of a recorded EMG share: the choice of channels, and what was left out."""

from typing import Literal

from pydantic import Field

from api_schemas.common import Measured, Output, SignalInput


def require_whole_recording(signal: SignalInput | None) -> None:
    """Check, in a validator, that a request for all channels names a recording and no channel."""
    if not (signal and signal.recording_id and signal.channel is None):
        raise ValueError("all_channels needs a signal with a recording_id and no channel.")


class LeftOutPeriod(Output):
    """A stretch of the signal that the figures do not rest on."""

    start_s: float
    end_s: float
    reason: Literal["rest", "artefact", "gap", "heartbeat"]


class SignalContent(Output):
    """What a signal was found to hold."""

    is_raw_emg: bool | None = None
    """False for rectified data, an envelope, held samples, flat noise or an ECG lead."""
    heart_rate_per_min: Measured = None
    """The rate of the heartbeats in the signal. Null if none were found."""


class ChannelRow(Output):
    """Which channel a row describes, when `all_channels` is set."""

    index: int
    name: str
    sweep: int | None
    warning_codes: list[str] = Field(default=[])
    problem: str | None = None
    """Why the channel could not be analysed, if it could not."""
