"""Reading the operator's settings, and reporting what they must change."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from service.settings import Settings


@contextmanager
def configured(exit_code: int = 1, **overrides: Any) -> Iterator["Settings"]:
    """The settings, with flags over the environment. A fault of set-up ends in one line."""
    from pydantic import ValidationError

    from service.problems import SetupError
    from service.settings import Settings

    try:
        try:
            settings = Settings(
                **{key: flag for key, flag in overrides.items() if flag is not None}
            )
        except ValidationError as error:
            fault = error.errors()[0]
            name = "".join(f"MYOSERVE_{str(part).upper()}: " for part in fault["loc"][:1])
            raise SetupError(name + fault["msg"].removeprefix("Value error, ")) from error
        yield settings
    except SetupError as error:
        typer.echo(f"myoserve: {error}", err=True)
        raise typer.Exit(exit_code) from error
