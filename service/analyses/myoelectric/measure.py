"""myoelectric/measure: the SNR of a recorded EMG."""

from typing import Any

from api_schemas.common import Finding
from api_schemas.myoelectric import MyoelectricMeasureRequest, MyoelectricMeasureResult
from api_schemas.myoelectric.measure import ProcessorFigures, RestPeriod, SnrWindow
from compute.myoelectric import SnrSettings, measure_snr
from compute.myoelectric.measurement import SnrMeasurement
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass, to_trace
from service.analyses.declaration import Analysis, Uploads
from service.analyses.emg.inputs import EMG_CHANNELS, example_signal
from service.analyses.myoelectric.plots import PROCESSOR_LABELS, plot_measurement
from service.analyses.myoelectric.snr import CITATION
from service.analyses.reporting import finding, from_records

_TRACE_POINTS = 3000


def run(request: MyoelectricMeasureRequest, context: Context) -> MyoelectricMeasureResult:
    signal = context.signal(request.signal, prefer=EMG_CHANNELS)
    measured = measure_snr(signal, to_dataclass(SnrSettings, request))
    context.warn(measured.warnings)
    context.choices["window_s"] = measured.window_s
    return MyoelectricMeasureResult.model_validate(
        {
            "snr": measured.processors["square"].snr,
            "processors": [
                {"processor": name, **vars(figures)}
                for name, figures in measured.processors.items()
            ],
            "contraction_to_rest_db": measured.contraction_to_rest_db,
            "contraction_rms": measured.contraction_rms,
            "rest_rms": measured.rest_rms,
            "channel": signal.name,
            "unit": signal.unit,
            "smoothing_ms": request.smoothing_ms,
            "windows": [_window(measured, index) for index in range(measured.window_rms.size)],
            "rest_periods": measured.activity.rest_periods(),
            "trace": to_trace(measured.centred, _TRACE_POINTS),
        }
    )


def _window(measured: SnrMeasurement, index: int) -> dict[str, Any]:
    start_s = measured.centred.start_s + index * measured.window_s
    return {
        "start_s": start_s,
        "end_s": start_s + measured.window_s,
        "used": bool(measured.window_used[index]),
        "rms": measured.window_rms[index],
        **{f"snr_{name}": each.window_snr[index] for name, each in measured.processors.items()},
    }


def findings(result: MyoelectricMeasureResult) -> list[Finding]:
    return [
        *(
            Finding(
                name=f"snr_{each.processor}",
                label=f"{PROCESSOR_LABELS[each.processor]} processor's SNR",
                value=each.snr,
            )
            for each in result.processors
        ),
        finding(result, "contraction_to_rest_db", "Contraction over rest", "dB"),
    ]


MEASURE = Analysis(
    name="myoelectric/measure",
    title="SNR of a recorded myoelectric channel",
    method=(
        "Removes the EMG's offset and passes it through the square, absolute-value and RMS "
        "processors, with optional smoothing. Each output's SNR, its squared mean over its "
        "variance, is given for the contraction as a whole and for each window. The power of "
        "contraction over that of rest, in decibels, is a separate figure."
    ),
    citation=CITATION,
    request=MyoelectricMeasureRequest,
    result=MyoelectricMeasureResult,
    run=run,
    findings=findings,
    plot=plot_measurement,
    tables={
        "windows": lambda result: from_records(SnrWindow, result.windows),
        "processors": lambda result: from_records(ProcessorFigures, result.processors),
        "rest_periods": lambda result: from_records(RestPeriod, result.rest_periods),
    },
    example=lambda: {"signal": example_signal(3), "window_s": 0.5},
    uploads=Uploads("channels", ("signal",)),
)
