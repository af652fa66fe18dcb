"""emg/fatigue: the trend of the spectrum through a contraction."""

from dataclasses import replace
from typing import Any

from api_schemas.common import Finding
from api_schemas.emg import EmgFatigueRequest, EmgFatigueResult
from api_schemas.emg.fatigue import (
    ChannelFatigue,
    FatigueBurst,
    FatigueFigures,
    FatigueTrend,
    FatigueWindow,
)
from api_schemas.emg.screening import LeftOutPeriod
from compute import emg
from compute.emg.fatigue import Fatigue
from compute.emg.relations import FatigueStep
from compute.emg.trend import Trend
from compute.notices import Notice
from compute.progress import ignore_progress
from compute.signal import Signal
from service.analyses.context import Context
from service.analyses.declaration import Analysis, Uploads
from service.analyses.emg.channels import channel_findings, each_channel, emg_channels, emg_signal
from service.analyses.emg.inputs import (
    CITATION,
    constants_of,
    content_of,
    drawing_of,
    example_signal,
    settings_of,
)
from service.analyses.emg.plots import plot_fatigue
from service.analyses.reporting import Table, finding, from_records


def run(request: EmgFatigueRequest, context: Context) -> EmgFatigueResult:
    constants = constants_of(request, context)
    settings = replace(settings_of(request), segment_s=min(request.segment_s, request.window_s))
    context.choices["segment_s"] = settings.segment_s

    def track(signal: Signal) -> Fatigue:
        progress = ignore_progress if request.all_channels else context.progress
        return emg.track_fatigue(
            signal, request.window_s, settings, constants, progress, request.trends_over
        )

    def analyse(signal: Signal) -> tuple[dict[str, Any], tuple[Notice, ...]]:
        fatigue = track(signal)
        return _figures(fatigue, signal), fatigue.warnings

    if request.all_channels:
        rows = each_channel(context, request.signal, analyse)
        return EmgFatigueResult.model_validate(
            {"band_hz": request.band_hz, "constants": constants, "channels": rows}
        )
    signal = emg_signal(context, request.signal)
    fatigue = track(signal)
    context.warn(fatigue.warnings)
    context.choices |= {"trends_over": fatigue.trends_over, "band_hz": list(fatigue.band_hz)}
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
            **_figures(fatigue, signal),
            **drawing_of(fatigue.screening, request.exclude_rest),
            "trends": [{"figure": name, **vars(trend)} for name, trend in trends.items()],
            "inequality": _inequality(fatigue.median, request.conduction_velocity_m_per_s, context),
            "channel": signal.name,
            "band_hz": fatigue.band_hz,
            "constants": constants,
            "windows": fatigue.windows,
            "bursts": fatigue.bursts,
        }
    )


def _figures(fatigue: Fatigue, signal: Signal) -> dict[str, Any]:
    median, f0, rms = fatigue.median, fatigue.characteristic_frequency, fatigue.rms
    return {
        **content_of(fatigue.screening),
        "verdict": fatigue.verdict,
        **_with_interval("median_slope{}_hz_per_s", median, "slope{}_per_s"),
        **_with_interval("initial_median_frequency{}_hz", median, "start_value{}"),
        **_with_interval("median_slope{}_percent_per_s", median, "slope{}_percent_per_s"),
        **_with_interval("median_change{}_percent", median, "change{}_percent"),
        **_with_interval("characteristic_frequency_slope{}_hz_per_s", f0, "slope{}_per_s"),
        **_with_interval("rms_change{}_percent", rms, "change{}_percent"),
        "rms_slope_per_s": rms.slope_per_s,
        "trends_over": fatigue.trends_over,
        "unit": signal.unit,
        "detected_mains_hz": fatigue.hum.detected_hz,
        "n_windows_used": sum(window.used for window in fatigue.windows),
        "n_bursts": len(fatigue.bursts),
    }


def _with_interval(name: str, trend: Trend | FatigueTrend, field: str) -> dict[str, float]:
    """A field of a trend and the ends of its interval. Both names have {} where those differ."""
    return {name.format(end): getattr(trend, field.format(end)) for end in ("", "_low", "_high")}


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
    if result.channels:
        return channel_findings(result.channels, _headlines)
    median, _, f0, rms = result.trends
    # A stored result may hold these in its trends alone.
    from_trends = {
        **_with_interval("characteristic_frequency_slope{}_hz_per_s", f0, "slope{}_per_s"),
        **_with_interval("median_change{}_percent", median, "change{}_percent"),
        **_with_interval("rms_change{}_percent", rms, "change{}_percent"),
    }
    return _headlines(result.model_copy(update=from_trends))


def _headlines(figures: FatigueFigures) -> list[Finding]:
    f0_slope = "characteristic_frequency_slope_hz_per_s"
    return [
        finding(figures, "verdict", "Verdict on fatigue"),
        finding(figures, "median_slope_hz_per_s", "Slope of the median frequency", "Hz/s"),
        finding(figures, f0_slope, "Slope of the characteristic frequency", "Hz/s"),
        finding(figures, "median_change_percent", "Change of the median frequency", "%"),
        finding(figures, "rms_change_percent", "Change of the RMS", "%"),
        finding(figures, "initial_median_frequency_hz", "Initial median frequency", "Hz"),
        finding(figures, "median_slope_percent_per_s", "Slope over the initial median", "%/s"),
    ]


def _channels_table(result: EmgFatigueResult) -> Table:
    """A row for each channel, or the one row of a single channel."""
    if result.channels:
        return from_records(ChannelFatigue, result.channels)
    return {"name": [result.channel], **from_records(FatigueFigures, [result])}


FATIGUE = Analysis(
    name="emg/fatigue",
    title="Muscle fatigue from the EMG spectrum",
    method=(
        "Checks that the signal is raw EMG, and by default leaves out rest, loud artefacts, "
        "heartbeats and mains hum. Finds the median frequency, RMS and Planck fit of each window "
        "and each burst. A least-squares line goes through each figure, over the bursts if the "
        "contraction is repeated, with a 95% interval that allows for a curve and for correlation "
        "between neighbours. The verdict is fatigue only if the whole interval of the median's "
        "slope is below zero."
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
        "bursts": lambda result: from_records(FatigueBurst, result.bursts),
        "left_out": lambda result: from_records(LeftOutPeriod, result.left_out),
        "channels": _channels_table,
    },
    example=lambda: {
        "signal": example_signal(5, final_f0_hz=13),
        "band_hz": [20, 240],
        "window_s": 0.5,
        "segment_s": 0.25,
    },
    uploads=Uploads("channels", ("signal",), suitable_channels=emg_channels),
)
