"""emg/fatigue: the trend of the spectrum through a contraction."""

from dataclasses import replace

from api_schemas.common import Finding
from api_schemas.emg import EmgFatigueRequest, EmgFatigueResult
from api_schemas.emg.fatigue import FatigueTrend, FatigueWindow
from compute import emg
from compute.emg.fatigue import Trend
from compute.emg.relations import FatigueStep
from compute.notices import Notice
from service.analyses.context import Context
from service.analyses.declaration import Analysis, Uploads
from service.analyses.emg.inputs import (
    CITATION,
    EMG_CHANNELS,
    constants_of,
    example_signal,
    settings_of,
)
from service.analyses.emg.plots import plot_fatigue
from service.analyses.reporting import finding, from_records


def run(request: EmgFatigueRequest, context: Context) -> EmgFatigueResult:
    signal = context.signal(request.signal, prefer=EMG_CHANNELS)
    constants = constants_of(request, context)
    settings = replace(settings_of(request), segment_s=min(request.segment_s, request.window_s))
    fatigue = emg.track_fatigue(signal, request.window_s, settings, constants, context.progress)
    context.warn(fatigue.warnings)
    context.choices |= {"segment_s": settings.segment_s, "band_hz": list(fatigue.band_hz)}
    if request.mains_hz == "auto":
        context.choices["mains_hz"] = fatigue.hum.detected_hz
    trends = {
        "median_frequency_hz": fatigue.median,
        "mean_frequency_hz": fatigue.mean,
        "characteristic_frequency_hz": fatigue.characteristic_frequency,
        "rms": fatigue.rms,
    }
    return EmgFatigueResult.model_validate(
        {
            "verdict": fatigue.verdict,
            "median_slope_hz_per_s": fatigue.median.slope_per_s,
            "median_slope_low_hz_per_s": fatigue.median.slope_low_per_s,
            "median_slope_high_hz_per_s": fatigue.median.slope_high_per_s,
            "characteristic_frequency_slope_hz_per_s": fatigue.characteristic_frequency.slope_per_s,
            "rms_slope_per_s": fatigue.rms.slope_per_s,
            "trends": [{"figure": name, **vars(trend)} for name, trend in trends.items()],
            "inequality": _inequality(fatigue.median, request.conduction_velocity_m_per_s, context),
            "channel": signal.name,
            "unit": signal.unit,
            "band_hz": fatigue.band_hz,
            "detected_mains_hz": fatigue.hum.detected_hz,
            "constants": constants,
            "n_windows_used": sum(window.used for window in fatigue.windows),
            "windows": fatigue.windows,
        }
    )


def _inequality(
    median: Trend, velocities: list[float] | None, context: Context
) -> FatigueStep | None:
    if velocities is None:
        return None
    if not (median.start_value > 0 and median.end_value > 0):
        message = "The median frequency has no usable trend, so the inequality was not tested."
        context.warn([Notice("inequality_not_tested", message, "note")])
        return None
    start, end = velocities
    return emg.fatigue_step(
        emg.MuscleState(median.start_value, start), emg.MuscleState(median.end_value, end)
    )


def findings(result: EmgFatigueResult) -> list[Finding]:
    median, _, f0, rms = result.trends
    return [
        finding(result, "verdict", "Verdict on fatigue"),
        finding(result, "median_slope_hz_per_s", "Slope of the median frequency", "Hz/s"),
        Finding(
            name="characteristic_frequency_slope_hz_per_s",
            label="Slope of the characteristic frequency",
            value=f0.slope_per_s,
            low=f0.slope_low_per_s,
            high=f0.slope_high_per_s,
            unit="Hz/s",
        ),
        finding(median, "change_percent", "Change of the median frequency", "%", prefix="median_"),
        finding(rms, "change_percent", "Change of the RMS", "%", prefix="rms_"),
    ]


FATIGUE = Analysis(
    name="emg/fatigue",
    title="Muscle fatigue from the EMG spectrum",
    method=(
        "Cuts the EMG into windows and, by default without rest and mains hum, finds each one's "
        "median frequency, RMS and Planck fit. A least-squares line goes through each figure, with "
        "a 95% interval that allows for correlation between neighbouring windows. The verdict is "
        "fatigue only if the whole interval of the median's slope is below zero."
    ),
    citation=CITATION,
    request=EmgFatigueRequest,
    result=EmgFatigueResult,
    run=run,
    findings=findings,
    plot=plot_fatigue,
    tables={
        "windows": lambda result: from_records(FatigueWindow, result.windows),
        "trends": lambda result: from_records(FatigueTrend, result.trends),
    },
    example=lambda: {
        "signal": example_signal(5, final_f0_hz=13),
        "band_hz": [20, 240],
        "window_s": 0.5,
        "segment_s": 0.25,
    },
    uploads=Uploads("channels", ("signal",)),
)
