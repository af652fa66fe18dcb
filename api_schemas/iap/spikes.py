"""How spikes are found in a recording, and the Erlang terms that model one."""

from typing import Annotated

from pydantic import AfterValidator, Field

from api_schemas.common import (
    AnalysisRequest,
    Input,
    Output,
)


def _odd(points: int) -> int:
    if points % 2 == 0:
        raise ValueError(f"A centred average needs an odd number of points; received {points}.")
    return points


Shape = Annotated[float, Field(ge=1, le=10)]
Duration = Annotated[float, Field(ge=0.01, le=10_000)]


class IapComponentInput(Input):
    """One term, γ s^α exp(-β s), with s in ms since the onset."""

    shape: Shape
    """α."""
    rate_per_ms: Annotated[float, Field(ge=1e-6, le=1e5)]
    """β."""
    gain: Annotated[float, Field(ge=0, le=1e50)]
    """γ, in mV/ms^α."""


class IapDetection(Input):
    """What counts as a spike, and how much of the trace around it is fitted."""

    min_height_mv: Annotated[float, Field(ge=0.01, le=1000)] | None = None
    """The least height above the troughs beside it. By default 30 mV, or 40% of the tallest
    spike's if that is less. Setting it also lets subthreshold deflections count."""
    max_half_width_ms: Duration = 100.0
    """Anything wider is taken for a current step or a drift."""
    before_peak_ms: Duration | None = None
    """Where the window starts. By default, where the baseline stops being level."""
    after_peak_ms: Duration | None = None
    """Where the window ends. By default, at an undershoot or before the next spike."""
    max_spikes: Annotated[int, Field(ge=1, le=2000)] = 500
    """If there are more spikes than this, this many are taken at even intervals."""


class SpikeRequest(AnalysisRequest):
    """How the spikes of an intracellular recording are found and smoothed."""

    detection: IapDetection = IapDetection()
    smoothing_points: Annotated[int, Field(ge=1, le=201), AfterValidator(_odd)] = 1
    """The span of a moving average applied to the signal. The paper uses 5; 1 is none."""


class IapComponent(Output):
    """One term, γ s^α exp(-β s), as `iap/sfap` and `start` accept it."""

    shape: float
    rate_per_ms: float
    gain: float
