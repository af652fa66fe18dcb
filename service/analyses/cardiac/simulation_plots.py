"""The plots of a simulated slab of tissue and of a paced cell."""

from typing import TYPE_CHECKING, Any

import numpy as np

from api_schemas.cardiac import MapCellResult, MapSimulateResult
from api_schemas.cardiac.slab import SimulatedElectrode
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


def plot_slab(figure: "Figure", result: MapSimulateResult) -> None:
    """The electrodes side by side, as in the paper's figures 3 and 8, over Vi and the map."""
    bands = -(-len(result.electrodes) // _COLUMNS)
    figure.set_size_inches(style.WIDTH_INCHES, 2.8 * bands + 2.5)
    if not bands:
        _activation(figure.add_subplot(), result)
        return
    halves = figure.add_gridspec(2, 1, height_ratios=[2.8 * bands, 2.5])
    signals, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _signals(signals, result, bands)
    intracellular, activation = below.subplots(1, 2)
    _intracellular(intracellular, result)
    _activation(activation, result)


def _name(electrode: SimulatedElectrode) -> str:
    return style.shortened(electrode.name, _LONGEST_NAME)


def _signals(figure: "SubFigure", result: MapSimulateResult, bands: int) -> None:
    electrodes, time_ms = result.electrodes, result.time_ms
    columns = -(-len(electrodes) // bands)
    grid = figure.subplots(2 * bands, columns, squeeze=False, sharex=True, sharey="row")
    sensed = _limits(result, [t for each in electrodes for t in (each.junction_mv, each.ring_mv)])
    recorded = _limits(result, [each.recorded_mv for each in electrodes])
    for index in range(bands * columns):
        band, column = divmod(index, columns)
        upper, lower = grid[2 * band : 2 * band + 2, column]
        if index >= len(electrodes):
            upper.set_axis_off()
            lower.set_axis_off()
            continue
        electrode = electrodes[index]
        _plot_trace(
            upper, time_ms, electrode.ring_mv, color=style.MUTED, linewidth=0.8, label="Ring"
        )
        _plot_trace(upper, time_ms, electrode.junction_mv, color=style.DATA, label="Junction")
        _plot_trace(lower, time_ms, electrode.recorded_mv, color=style.colour(index))
        form = f"\n{_FORMS[electrode.recorded.form.kind]}" if electrode.recorded else ""
        upper.set(title=_name(electrode) + form, ylim=sensed)
        lower.set(ylim=recorded, xlabel="Time (ms)" if band == bands - 1 else "")
        if column == 0:
            upper.set_ylabel("$V_e$ (mV)")
            lower.set_ylabel("Recorded (mV)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2)


def _limits(result: MapSimulateResult, traces: list[list[float]]) -> tuple[float, float]:
    """A range that holds the beats. The pressure's onset and stimulus artefacts may leave it."""
    time_ms, first_ms = np.array(result.time_ms), result.beats[0].stimulus_ms
    shown = time_ms >= first_ms / 2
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
    velocity = result.conduction_velocity_m_per_s
    title = "Surface activation" + ("" if velocity is None else f"; conduction {velocity:.3g} m/s")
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
    numbers = np.arange(1, len(result.beats) + 1)
    for name, colour in (("apd90_ms", style.MODEL), ("apd50_ms", style.MUTED)):
        durations = np.array([getattr(beat, name) for beat in result.beats], dtype=float)
        axes["A"].plot(numbers, durations, ".-", color=colour, label=name[:5].upper())
    axes["A"].set(xlabel="Beat", ylabel="Duration (ms)", xlim=(0.5, numbers[-1] + 0.5))
    axes["A"].locator_params(axis="x", integer=True, min_n_ticks=1)
    axes["A"].legend()


def _plot_trace(axes: "Axes", time_ms: list[float], values: list[float], **look: Any) -> None:
    axes.plot(*thinned(time_ms, values, _MOST_POINTS), **look)
