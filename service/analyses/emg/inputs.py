"""From an EMG request to `compute`: the channel, the model's constants, the spectrum's settings."""

import re
from typing import Any

from api_schemas.emg.spectrum import EmgSpectrumRequest, PlanckRequest
from api_schemas.recordings import ChannelInfo
from compute.emg import Constants, SpectrumSettings, synthetic_emg
from compute.emg.planck import FIBRE_LENGTH_CM
from service.analyses.channels import is_voltage
from service.analyses.context import Context
from service.analyses.conversions import inline_signal, to_dataclass, to_pair

CITATION = (
    "Lugo JE, Doti R, Faubert J (2015). Planckian power spectral densities from human calves "
    "during posture maintenance and controlled isometric contractions. PLoS ONE 10(7): e0131798."
)


def is_named_emg(channel: ChannelInfo) -> bool:
    return re.search("emg|electromyo", channel.name, re.IGNORECASE) is not None


def is_raw(channel: ChannelInfo) -> bool:
    """Acquisition programs often store an envelope beside the EMG that it was made from."""
    return re.search("rms|integrat|envelope|rectif", channel.name, re.IGNORECASE) is None


EMG_CHANNELS = (is_named_emg, is_voltage, is_raw)
"""The preferences by which an EMG is found in a recording."""


def constants_of(request: PlanckRequest, context: Context) -> Constants:
    length_cm = request.fibre_length_cm or FIBRE_LENGTH_CM[request.muscle]
    context.choices["fibre_length_cm"] = length_cm
    return Constants(request.a_hz_per_c, request.h_v2_per_hz2, length_cm)


def settings_of(request: EmgSpectrumRequest) -> SpectrumSettings:
    return to_dataclass(SpectrumSettings, request, band_hz=to_pair(request.band_hz))


def example_signal(duration_s: float, final_f0_hz: float | None = None) -> dict[str, Any]:
    """A synthetic EMG in whole microvolts, which starts at an f0 of 25 Hz."""
    values = synthetic_emg(25, duration_s, 500, final_f0_hz=final_f0_hz, rms=30)
    return inline_signal(values.round().astype(int), 500, "uV")
