"""Between an EMG request and `compute`: the constants, the settings, and what the signal holds."""

from typing import Any

from api_schemas.emg.spectrum import EmgSpectrumRequest, PlanckRequest
from compute.emg import Constants, SpectrumSettings, synthetic_emg
from compute.emg.planck import FIBRE_LENGTH_CM
from compute.emg.screening import Screening
from service.analyses.context import Context
from service.analyses.conversions import inline_signal, to_dataclass, to_pair, to_trace

CITATION = (
    "Lugo JE, Doti R, Faubert J (2015). Planckian power spectral densities from human calves "
    "during posture maintenance and controlled isometric contractions. PLoS ONE 10(7): e0131798."
)
_TRACE_POINTS = 2000


def constants_of(request: PlanckRequest, context: Context) -> Constants:
    length_cm = request.fibre_length_cm or FIBRE_LENGTH_CM[request.muscle]
    context.choices["fibre_length_cm"] = length_cm
    return Constants(request.a_hz_per_c, request.h_v2_per_hz2, length_cm)


def settings_of(request: EmgSpectrumRequest) -> SpectrumSettings:
    return to_dataclass(SpectrumSettings, request, band_hz=to_pair(request.band_hz))


def content_of(screening: Screening | None) -> dict[str, Any]:
    """The fields of `SignalContent`."""
    if screening is None:
        return {}
    return {"is_raw_emg": screening.is_raw_emg, "heart_rate_per_min": screening.heart_rate_per_min}


def drawing_of(screening: Screening | None, exclude_rest: bool) -> dict[str, Any]:
    """The signal, and what was left out of it, for the plot."""
    if screening is None:
        return {}
    trace = to_trace(screening.signal, _TRACE_POINTS)
    return {"trace": trace, "left_out": screening.exclusions(exclude_rest)}


def example_signal(duration_s: float, final_f0_hz: float | None = None) -> dict[str, Any]:
    """A synthetic EMG in whole microvolts, which starts at an f0 of 25 Hz."""
    values = synthetic_emg(25, duration_s, 500, final_f0_hz=final_f0_hz, rms=30)
    return inline_signal(values.round().astype(int), 500, "uV")
