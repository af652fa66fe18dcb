"""The plot of `map/measure`: the trace with its fiducial points, one beat, and the APDs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from api_schemas.cardiac.measure import MapBeat, MapMeasureResult
from service.analyses import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_VECTOR_MARKERS = 2000
_CROWDED_BEATS = 60
_ACTIVATION, _CREST = style.DATA, style.SERIES[4]


def plot_beats(figure: "Figure", result: MapMeasureResult) -> None:
    axes = style.panels(figure, "AAA;BCD" if len(result.beats) > 1 else "A;B", 5.2)
    _draw_trace(axes["A"], result)
    _draw_excerpt(axes["B"], result)
    if len(result.beats) > 1:
        _draw_durations(axes["C"], result)
        _draw_restitution(axes["D"], result)


def _beats_in_trace(result: MapMeasureResult) -> list[MapBeat]:
    """Of several sweeps, the trace is the first that has a beat."""
    return [beat for beat in result.beats if beat.sweep == result.beats[0].sweep]


def _draw_trace(axes: "Axes", result: MapMeasureResult) -> None:
    time_s = np.array(result.trace.time_ms) / 1e3
    axes.plot(time_s, result.trace.values, color=style.MUTED, linewidth=0.7)
    shown = _beats_in_trace(result)
    _draw_fiducial_points(axes, result, shown, 1e-3)
    count = len(shown)
    words = [
        *([style.literal(result.channel)] if result.channel else []),
        *([f"sweep {shown[0].sweep}"] if shown and shown[0].sweep is not None else []),
        f"{count} beat{'' if count == 1 else 's'}, measured from the {result.reference}",
        *(["corrected for the electrode"] if result.electrode else []),
        *(["high-pass undone"] if result.high_pass_undone else []),
        *(["inverted"] if result.polarity == "negative" else []),
    ]
    axes.set(xlabel="Time (s)", ylabel=_height_label(result))
    axes.set_title(", ".join(words), pad=18 if count else None)
    if count and len(result.levels_percent) <= 5:
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 0.98), ncols=9, borderaxespad=0, columnspacing=1
        )


def _draw_excerpt(axes: "Axes", result: MapMeasureResult) -> None:
    time_ms = result.excerpt.time_ms
    axes.plot(time_ms, result.excerpt.values, color=style.MUTED, linewidth=0.9)
    inside = [
        beat for beat in _beats_in_trace(result) if time_ms[0] <= beat.activation_ms <= time_ms[-1]
    ]
    aim_ms = time_ms[0] + (time_ms[-1] - time_ms[0]) / 6
    axes.set(xlabel="Time (ms)", ylabel=_height_label(result), title="The start of the trace")
    axes.locator_params(axis="x", nbins=4)
    if not inside:
        return
    beat = min(inside, key=lambda one: abs(one.activation_ms - aim_ms))
    _draw_fiducial_points(axes, result, [beat], 1.0)
    axes.plot(
        time_ms, [_height(beat, at, 0) for at in time_ms], ":", color=style.DATA, linewidth=0.8
    )
    for index, (level, apd_ms) in enumerate(zip(result.levels_percent, beat.apd_ms, strict=True)):
        if apd_ms is not None:
            end_ms = beat.activation_ms + apd_ms
            height, colour = _height(beat, end_ms, 1 - level / 100), style.colour(index)
            axes.plot([beat.activation_ms, end_ms], [height] * 2, color=colour, linewidth=0.8)
            axes.annotate(
                f"{apd_ms:.0f} ms",
                (end_ms, height),
                xytext=(4, 2),
                textcoords="offset points",
                color=colour,
            )
    axes.set_title(f"Beat {beat.index}")


def _draw_fiducial_points(
    axes: "Axes", result: MapMeasureResult, beats: Sequence[MapBeat], per_ms: float
) -> None:
    def mark(points: list[tuple[float, float]], marker: str, colour: str, label: str) -> None:
        if points:
            time_ms, heights = np.array(points).T
            axes.plot(
                time_ms * per_ms,
                heights,
                marker,
                color=colour,
                label=label,
                markersize=1.5 if len(beats) > _CROWDED_BEATS else 3.5,
                rasterized=len(beats) > _MOST_VECTOR_MARKERS,
            )

    mark([(one.activation_ms, one.baseline) for one in beats], "_", style.DATA, "Baseline")
    mark([(one.activation_ms, one.activation_level) for one in beats], "^", _ACTIVATION, "Upstroke")
    crests = [(one.crest_ms, _height(one, one.crest_ms, 1)) for one in beats]
    mark(crests, "s", _CREST, "Crest" if result.reference == "plateau" else "Peak")
    for index, level in enumerate(result.levels_percent):
        ends = [(one, one.activation_ms + apd) for one in beats if (apd := one.apd_ms[index])]
        points = [(end_ms, _height(one, end_ms, 1 - level / 100)) for one, end_ms in ends]
        mark(points, "o", style.colour(index), f"APD{level:g}")
    flagged = [crest for crest, beat in zip(crests, beats, strict=True) if beat.flags]
    mark(flagged, "x", style.DATA, "Flagged")


def _draw_durations(axes: "Axes", result: MapMeasureResult) -> None:
    durations = np.array([beat.apd_ms for beat in result.beats], dtype=np.float64)
    many = len(durations) > _CROWDED_BEATS
    for index, series in enumerate(durations.T):
        axes.plot(
            series,
            "." if many else ".-",
            color=style.colour(index),
            linewidth=0.6,
            markersize=1.5 if many else 4,
            rasterized=len(durations) > _MOST_VECTOR_MARKERS,
        )
    alternans = result.summary.alternans
    title = "Alternans" if alternans and alternans.present else "Beat by beat"
    axes.set(xlabel="Beat", ylabel="APD (ms)", title=title)
    axes.locator_params(axis="x", integer=True, nbins=5)


def _draw_restitution(axes: "Axes", result: MapMeasureResult) -> None:
    pairs = [(beat.diastolic_interval_ms, beat.apd90_ms) for beat in result.beats]
    interval_ms, apd_ms = np.array(pairs, dtype=np.float64).T
    axes.plot(
        interval_ms, apd_ms, ".", color=style.DATA, rasterized=len(pairs) > _MOST_VECTOR_MARKERS
    )
    title = "Restitution"
    if fit := result.summary.restitution:
        interval_ms = np.linspace(fit.shortest_interval_ms, fit.longest_interval_ms, 200)
        decay = np.exp((fit.shortest_interval_ms - interval_ms) / fit.time_constant_ms)
        axes.plot(interval_ms, fit.plateau_ms - fit.depth_ms * decay, color=style.MODEL)
        title += f", slope to {fit.max_slope:.2g}"
        if fit.max_slope_low is not None and fit.max_slope_high is not None:
            title += f"\n(95%: {fit.max_slope_low:.2g} to {fit.max_slope_high:.2g})"
    axes.set(xlabel="Diastolic interval (ms)", ylabel="APD90 (ms)", title=title)
    axes.locator_params(axis="x", nbins=4)


def _height(beat: MapBeat, time_ms: float, fraction: float) -> float:
    """The trace's value where it stands at `fraction` of the amplitude above the baseline."""
    drift = beat.baseline_drift_per_ms * (time_ms - beat.activation_ms)
    return beat.baseline + drift + fraction * beat.amplitude


def _height_label(result: MapMeasureResult) -> str:
    if result.unit == "mV":
        return "Potential (mV)"
    return f"Signal ({style.literal(result.unit or 'arbitrary units')})"
