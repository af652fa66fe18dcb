"""Figures, tables and HTML. Their libraries are imported when first needed."""

import base64
import html
import io
from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING

from api_schemas.common import Notice
from service.analyses.reporting import Table
from service.analyses.style import SETTINGS
from service.exports.images import add_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_COLOURS = {"serious": "#b00020", "caution": "#b36b00", "note": "inherit"}


def as_frame(table: Table) -> "DataFrame":
    """A column that is shorter than the others ends in missing values."""
    import pandas as pd

    return pd.DataFrame({name: pd.Series(list(column)) for name, column in table.items()})


def drawn(draw: Callable[["Figure"], None], title: str, figure: "Figure | None") -> "Figure":
    from matplotlib import rc_context

    with rc_context(SETTINGS):
        figure = _figure_class()() if figure is None else figure
        figure.set_layout_engine("constrained")
        draw(figure)
        add_title(figure, title)
    return figure


@cache
def _figure_class() -> "type[Figure]":
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        """A notebook shows a plain Figure only once pyplot has been used."""

        def _repr_png_(self) -> bytes:
            return _png(self)

    return NotebookFigure


def _png(figure: "Figure") -> bytes:
    output = io.BytesIO()
    figure.savefig(output, format="png", dpi=110)
    return output.getvalue()


def as_html(
    heading: str, table: "DataFrame", warnings: Iterable[Notice], figure: "Figure | None" = None
) -> str:
    """For a notebook. Nothing that a user wrote is read as markup."""
    parts = [f"<p><b>{html.escape(heading)}</b></p>"]
    parts += (
        f'<p><b style="color:{_COLOURS[one.severity]}">{html.escape(one.code)} ({one.severity})</b>'
        f" {html.escape(one.message)}</p>"
        for one in warnings
    )
    parts.append(table.to_html(index=False, na_rep="", max_rows=60))
    if figure:
        image = base64.b64encode(_png(figure)).decode()
        parts.append(f'<img alt="The plot of the result" src="data:image/png;base64,{image}">')
    return "\n".join(parts)
