"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

_SERVER, OUTPUT = "Server", "Output"

Url = Annotated[
    str | None,
    typer.Option(
        help="A server to call, or set MYOSERVE_URL. With neither, no server is needed.",
        rich_help_panel=_SERVER,
    ),
]
Key = Annotated[
    str | None, typer.Option(help="An API key, or set MYOSERVE_API_KEY.", rich_help_panel=_SERVER)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.", rich_help_panel=OUTPUT)]
Plot = Annotated[
    Path | None, typer.Option(help="Save the plot, as .png or .svg.", rich_help_panel=OUTPUT)
]
Report = Annotated[
    Path | None, typer.Option(help="Save the printable report, as HTML.", rich_help_panel=OUTPUT)
]
Tables = Annotated[
    list[str] | None,
    typer.Option(
        "--table", metavar="NAME=PATH", help="Save a table as CSV.", rich_help_panel=OUTPUT
    ),
]


def passed_on(context: typer.Context) -> bool:
    """Whether a group's command follows. If so, it gets the options that were given before it."""
    if command := context.invoked_subcommand:
        given = {name: value for name, value in context.params.items() if value not in (None, ())}
        context.default_map = {command: given}
    return bool(command)
