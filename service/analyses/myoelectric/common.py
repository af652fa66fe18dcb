"""What the myoelectric analyses share: their source, and motor units to and from `compute`."""

from dataclasses import replace
from typing import Any

from api_schemas.myoelectric.common import MotoneuronRequest
from compute.myoelectric import UNIT_TYPES, Neuron, UnitGroup, muap

CITATION = (
    "Ma HT, Zhang YT (2007). Effects of the physiological parameters on the signal-to-noise ratio "
    "of single myoelectric channel. Journal of NeuroEngineering and Rehabilitation 4: 29."
)


def neuron_of(
    request: MotoneuronRequest,
    unit_type: str | None,
    resistance_megaohm: float | None,
    peak_rate_hz: float | None,
) -> Neuron:
    typical = Neuron(**UNIT_TYPES[unit_type]) if unit_type else Neuron()
    return replace(
        typical,
        membrane_resistance_megaohm=resistance_megaohm or typical.membrane_resistance_megaohm,
        peak_rate_hz=peak_rate_hz or typical.peak_rate_hz,
        membrane_capacitance_nf=request.membrane_capacitance_nf,
        refractory_period_ms=request.refractory_period_ms,
        threshold_mv=request.threshold_mv,
    )


def default_shape_factor(has_unit_type: bool) -> float:
    return muap.UNIT_TYPE_SHAPE_FACTOR_PER_S if has_unit_type else muap.DEFAULT_SHAPE_FACTOR_PER_S


def describe(
    group: UnitGroup,
    unit_type: str | None,
    current_na: float | None,
    threshold_percent: float = muap.DURATION_THRESHOLD_PERCENT,
) -> dict[str, Any]:
    """The fields of `MotorUnitFigures`."""
    return {
        **vars(group),
        **vars(group.neuron),
        "unit_type": unit_type,
        "current_na": current_na,
        "threshold_current_na": group.neuron.threshold_current_na,
        "muap_duration_ms": muap.duration_ms(group.shape_factor_per_s, threshold_percent),
        "muaps_overlap": group.muaps_overlap,
    }
