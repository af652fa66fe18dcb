"""How both simulations draw a long trace."""

from typing import TYPE_CHECKING, Any

from compute.signal import thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 3000


def plot_trace(axes: "Axes", time_ms: list[float], values: list[float], **look: Any) -> None:
    axes.plot(*thinned(time_ms, values, _MOST_POINTS), **look)
