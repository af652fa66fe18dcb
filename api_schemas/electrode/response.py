"""The request and result of `electrode/response`."""

from typing import Annotated

from pydantic import Field

from api_schemas.common import (
    AnalysisRequest,
    Many,
    Measured,
    Output,
)
from api_schemas.electrode.circuit import (
    CircuitInput,
    CircuitParameters,
    ElectrodeInput,
    ElectrodeParameters,
)


class ElectrodeResponseRequest(AnalysisRequest):
    """A request for an electrode's impedance and transfer function, by frequency."""

    electrode: ElectrodeInput = ElectrodeInput(preset="crd2_platinum")
    frequency_hz: (
        Annotated[
            Many[Annotated[float, Field(ge=0, le=1e12)]], Field(min_length=1, max_length=100_000)
        ]
        | None
    ) = None
    """Left out, 20 frequencies a decade from 0.1 Hz to 10 kHz."""
    ring: CircuitInput | None = None
    """A second electrode, in the bath, connected to the first."""
    bootstrap_gain: Annotated[float, Field(ge=0, le=1)] | None = None
    """β, the gain with which the output is fed back as the ground. The paper's is near 1."""


class TransferCurve(Output):
    """A complex ratio at each frequency."""

    gain: list[Measured]
    phase_deg: list[Measured]


class RingResponse(TransferCurve):
    """H', with the ring connected, as H times `ratio`."""

    parameters: CircuitParameters
    """The ring that was used."""
    ratio: TransferCurve
    """H'/H = Z_ring / (Z_tip + Z_ring), the paper's approximation."""
    exact_ratio: TransferCurve
    """H'/H without that approximation, which depends on `coupling`."""


class ImpedanceCurve(Output):
    """Z at each frequency. A polarising electrode's is null at 0 Hz."""

    real_ohm: list[Measured]
    imaginary_ohm: list[Measured]
    magnitude_ohm: list[Measured]
    phase_deg: list[Measured]


class ElectrodeResponseResult(Output):
    """The result of `electrode/response`: the impedance Z and the transfer function H.

    H is the recorded potential over the tissue's, in the model of Iravanian et al. (2020). `ring`
    and `bootstrap` are null unless they were asked for.
    """

    electrode: ElectrodeParameters
    frequency_hz: list[float]
    gain: list[float]
    """|H| of the electrode alone."""
    phase_deg: list[float]
    """The phase of H. Positive is a lead."""
    dc_gain: float
    impedance: ImpedanceCurve
    ring: RingResponse | None
    bootstrap: TransferCurve | None
    """G = H / (1 - β H)."""
