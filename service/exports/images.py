"""Turning an analysis's drawing into an image file."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, TypeVar

from service.analyses.style import SETTINGS, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result = TypeVar("Result")
ImageFormat = Literal["png", "svg"]

_LONGEST_TITLE = 110


def render(
    plot: Callable[["Figure", Result], None],
    result: Result,
    image_format: ImageFormat,
    title: str = "",
) -> bytes:
    """Draw `result`. The same result always gives the same bytes."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(SETTINGS):
        figure = Figure(layout="constrained")
        plot(figure, result)
        add_title(figure, title)
        output = io.BytesIO()
        metadata = {"Date": None} if image_format == "svg" else None
        figure.savefig(output, format=image_format, dpi=200, metadata=metadata)
    return output.getvalue()


def add_title(figure: "Figure", title: str) -> None:
    """Put the user's text above the plot, and above any heading that the plot gave itself."""
    if title:
        lines = filter(None, [shortened(title, _LONGEST_TITLE), figure.get_suptitle()])
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=9)
