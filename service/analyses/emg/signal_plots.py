"""The panels that the plots of a recorded EMG share: the signal, and a figure for each channel."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from api_schemas.common import Trace
from api_schemas.emg.screening import LeftOutPeriod
from service.analyses import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMED_CHANNELS = 48
_SHADES = {
    "rest": ("Rest", style.MUTED),
    "artefact": ("Artefact", style.CONTRAST),
    "gap": ("Gap", style.SERIES[4]),
    "heartbeat": ("Heartbeat", style.SERIES[3]),
}


def draw_signal(axes: "Axes", trace: Trace, unit: str | None) -> None:
    axes.plot(trace.time_s, trace.values, color=style.DATA, lw=0.4)
    axes.set(ylabel=f"EMG ({style.unit_name(unit)})")
    axes.ticklabel_format(axis="y", scilimits=(-3, 5), useMathText=True)
    axes.margins(x=0)


def shade_left_out(axes: "Axes", periods: Sequence[LeftOutPeriod], *reasons: str) -> None:
    """Shade what was left out for those reasons, or for any."""
    for reason in reasons or _SHADES:
        label, colour = _SHADES[reason]
        spans = [(one.start_s, one.end_s) for one in periods if one.reason == reason]
        style.shade_rest(axes, spans, f"{label}, left out", colour)


def signal_title(channel: str | None, is_raw_emg: bool | None) -> str:
    name = style.shortened(channel or "Signal", 60)
    return f"{name} (not raw EMG)" if is_raw_emg is False else name


class Column(NamedTuple):
    """A panel of `plot_channels`: a field of the rows, and the two that hold its interval."""

    title: str
    label: str
    field: str
    interval: tuple[str, str] | None = None


def plot_channels(
    figure: "Figure", layout: str, channels: Sequence[Any], columns: Sequence[Column]
) -> dict[str, "Axes"]:
    """A line for each channel that was analysed, and a panel for each column."""
    rows = [row for row in channels if not row.problem]
    axes = style.panels(figure, layout, 1.3 + 0.17 * min(len(rows), _MOST_NAMED_CHANNELS))
    places, step = np.arange(len(rows)), -(-len(rows) // _MOST_NAMED_CHANNELS)
    names = [
        signal_title(
            row.name[:30] + ("" if row.sweep is None else f", sweep {row.sweep}"), row.is_raw_emg
        )
        for row in rows
    ]

    def values(field: str) -> list[float]:
        return [np.nan if (value := getattr(row, field)) is None else value for row in rows]

    for (key, panel), column in zip(axes.items(), columns, strict=True):
        if column.interval:
            low, high = map(values, column.interval)
            panel.hlines(places, low, high, color=style.MODEL, lw=1)
        panel.plot(values(column.field), places, "o", color=style.MODEL, clip_on=False)
        panel.set(title=f"{key}  {column.title}", xlabel=column.label)
        panel.set_yticks(places[::step], names[::step] if key == "A" else [])
        panel.set_ylim(len(rows) - 0.5, -0.5)
        panel.grid(axis="y", lw=0.3)
    return axes
