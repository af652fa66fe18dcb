"""myoelectric/snr: the closed form, over a grid of parameters."""

from dataclasses import replace
from itertools import product
from typing import Any

from api_schemas.common import Finding
from api_schemas.myoelectric import MyoelectricSnrRequest, MyoelectricSnrResult
from api_schemas.myoelectric.snr import DEFAULT_CURRENTS_NA, MotoneuronRequest, SnrPoint
from compute.myoelectric import UNIT_TYPES, Neuron, UnitGroup, muap, paper_curves
from compute.myoelectric.snr import overlap_warnings, silence_warnings
from service.analyses.context import Context
from service.analyses.declaration import Analysis
from service.analyses.myoelectric.plots import plot_snr
from service.analyses.reporting import Table, finding, from_records, from_rows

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


def unit_figures(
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


def run(request: MyoelectricSnrRequest, context: Context) -> MyoelectricSnrResult:
    neurons = _neurons(request)
    shapes = request.shape_factor_per_s or [default_shape_factor(bool(request.unit_type))]
    drives = request.firing_rate_hz or request.current_na or DEFAULT_CURRENTS_NA
    threshold_percent = request.duration_threshold_percent
    groups, points = [], []
    for count, (unit_type, neuron), shape, drive in product(
        request.n_units, neurons, shapes, drives
    ):
        rate_hz = neuron.capped(drive) if request.firing_rate_hz else neuron.firing_rate_hz(drive)
        group = UnitGroup(neuron, rate_hz, shape, count)
        current_na = None if request.firing_rate_hz else drive
        groups.append(group)
        points.append(
            unit_figures(group, unit_type, current_na, threshold_percent) | {"snr": group.snr}
        )
    context.warn([*silence_warnings(groups), *overlap_warnings(groups)])
    context.choices |= {
        "current_na": None if request.firing_rate_hz else drives,
        "shape_factor_per_s": shapes,
        "membrane_resistance_megaohm": [
            neuron.membrane_resistance_megaohm for _, neuron in neurons
        ],
    }
    return MyoelectricSnrResult.model_validate(
        {
            "points": points,
            "duration_threshold_percent": threshold_percent,
            "curves": paper_curves(groups[0].neuron, shapes[0], threshold_percent),
        }
    )


def _neurons(request: MyoelectricSnrRequest) -> list[tuple[str | None, Neuron]]:
    peak_hz = request.peak_rate_hz
    if request.unit_type:
        return [(name, neuron_of(request, name, None, peak_hz)) for name in request.unit_type]
    resistances = request.membrane_resistance_megaohm or [Neuron().membrane_resistance_megaohm]
    return [(None, neuron_of(request, None, resistance, peak_hz)) for resistance in resistances]


def findings(result: MyoelectricSnrResult) -> list[Finding]:
    if len(result.points) == 1:
        (point,) = result.points
        return [
            finding(point, "snr", "Signal-to-noise ratio"),
            finding(point, "firing_rate_hz", "Firing rate", "Hz"),
            finding(point, "muap_duration_ms", "MUAP duration", "ms"),
        ]
    ratios = [point.snr for point in result.points]
    return [
        Finding(name="n_points", label="Combinations", value=len(ratios)),
        Finding(name="lowest_snr", label="Lowest signal-to-noise ratio", value=min(ratios)),
        Finding(name="highest_snr", label="Highest signal-to-noise ratio", value=max(ratios)),
    ]


def _curves_table(result: MyoelectricSnrResult) -> Table:
    rows = [
        (curve.figure, curve.label, curve.x_name, curve.y_name, x, y)
        for curve in result.curves
        for x, y in zip(curve.x, curve.y, strict=True)
    ]
    return from_rows(("figure", "label", "x_name", "y_name", "x", "y"), rows)


SNR = Analysis(
    name="myoelectric/snr",
    title="SNR of a myoelectric channel, in closed form",
    method=(
        "A leaky integrate-and-fire motoneuron turns a constant current into a firing rate r, and "
        "each discharge adds the potential m(t) = a t (2 - b t) exp(-b t). The squared signal y of "
        "N equal, independent units has SNR = E[y]² / Var[y] = N r / (κ + (2N - 3) r), with "
        "κ = 63 b / 128, as long as one unit's potentials do not overlap."
    ),
    citation=CITATION,
    request=MyoelectricSnrRequest,
    result=MyoelectricSnrResult,
    run=run,
    findings=findings,
    plot=plot_snr,
    tables={
        "points": lambda result: from_records(SnrPoint, result.points),
        "curves": _curves_table,
    },
    example=lambda: {"current_na": [6.5, 8, 10, 12, 14.2], "shape_factor_per_s": [500, 1000, 1500]},
)
