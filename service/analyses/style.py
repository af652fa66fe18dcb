"""The look that every plot shares. The colours are Okabe and Ito's, safe for colour blindness."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DATA = "#333333"
MODEL = "#0072B2"
CONTRAST = "#D55E00"  # A second model, a theory or a threshold.
MUTED = "#999999"
SERIES = (MODEL, CONTRAST, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", DATA)

WIDTH_INCHES = 7.2  # A journal's two columns.

SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(SERIES)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "svg.hashsalt": "myoserve",
}


def panels(figure: "Figure", layout: str, height_inches: float) -> dict[str, "Axes"]:
    """Size the figure and divide it as matplotlib's `subplot_mosaic` does, such as "AB;CC"."""
    figure.set_size_inches(WIDTH_INCHES, height_inches)
    return figure.subplot_mosaic(layout)


def colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def literal(text: str) -> str:
    """Users' text, made safe from matplotlib's reading of $...$ as mathematics."""
    return text.replace("$", r"\$")


def shortened(text: str, longest: int) -> str:
    """Users' text as `literal` gives it, cut to `longest` characters."""
    return literal(text if len(text) <= longest else f"{text[: longest - 1]}…")


def unit_name(unit: str | None) -> str:
    """A signal's unit, for the label of an axis."""
    return literal(unit or "a.u.")


def shade_rest(
    axes: "Axes", periods_s: Sequence[tuple[float, float]], label: str, colour: str = MUTED
) -> None:
    """Shade the full height of the axes from each start to each end."""
    from matplotlib.collections import PolyCollection

    boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in periods_s]
    if boxes:
        shading = PolyCollection(boxes, color=colour, alpha=0.2, linewidth=0, label=label)
        shading.set_transform(axes.get_xaxis_transform())
        axes.add_collection(shading, autolim=False)
