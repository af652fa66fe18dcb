"""The plot of emg/simulate: from the muscle's cross-section to the EMG's spectrum."""

from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from api_schemas.emg import EmgSimulationResult
from api_schemas.emg.simulate import SimulatedMotorUnit
from compute.signal import outline
from service.analyses import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_UNITS = 4
_RASTER_UNITS = 30
_RASTER_DISCHARGES = 20_000  # More would be a solid block.
_TRACE_POINTS = 4000
_HIGHEST_HZ = 500
_SEGMENT_S = 0.25


def plot_simulation(figure: "Figure", result: EmgSimulationResult) -> None:
    active = [unit for unit in result.units if unit.times_s]
    shown = _spread(active or result.units, _SHOWN_UNITS)
    if result.force_percent:
        axes = style.panels(figure, "AB;CC;DD;EF", 8.2)
        _potentials(axes["B"], result, shown)
        _raster(axes["C"], result, active, shown)
        _emg(axes["D"], result, "D")
        _force(axes["E"], result)
        _spectrum(axes["F"], result, "F")
    else:
        axes = style.panels(figure, "BB;AC", 4.8)
        _emg(axes["B"], result, "A")
        _spectrum(axes["C"], result, "C")
    _section(axes["A"], result, shown, "A" if result.force_percent else "B")


def _spread(units: list[SimulatedMotorUnit], most: int) -> list[SimulatedMotorUnit]:
    places = np.unique(np.linspace(0, len(units) - 1, min(most, len(units))).round())
    return [units[int(place)] for place in places]


def _section(
    axes: "Axes", result: EmgSimulationResult, shown: list[SimulatedMotorUnit], letter: str
) -> None:
    from matplotlib.patches import Circle, Ellipse

    section = result.section
    cover_mm, radius_mm = section.fat_mm + section.skin_mm, section.electrode_diameter_mm / 2
    half_mm = max((section.width_mm or 0) / 2, abs(shown[0].lateral_mm), radius_mm, 5) + 2
    bottom_mm = (section.thickness_mm or shown[0].depth_mm + 2) + 1
    axes.axhspan(-cover_mm, -section.fat_mm, color="#D9B99B", lw=0, label="Skin")
    axes.axhspan(-section.fat_mm, 0, color="#F7EDC3", lw=0, label="Fat")
    axes.plot([-radius_mm, radius_mm], [-cover_mm] * 2, color=style.DATA, lw=3, label="Electrode")
    if section.width_mm and section.thickness_mm:
        muscle = Ellipse((0, section.thickness_mm / 2), section.width_mm, section.thickness_mm)
        muscle.set(facecolor="#F6E3E0", edgecolor=style.MUTED, linewidth=0.6)
        axes.add_patch(muscle)
        for index, unit in enumerate(shown):
            disc = Circle((unit.lateral_mm, unit.depth_mm), unit.territory_radius_mm, alpha=0.45)
            axes.add_patch(disc).set(color=style.colour(index), linewidth=0)
            disc.set_clip_path(muscle)
    for fired, fill, label in ((True, style.DATA, "Active"), (False, "none", "Silent")):
        units = [unit for unit in result.units if bool(unit.times_s) == fired]
        if places := [(unit.lateral_mm, unit.depth_mm) for unit in units]:
            x_mm, depth_mm = zip(*places, strict=True)
            axes.plot(x_mm, depth_mm, "o", ms=2, mfc=fill, mec=style.DATA, mew=0.4, label=label)
    axes.set(title=f"{letter}  Cross-section", xlabel="Across the fibres (mm)", ylabel="Depth (mm)")
    axes.set(xlim=(-half_mm, half_mm), ylim=(bottom_mm, -cover_mm - 1), aspect="equal")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1, borderaxespad=0)


def _potentials(axes: "Axes", result: EmgSimulationResult, shown: list[SimulatedMotorUnit]) -> None:
    for index, unit in enumerate(shown):
        time_ms = 1e3 * np.arange(len(unit.potential_mv)) / result.sampling_rate_hz
        label = f"{unit.n_fibres:,} fibres"
        axes.plot(
            time_ms, 1e3 * np.array(unit.potential_mv), color=style.colour(index), label=label
        )
    axes.set(title="B  Motor-unit potentials", xlabel="Time (ms)", ylabel="Potential (µV)")
    axes.legend(loc="lower right", handlelength=1, borderaxespad=0)


def _raster(
    axes: "Axes",
    result: EmgSimulationResult,
    active: list[SimulatedMotorUnit],
    shown: list[SimulatedMotorUnit],
) -> None:
    colours = {unit.id: style.colour(index) for index, unit in enumerate(shown)}
    longest = max((unit.n_discharges for unit in active), default=1)
    count = min(_RASTER_UNITS, _RASTER_DISCHARGES // longest)
    between = (count - 1) // (_SHOWN_UNITS - 1)  # So that the coloured units are among the rows.
    rows = _spread(active, max(between, 1) * (_SHOWN_UNITS - 1) + 1)
    for unit in rows:
        marks: dict[str, Any] = {"ms": 2.5, "mew": 0.5, "color": colours.get(unit.id, style.MUTED)}
        axes.plot(unit.times_s, [int(unit.id)] * unit.n_discharges, "|", rasterized=True, **marks)
    title = f"C  Discharges of {len(rows)} of the {len(active)} active units"
    axes.set(title=title if active else "C  No unit fired", xlabel="Time (s)", ylabel="Unit")
    axes.set_xlim(0, len(result.force_percent) / result.sampling_rate_hz)


def _emg(axes: "Axes", result: EmgSimulationResult, letter: str) -> None:
    """One fibre's channels share the panel; a muscle's first stands for them all."""
    is_muscle = bool(result.force_percent)
    time_unit, per_s, unit, per_mv = ("s", 1, "mV", 1) if is_muscle else ("ms", 1e3, "µV", 1e3)
    channels = result.channels[:1] if is_muscle else result.channels
    for channel in channels:
        positions, values = outline(np.array(channel.emg_mv), _TRACE_POINTS)
        look: dict[str, Any] = {"color": style.DATA, "lw": 0.4} if is_muscle else {}
        axes.plot(per_s * positions / result.sampling_rate_hz, per_mv * values, **look)
    discs = " and ".join(f"{z:g}" for z in channels[0].positions_mm)
    what = f"{channels[0].name}, at {discs} mm" if len(channels) == 1 else "Every channel"
    axes.set(title=f"{letter}  {what}", xlabel=f"Time ({time_unit})", ylabel=f"EMG ({unit})")
    axes.set_xlim(0, per_s * len(channels[0].emg_mv) / result.sampling_rate_hz)


def _force(axes: "Axes", result: EmgSimulationResult) -> None:
    positions, values = outline(np.array(result.force_percent), _TRACE_POINTS)
    axes.plot(positions / result.sampling_rate_hz, values, color=style.DATA, lw=0.8)
    axes.set(title="E  Force", xlabel="Time (s)", ylabel="Force (% of maximum)", ylim=(0, None))


def _spectrum(axes: "Axes", result: EmgSimulationResult, letter: str) -> None:
    channel, rate_hz = result.channels[0], result.sampling_rate_hz
    values_uv, size = 1e3 * np.array(channel.emg_mv), round(_SEGMENT_S * rate_hz)
    if result.force_percent and values_uv.size >= size:
        frequency_hz, power = scipy.signal.welch(values_uv, rate_hz, nperseg=size)
    else:
        padded = max(size, values_uv.size)
        frequency_hz, power = scipy.signal.periodogram(values_uv, rate_hz, nfft=padded)
    shown = frequency_hz <= _HIGHEST_HZ
    axes.plot(frequency_hz[shown], power[shown], color=style.DATA)
    if (median_hz := channel.median_frequency_hz) is not None:
        axes.axvline(median_hz, color=style.CONTRAST, lw=0.8, label=f"Median, {median_hz:.1f} Hz")
        axes.legend()
    axes.set(title=f"{letter}  Spectrum of {channel.name}", xlabel="Frequency (Hz)")
    axes.set(ylabel="Power density (µV²/Hz)", xlim=(0, frequency_hz[shown][-1]), ylim=(0, None))
