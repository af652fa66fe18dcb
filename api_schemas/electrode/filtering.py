"""The request and result of `electrode/filter`."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import (
    AnalysisRequest,
    Measured,
    Output,
    Samples,
    SignalInput,
    Trace,
)
from api_schemas.electrode.circuit import (
    CircuitInput,
    CircuitParameters,
    ElectrodeInput,
    ElectrodeParameters,
)


class ElectrodeFilterRequest(AnalysisRequest):
    """A request to pass a signal through an electrode's transfer function, or to undo it."""

    signal: SignalInput
    electrode: ElectrodeInput
    direction: Literal["apply", "correct"] = "apply"
    """`apply` gives what the electrode would record; `correct` gives what it must have been fed."""
    ring: CircuitInput | None = None
    """A second electrode, in the bath, connected to the first."""
    ring_model: Literal["approximate", "exact"] = "approximate"
    """The paper's equation 15, as in the `ring` of `electrode/response`, or its equation 14."""
    bootstrap_gain: Annotated[float, Field(ge=0, le=1)] | None = None
    """β, the gain with which the output is fed back as the ground. The paper's is near 1."""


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
    """The gain at 0 Hz, with any ring and feedback. `correct` divides an offset by it."""
    peak_to_peak_ratio: Measured
    """The range of `values` over that of the signal. Null for a flat signal."""
    input_trace: Trace
    """The signal that was given."""
    left_out_s: list[list[float]] = Field(default=[])
    """The start and end of each long gap in the signal. The values there are not data."""
    ring: CircuitParameters | None = None
    """The ring that was used."""
    bootstrap_gain: float | None = None
    alone_trace: Trace | None = None
    """With a ring or feedback, what the electrode would record without them."""
