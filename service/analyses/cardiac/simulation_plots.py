"""The plots of a simulated slab of tissue and of a paced cell."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from api_schemas.cardiac import MapCellResult, MapSimulateResult
from api_schemas.cardiac.measure import MapBeat
from api_schemas.cardiac.slab import SimulatedElectrode, SlabSection
from compute.cardiac.cells import MODELS
from compute.signal import thinned
from service.analyses import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_COLUMNS = 6
_LONGEST_NAME = 14
_FORMS = {"map": "MAP", "intermediate": "intermediate", "neither": "no MAP"}
_MOST_POINTS = 3000
_MOST_MARKED_BEATS = 3
"""With more, a narrow panel shows only the last of them, so that their marks stay legible."""
_LEAD_MS = 25
"""Shown before the first of those beats."""
_SIGNAL_INCHES, _ROW_INCHES = 3.3, 2.3
_PLAIN: dict[str, Any] = {"color": style.DATA, "fontsize": 7}


def plot_slab(figure: "Figure", result: MapSimulateResult) -> None:
    """The electrodes side by side, as in the paper's figures 3 and 8, over what explains them."""
    bands = -(-len(result.electrodes) // _COLUMNS)
    rows: list[tuple[float, Callable[[SubFigure], None]]] = []
    if bands:
        rows.append((_SIGNAL_INCHES * bands, lambda part: _signals(part, result, bands)))
    if restituted := _with_restitution(result):
        rows.append((_ROW_INCHES, lambda part: _restitution(part, restituted)))
    if section := result.section:
        rows.append((_ROW_INCHES, lambda part: _section(part, result, section)))
    rows.append((_ROW_INCHES if bands else 3.0, lambda part: _tissue(part, result)))
    heights = [height for height, _ in rows]
    figure.set_size_inches(style.WIDTH_INCHES, sum(heights))
    places = figure.add_gridspec(len(rows), 1, height_ratios=heights)
    for index, (_, draw) in enumerate(rows):
        draw(figure.add_subfigure(places[index]))


def _name(electrode: SimulatedElectrode) -> str:
    return style.shortened(electrode.name, _LONGEST_NAME)


def _description(electrode: SimulatedElectrode) -> str:
    """What sets an electrode apart, in three short lines."""
    size = f"{'pressed' if electrode.pressed else 'floating'}, {electrode.diameter_mm:g} mm"
    if electrode.compressed_ratio is None or electrode.junction_ratio is None:
        return f"{size}\n\n"
    tissue, junction = electrode.compressed_ratio, electrode.junction_ratio
    lines = ["compressed tissue"] * (tissue < 1) + ["narrow junction"] * (junction < 1)
    return "\n".join([size, *(lines or ["leak only"]), ""][:3])


def _signals(figure: "SubFigure", result: MapSimulateResult, bands: int) -> None:
    electrodes, time_ms = result.electrodes, result.time_ms
    columns = -(-len(electrodes) // bands)
    grid = figure.subplots(2 * bands, columns, squeeze=False, sharex=True, sharey="row")
    sensed = _limits(result, [t for each in electrodes for t in (each.junction_mv, each.ring_mv)])
    recorded = _limits(result, [each.recorded_mv for each in electrodes])
    waves = result.beats[-_MOST_MARKED_BEATS:]
    legend: dict[str, Any] = {}
    for index in range(bands * columns):
        band, column = divmod(index, columns)
        upper, lower = grid[2 * band : 2 * band + 2, column]
        if index >= len(electrodes):
            upper.set_axis_off()
            lower.set_axis_off()
            continue
        electrode = electrodes[index]
        _plot_trace(
            upper, time_ms, electrode.junction_mv, color=style.DATA, label="Junction", zorder=3
        )
        _plot_trace(
            upper, time_ms, electrode.ring_mv, color=style.MUTED, linewidth=0.8, label="Ring"
        )
        _recorded(lower, result, electrode)
        _mark_stimuli(lower, [wave.stimulus_ms for wave in waves])
        form = f": {_FORMS[electrode.corrected.form.kind]}" if electrode.corrected else ""
        upper.set_title(_name(electrode) + form, pad=32)
        upper.annotate(
            _description(electrode), (0, 1.04), xycoords="axes fraction", va="bottom", **_PLAIN
        )
        upper.set_ylim(sensed)
        lower.set(ylim=recorded, xlabel="Time (ms)" if band == bands - 1 else "")
        if column == 0:
            upper.set_ylabel("$V_e$ (mV)")
            lower.set_ylabel("Recorded (mV)")
        legend |= {line.get_label(): line for line in (*upper.lines, *lower.lines)}
    grid[0, 0].set_xlim(max(waves[0].stimulus_ms - _LEAD_MS, 0), time_ms[-1])
    figure.legend(
        legend.values(),
        legend,
        loc="outside lower center",
        ncols=len(legend),
        columnspacing=1,
        handlelength=1.4,
    )


def _recorded(axes: "Axes", result: MapSimulateResult, electrode: SimulatedElectrode) -> None:
    """The recorded signal and, if it is a MAP, the true action potential scaled to its height."""
    _plot_trace(axes, result.time_ms, electrode.recorded_mv, color=style.MODEL, label="Recorded")
    found, reference = electrode.recorded, electrode.reference
    lines = [f"against {style.shortened(reference, _LONGEST_NAME) if reference else 'ground'}"]
    if found and found.beats and electrode.true_beats and electrode.pressed:
        beat, true = found.beats[-1], electrode.true_beats[-1]
        scaled = _scaled(electrode.undisturbed_mv, result.time_ms, true, beat)
        _plot_trace(
            axes,
            result.time_ms,
            scaled,
            color=style.CONTRAST,
            linewidth=0.8,
            label="True $V_m$, scaled",
        )
        for beats, trace, colour, label in (
            (found.beats, electrode.recorded_mv, style.MODEL, "Upstroke, APD90"),
            (electrode.true_beats, scaled, style.CONTRAST, "True upstroke, APD90"),
        ):
            ends_ms = [
                each.activation_ms + after_ms
                for each in beats[-_MOST_MARKED_BEATS:]
                for after_ms in (0, each.apd90_ms)
                if after_ms is not None
            ]
            heights = np.interp(ends_ms, result.time_ms, trace)
            axes.plot(ends_ms, heights, "o", color=colour, fillstyle="none", label=label)
        if beat.apd90_ms is not None and true.apd90_ms is not None:
            lines.append(f"APD90 {beat.apd90_ms:.0f}, true {true.apd90_ms:.0f} ms")
    axes.set_title("\n".join([*lines, ""][:2]), fontsize=7)


def _scaled(vm: list[float], time_ms: list[float], true: MapBeat, beat: MapBeat) -> list[float]:
    """Vm, moved and stretched to meet a recorded beat at rest and on the plateau."""
    plateau_mv = np.interp(max(beat.crest_ms, true.crest_ms), time_ms, vm) - true.baseline
    gain = beat.amplitude / max(plateau_mv, true.amplitude / 2)
    return list(beat.baseline + gain * (np.array(vm) - true.baseline))


def _mark_stimuli(axes: "Axes", times_ms: list[float]) -> None:
    at_foot: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    axes.plot(times_ms, [0] * len(times_ms), "^", color=style.DATA, label="Stimulus", **at_foot)


def _with_restitution(result: MapSimulateResult) -> list[SimulatedElectrode]:
    """The electrodes to draw a restitution curve for: the pressed ones, if the rate changed."""
    if not _rate_changes([wave.stimulus_ms for wave in result.beats]):
        return []
    measured = [each for each in result.electrodes if each.restitution]
    return ([each for each in measured if each.pressed] or measured)[-_COLUMNS:]


def _rate_changes(stimuli_ms: list[float]) -> bool:
    return np.unique(np.diff(stimuli_ms).round(3)).size > 1


def _restitution(figure: "SubFigure", electrodes: list[SimulatedElectrode]) -> None:
    (row,) = figure.subplots(1, len(electrodes), squeeze=False, sharey=True)
    for axes, electrode in zip(row, electrodes, strict=True):
        looks = [
            ("true", style.CONTRAST, "o-"),
            ("corrected", style.DATA, "x"),
            ("recorded", style.MODEL, "+"),
        ]
        for signal, colour, marks in looks if electrode.pressed else looks[:1]:
            points = [
                (
                    getattr(each, f"{signal}_diastolic_interval_ms"),
                    getattr(each, f"{signal}_apd90_ms"),
                )
                for each in electrode.restitution
            ]
            _plot_restitution(axes, points, marks, color=colour, label=signal.capitalize())
        axes.set_title(f"Restitution at {_name(electrode)}")
    row[0].set_ylabel("APD90 (ms)")
    row[0].legend()


def _plot_restitution(
    axes: "Axes", points: list[tuple[float | None, float | None]], marks: str, **look: Any
) -> None:
    pairs = np.array(points, dtype=float)
    axes.plot(*pairs[np.argsort(pairs[:, 0])].T, marks, **look)
    axes.set_xlabel("Diastolic interval (ms)")


def _section(figure: "SubFigure", result: MapSimulateResult, section: SlabSection) -> None:
    """Ve around the tip, with its contours. Current crosses them, from red towards blue."""
    moments = [("at rest", section.rest_ms, section.rest_mv)]
    if section.plateau_mv and section.plateau_ms is not None:
        moments.append(("on the plateau", section.plateau_ms, section.plateau_mv))
    electrode = next(each for each in result.electrodes if each.name == section.electrode)
    for axes, (moment, time_ms, values) in zip(
        figure.subplots(1, 2, sharey=True), [*moments, (None,) * 3], strict=False
    ):
        if moment is None:
            axes.set_axis_off()
            continue
        ve = np.array(values, dtype=float)
        limit = max(float(np.nanmax(np.abs(ve))), 1e-3)
        mesh = axes.pcolormesh(
            section.x_mm,
            section.height_mm,
            ve,
            cmap="RdBu_r",
            vmin=-limit,
            vmax=limit,
            rasterized=True,
        )
        if min(ve.shape) > 1 and np.nanmax(ve) > np.nanmin(ve):
            axes.contour(
                section.x_mm,
                section.height_mm,
                ve,
                6,
                colors=style.DATA,
                linewidths=0.4,
                linestyles="-",
            )
        axes.axhline(0, color=style.DATA, linewidth=0.8)
        axes.text(0.02, 0.97, "bath", va="top", transform=axes.transAxes, **_PLAIN)
        axes.text(0.02, 0.03, "tissue", va="bottom", transform=axes.transAxes, **_PLAIN)
        title = f"Through {_name(electrode)}, {moment} ({time_ms:.0f} ms)"
        axes.set(title=title, xlabel="x (mm)", facecolor=style.MUTED)
        figure.colorbar(mesh, ax=axes, label="$V_e$ (mV)")
    figure.axes[0].set_ylabel("Height (mm)")


def _tissue(figure: "SubFigure", result: MapSimulateResult) -> None:
    if not result.electrodes:
        _activation(figure.add_subplot(), result)
        return
    intracellular, activation = figure.subplots(1, 2)
    _intracellular(intracellular, result)
    _activation(activation, result)


def _limits(result: MapSimulateResult, traces: list[list[float]]) -> tuple[float, float]:
    """A range that holds the beats. The pressure's onset and stimulus artefacts may leave it."""
    time_ms, first_ms = np.array(result.time_ms), result.beats[0].stimulus_ms
    shown = time_ms >= max(first_ms / 2, first_ms - _LEAD_MS)
    if result.stimulus_kind == "extracellular":
        for wave in result.beats:
            since_ms = time_ms - wave.stimulus_ms
            shown &= (since_ms < -2) | (since_ms > result.stimulus_duration_ms + 4)
    values = np.array(traces)[:, shown if shown.any() else slice(None)]
    margin = max(0.08 * float(np.ptp(values)), 1e-3)
    return values.min() - margin, values.max() + margin


def _intracellular(axes: "Axes", result: MapSimulateResult) -> None:
    for index, electrode in enumerate(result.electrodes):
        _plot_trace(axes, result.time_ms, electrode.intracellular_mv, color=style.colour(index))
    if len(result.electrodes) <= len(style.SERIES):
        names = [_name(each) for each in result.electrodes]
        axes.legend(axes.lines, names, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1)
    axes.set(title="Inside the cells beneath", xlabel="Time (ms)", ylabel="$V_i$ (mV)")
    axes.set_ylim(_limits(result, [each.intracellular_mv for each in result.electrodes]))


def _activation(axes: "Axes", result: MapSimulateResult) -> None:
    from matplotlib.patches import Circle

    shown, grid = result.activation_map, result.grid
    fired_ms = np.array(shown.activation_ms, dtype=float)
    length, width = grid.nx * grid.dx_mm, grid.ny * grid.dx_mm
    aspect: Any = "equal" if 0.2 <= length / width <= 5 else "auto"
    image = axes.imshow(fired_ms, origin="lower", extent=(0, length, 0, width), aspect=aspect)
    if np.isfinite(fired_ms).any():
        bar = axes.inset_axes((1.04, 0, 0.04, 1))
        axes.figure.colorbar(image, cax=bar, label="After the stimulus (ms)")
    for each in result.electrodes:
        line = "-" if each.pressed else ":"
        centre, radius = (each.x_mm, each.y_mm), each.diameter_mm / 2
        axes.add_patch(Circle(centre, radius, fill=False, edgecolor="white", linestyle=line))
        label: dict[str, Any] = {"color": "white", "ha": "center", "va": "bottom", "clip_on": True}
        axes.text(each.x_mm, each.y_mm + 1.2 * radius, _name(each), **label)
    for probe in result.probes:
        axes.plot(
            probe.x_mm,
            probe.y_mm,
            "o",
            color="white",
            markeredgecolor=style.DATA,
            clip_on=False,
            scalex=False,
            scaley=False,
        )
    velocity = result.conduction_velocity_m_per_s
    title = "Surface activation" + (
        "" if velocity is None else f"; {velocity:.3g} m/s along {result.wave_axis}"
    )
    axes.set(title=title, xlabel="x (mm)", ylabel="y (mm)", facecolor=style.MUTED)


def plot_cell(figure: "Figure", result: MapCellResult) -> None:
    axes = style.panels(figure, "VC;VA", 3.6)
    _plot_trace(axes["V"], result.time_ms, result.transmembrane_mv, color=style.MODEL)
    title = f"{MODELS[result.cell_model].title} cell, beat {len(result.beats)}"
    if result.apd90_ms is not None:
        title += f": APD90 {result.apd90_ms:.1f} ms"
    axes["V"].set(title=title, xlabel="Time (ms)", ylabel="$V_m$ (mV)")
    _plot_trace(axes["C"], result.time_ms, result.calcium_umol_per_l, color=style.CONTRAST)
    axes["C"].set(xlabel="Time (ms)", ylabel="Free calcium (µM)")
    _mark_last_beat(axes["V"], result)
    if _rate_changes([beat.stimulus_ms or 0 for beat in result.beats]):
        points = [(beat.diastolic_interval_ms, beat.apd90_ms) for beat in result.beats]
        _plot_restitution(axes["A"], points, "o", color=style.MODEL)
        axes["A"].set(title="Restitution", ylabel="APD90 (ms)")
    else:
        _durations(axes["A"], result)


def _mark_last_beat(axes: "Axes", result: MapCellResult) -> None:
    beat, start_ms = result.beats[-1], result.last_cycle_ms
    if start_ms is None or beat.stimulus_ms is None:
        return
    _mark_stimuli(axes, [beat.stimulus_ms - start_ms])
    for percent, apd_ms in ((50, beat.apd50_ms), (90, beat.apd90_ms)):
        if apd_ms is not None and beat.activation_ms is not None:
            level_mv = beat.peak_mv - percent / 100 * (beat.peak_mv - beat.resting_mv)
            ends_ms = beat.activation_ms - start_ms + np.array([0, apd_ms])
            axes.plot(ends_ms, [level_mv] * 2, ":|", color=style.CONTRAST)
            axes.annotate(
                f"APD{percent}",
                (ends_ms[1], level_mv),
                (5, 2),
                textcoords="offset points",
                **_PLAIN,
            )
    axes.legend()


def _durations(axes: "Axes", result: MapCellResult) -> None:
    numbers = np.arange(1, len(result.beats) + 1)
    for name, colour in (("apd90_ms", style.MODEL), ("apd50_ms", style.MUTED)):
        durations = np.array([getattr(beat, name) for beat in result.beats], dtype=float)
        axes.plot(numbers, durations, ".-", color=colour, label=name[:5].upper())
    axes.set(xlabel="Beat", ylabel="Duration (ms)", xlim=(0.5, numbers[-1] + 0.5))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend()


def _plot_trace(axes: "Axes", time_ms: list[float], values: list[float], **look: Any) -> None:
    axes.plot(*thinned(time_ms, values, _MOST_POINTS), **look)
