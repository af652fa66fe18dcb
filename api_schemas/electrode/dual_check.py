"""The request and result of `electrode/dual-check`."""

from typing import Self

from pydantic import model_validator

from api_schemas.common import (
    AnalysisRequest,
    Output,
    SignalInput,
    Span,
)
from api_schemas.electrode.circuit import (
    CircuitInput,
    CircuitParameters,
    ElectrodeInput,
    ElectrodeParameters,
)


class DualCheckRequest(AnalysisRequest):
    """A request to test the electrode model on two recordings, made with the ring off and on."""

    ring_off: SignalInput
    """The recording from the tip alone."""
    ring_on: SignalInput
    """The recording from the same site, with the ring connected to the tip."""
    electrode: ElectrodeInput | None = None
    """The tip. With `ring`, it gives the theory; without both, the ratio is only measured."""
    ring: CircuitInput | None = None
    band_hz: Span | None = None
    """Where to compare. Left out, 2 to 200 Hz, as far as the recordings' length and rate allow."""

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if (self.electrode is None) != (self.ring is None):
            raise ValueError("The theory needs both electrode (the tip) and ring; give both.")
        return self


class PredictedRatio(Output):
    """The ratio that the model predicts, and how far the measured one is from it."""

    ratio: list[float]
    """|H'/H| in each band."""
    mean_deviation_db: float
    """Measured over predicted."""
    rms_deviation_db: float


class DualCheckResult(Output):
    """The result of `electrode/dual-check`: the effect of the ring, measured and predicted.

    Connecting the ring changes the transfer function from H to H' (Iravanian et al. 2020). The
    ratio |H'/H| is measured from the power spectra of the two recordings.
    """

    band_hz: list[float]
    frequency_hz: list[float]
    """The middle of each band. There are eight to a decade, as far as the resolution allows."""
    measured_ratio: list[float]
    """√(`ring_on_power` / `ring_off_power`)."""
    approximate: PredictedRatio | None
    """The paper's prediction, Z_ring / (Z_tip + Z_ring)."""
    exact: PredictedRatio | None
    """The prediction without that approximation, which depends on `coupling`."""
    agrees: bool | None
    """Whether either prediction is within 3 dB rms of the measured ratio."""
    ring_off_power: list[float]
    """Power density, in the square of `unit` per hertz."""
    ring_on_power: list[float]
    ring_off_channel: str | None
    ring_on_channel: str | None
    unit: str | None
    electrode: ElectrodeParameters | None = None
    ring: CircuitParameters | None = None
