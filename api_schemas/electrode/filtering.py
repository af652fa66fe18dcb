"""The request and result of `electrode/filter`."""

from typing import Literal

from pydantic import Field

from api_schemas.common import (
    AnalysisRequest,
    Measured,
    Output,
    Samples,
    SignalInput,
    Trace,
)
from api_schemas.electrode.circuit import ElectrodeInput, ElectrodeParameters


class ElectrodeFilterRequest(AnalysisRequest):
    """A request to pass a signal through an electrode's transfer function, or to undo it."""

    signal: SignalInput
    electrode: ElectrodeInput
    direction: Literal["apply", "correct"] = "apply"
    """`apply` gives what the electrode would record; `correct` gives what it must have been fed."""


class ElectrodeFilterResult(Output):
    """The result of `electrode/filter`: the signal through the electrode, or corrected for it."""

    values: Samples
    """One for each sample of the signal."""
    sampling_rate_hz: float
    channel: str | None
    unit: str | None
    start_s: float
    """The time of the first value within its recording."""
    direction: Literal["apply", "correct"]
    electrode: ElectrodeParameters
    dc_gain: float
    """H at 0 Hz: `apply` multiplies slow waves by about this, and `correct` divides them."""
    peak_to_peak_ratio: Measured
    """The range of `values` over that of the signal. Null for a flat signal."""
    input_trace: Trace
    """The signal that was given."""
    left_out_s: list[list[float]] = Field(default=[])
    """The start and end of each long gap in the signal. The values there are not data."""
