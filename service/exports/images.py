"""Turning an analysis's drawing into an image file."""

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, TypeVar

from service.analyses.style import SETTINGS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result = TypeVar("Result")
ImageFormat = Literal["png", "svg"]


def render(
    plot: Callable[["Figure", Result], None], result: Result, image_format: ImageFormat
) -> bytes:
    """Draw `result`. The same result always gives the same bytes."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(SETTINGS):
        figure = Figure(layout="constrained")
        plot(figure, result)
        output = io.BytesIO()
        metadata = {"Date": None} if image_format == "svg" else None
        figure.savefig(output, format=image_format, dpi=200, metadata=metadata)
    return output.getvalue()
