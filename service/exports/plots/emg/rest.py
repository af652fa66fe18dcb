"""How every EMG plot marks rest."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def shade_rest(axes: "Axes", periods_s: Sequence[tuple[float, float]], label: str) -> None:
    """Shade the full height of the axes from each start to each end."""
    from matplotlib.collections import PolyCollection

    boxes = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in periods_s]
    if boxes:
        shading = PolyCollection(boxes, color=style.MUTED, alpha=0.2, linewidth=0, label=label)
        shading.set_transform(axes.get_xaxis_transform())
        axes.add_collection(shading, autolim=False)
