"""myoelectric/measure: the SNR of a recorded EMG."""

from typing import Any

from api_schemas.common import Finding
from api_schemas.emg.screening import LeftOutPeriod
from api_schemas.myoelectric import MyoelectricMeasureRequest, MyoelectricMeasureResult
from api_schemas.myoelectric.measure import ChannelSnr, ProcessorFigures, RestPeriod, SnrWindow
from compute.emg.activity import periods_of
from compute.myoelectric import SnrSettings, measure_snr
from compute.myoelectric.measurement import SnrMeasurement
from compute.myoelectric.snr import PROCESSORS
from compute.notices import Notice
from compute.signal import Signal
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass, to_trace
from service.analyses.declaration import Analysis, Uploads
from service.analyses.emg.channels import channel_findings, each_channel, emg_channels, emg_signal
from service.analyses.emg.inputs import content_of, example_signal
from service.analyses.myoelectric.plots import PROCESSOR_LABELS, plot_measurement
from service.analyses.myoelectric.snr import CITATION
from service.analyses.reporting import Table, finding, from_records

_TRACE_POINTS = 3000


def run(request: MyoelectricMeasureRequest, context: Context) -> MyoelectricMeasureResult:
    settings = to_dataclass(SnrSettings, request)
    if request.all_channels:
        return _measure_channels(request, settings, context)
    signal = emg_signal(context, request.signal)
    measured = measure_snr(signal, settings)
    context.warn(measured.warnings)
    context.choices["window_s"] = measured.window_s
    return MyoelectricMeasureResult.model_validate(
        {
            "snr": measured.processors["square"].snr,
            "processors": [
                {"processor": name, **vars(figures)}
                for name, figures in measured.processors.items()
            ],
            **_levels(measured),
            "channel": signal.name,
            "smoothing_ms": request.smoothing_ms,
            "windows": [_window(measured, index) for index in range(measured.window_rms.size)],
            "rest_periods": periods_of(signal, measured.screening.rest),
            "left_out": measured.screening.exclusions(request.exclude_rest),
            "trace": to_trace(measured.centred, _TRACE_POINTS),
        }
    )


def _levels(measured: SnrMeasurement) -> dict[str, Any]:
    return {
        **content_of(measured.screening),
        "contraction_to_rest_db": measured.contraction_to_rest_db,
        "contraction_rms": measured.contraction_rms,
        "rest_rms": measured.rest_rms,
        "unit": measured.centred.unit,
    }


def _measure_channels(
    request: MyoelectricMeasureRequest, settings: SnrSettings, context: Context
) -> MyoelectricMeasureResult:
    def analyse(signal: Signal) -> tuple[dict[str, Any], tuple[Notice, ...]]:
        measured = measure_snr(signal, settings)
        ratios = {f"snr_{name}": each.snr for name, each in measured.processors.items()}
        return ratios | _levels(measured), measured.warnings

    nulls = ("snr", "contraction_to_rest_db", "contraction_rms", "rest_rms", "channel", "unit")
    return MyoelectricMeasureResult.model_validate(
        {
            **dict.fromkeys(nulls),
            **{name: [] for name in ("processors", "windows", "rest_periods")},
            "trace": {"time_s": [], "values": []},
            "smoothing_ms": request.smoothing_ms,
            "channels": each_channel(context, request.signal, analyse),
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
    if result.channels:
        return channel_findings(result.channels, _headlines)
    return _headlines(_only_row(result))


def _headlines(row: ChannelSnr) -> list[Finding]:
    return [
        *(
            finding(row, f"snr_{name}", f"{PROCESSOR_LABELS[name]} processor's SNR")
            for name in PROCESSORS
        ),
        finding(row, "contraction_to_rest_db", "Contraction over rest", "dB"),
    ]


def _only_row(result: MyoelectricMeasureResult) -> ChannelSnr:
    ratios = {f"snr_{each.processor}": each.snr for each in result.processors}
    identity = {"index": 0, "name": result.channel or "", "sweep": None}
    return ChannelSnr.model_validate(vars(result) | ratios | identity)


def _channels_table(result: MyoelectricMeasureResult) -> Table:
    """A row for each channel, or the one row of a single channel."""
    if result.channels:
        return from_records(ChannelSnr, result.channels)
    return from_records(
        ChannelSnr, [_only_row(result)], "index", "sweep", "warning_codes", "problem"
    )


MEASURE = Analysis(
    name="myoelectric/measure",
    title="SNR of a recorded myoelectric channel",
    method=(
        "Checks that the signal is raw EMG, and by default leaves out rest, loud artefacts and "
        "heartbeats. Removes the EMG's offset and passes it through the square, absolute-value "
        "and RMS processors, with optional smoothing. Each output's SNR, its squared mean over "
        "its variance, is given for the contraction as a whole and for each window. The power of "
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
        "left_out": lambda result: from_records(LeftOutPeriod, result.left_out),
        "channels": _channels_table,
    },
    example=lambda: {"signal": example_signal(3), "window_s": 0.5},
    uploads=Uploads("channels", ("signal",), suitable_channels=emg_channels),
)
