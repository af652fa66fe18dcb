"""map/cell: one paced ventricular cell."""

from api_schemas.cardiac import MapCellRequest, MapCellResult
from api_schemas.cardiac.cell import PacedCellBeat
from api_schemas.common import Finding
from compute.cardiac.cells import MODELS, Pacing, check_pacing, pace_cell
from service.analyses.cardiac.simulation_plots import plot_cell
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass
from service.analyses.declaration import Analysis, SubmissionLimits
from service.analyses.reporting import finding, from_columns, from_records

_SET_BY_MODEL = ("cycle_length_ms", "stimulus_ua_per_cm2", "stimulus_duration_ms")


def _model_defaults(request: MapCellRequest) -> dict[str, float]:
    model = MODELS[request.cell_model]
    return {name: getattr(model, name) for name in _SET_BY_MODEL if getattr(request, name) is None}


def _pacing(request: MapCellRequest) -> Pacing:
    return to_dataclass(
        Pacing, request, intervals_ms=tuple(request.intervals_ms), **_model_defaults(request)
    )


def check(request: MapCellRequest, limits: SubmissionLimits) -> None:
    check_pacing(_pacing(request), limits.max_cell_steps)


def run(request: MapCellRequest, context: Context) -> MapCellResult:
    context.choices |= _model_defaults(request)
    cell = pace_cell(_pacing(request), context.progress)
    context.choices["beats"] = len(cell.beats)
    context.warn(cell.warnings)
    last = cell.beats[-1]
    return MapCellResult(
        cell_model=request.cell_model,
        resting_mv=last.resting_mv,
        peak_mv=last.peak_mv,
        apd50_ms=last.apd50_ms,
        apd90_ms=last.apd90_ms,
        beats=[PacedCellBeat.model_validate(beat) for beat in cell.beats],
        time_ms=cell.time_ms.tolist(),
        transmembrane_mv=cell.transmembrane_mv.tolist(),
        calcium_umol_per_l=cell.calcium_umol_per_l.tolist(),
        last_cycle_ms=last.stimulus_ms - request.stimulus_start_ms,
    )


def findings(result: MapCellResult) -> list[Finding]:
    return [
        finding(result, "resting_mv", "Resting potential", "mV"),
        finding(result, "peak_mv", "Peak potential", "mV"),
        finding(result, "apd50_ms", "APD50", "ms"),
        finding(result, "apd90_ms", "APD90", "ms"),
    ]


CELL = Analysis(
    name="map/cell",
    title="One paced ventricular cell",
    method=(
        "The rabbit cell of Mahajan et al. (26 states), the cell of Beeler and Reuter (8 states) "
        "or the human epicardial cell of ten Tusscher and Panfilov (19 states) is paced from its "
        "published initial state. As in the tissue simulation, the gates advance "
        "by the Rush-Larsen method and everything else by forward Euler. Each APD runs from the "
        "steepest rise until that share of the height from rest to peak is lost."
    ),
    citation=(
        "Mahajan A, Shiferaw Y, et al. A rabbit ventricular action potential model replicating "
        "cardiac dynamics at rapid heart rates. Biophys J 2008;94:392-410. Beeler GW, Reuter H. "
        "Reconstruction of the action potential of ventricular myocardial fibres. J Physiol "
        "1977;268:177-210. Ten Tusscher KH, Panfilov AV. Alternans and spiral breakup in a human "
        "ventricular tissue model. Am J Physiol Heart Circ Physiol 2006;291:H1088-H1100."
    ),
    request=MapCellRequest,
    result=MapCellResult,
    run=run,
    check=check,
    lane="long",
    findings=findings,
    plot=plot_cell,
    tables={
        "beats": lambda result: from_records(PacedCellBeat, result.beats),
        "traces": lambda result: from_columns(
            result, "time_ms", "transmembrane_mv", "calcium_umol_per_l"
        ),
    },
    example=lambda: {"cell_model": "mahajan", "beats": 5, "output_interval_ms": 0.5},
)
