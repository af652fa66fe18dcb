"""The Planck model's constants, and how the spectrum of an EMG is estimated."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from api_schemas.common import AnalysisRequest, Output, Span

HIGHEST_HZ = 10_000


def _within_emg_range(band: list[float]) -> list[float]:
    if band[0] < 0 or band[1] > HIGHEST_HZ:
        raise ValueError(f"A band must lie between 0 and {HIGHEST_HZ} Hz; received {band}.")
    return band


Band = Annotated[Span, AfterValidator(_within_emg_range)]
Frequency = Annotated[float, Field(ge=0.1, le=HIGHEST_HZ)]
Temperature = Annotated[float, Field(ge=0.1, le=100)]
Velocity = Annotated[float, Field(ge=0.01, le=100)]


class PlanckRequest(AnalysisRequest):
    """The constants of the Planck model. They must be given, since no spectrum determines them."""

    muscle: Literal["gastrocnemius_medialis", "tibialis_anterior", "vastus_medialis"] = (
        "gastrocnemius_medialis"
    )
    """Sets the fibre length: 6.3, 6.8 or 9.53 cm."""
    fibre_length_cm: Annotated[float, Field(ge=0.1, le=100)] | None = None
    """The mean fibre length l, in place of that of `muscle`."""
    a_hz_per_c: Annotated[float, Field(ge=0.01, le=100)] = 1.1891
    """The constant a of f0 = a dT."""
    h_v2_per_hz2: Annotated[float, Field(ge=1e-20, le=1e-6)] = 1.59e-13
    """The model's counterpart of Planck's constant."""


class EmgSpectrumRequest(PlanckRequest):
    """How the spectrum is estimated, and what is left out of it."""

    band_hz: Band = Field(default=[20.0, 450.0])
    """The frequencies to fit and to summarise. The Nyquist frequency caps them."""
    segment_s: Annotated[float, Field(ge=0.25, le=4)] = 1.0
    """The length of Welch's segments, which have a Hann window and overlap by half."""
    mains_hz: Literal["auto", 50, 60] | None = "auto"
    """What hum to leave out: the lines that are found, every harmonic of 50 or 60 Hz, or none."""
    exclude_rest: bool = True
    """Whether to leave out the segments in which the muscle rests, and loud artefacts."""
    exclude_ecg: bool = True
    """Whether to gate out heartbeats, if any are found."""


class PlanckConstants(Output):
    """The constants as they were used."""

    a_hz_per_c: float
    h_v2_per_hz2: float
    fibre_length_cm: float
