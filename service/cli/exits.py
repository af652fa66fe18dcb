"""How a command ends: its exit codes, and the faults of usage and set-up that stop it."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import typer

from compute.errors import MyoserveError

if TYPE_CHECKING:
    from service.settings import Settings


class ExitCode(IntEnum):
    SUCCEEDED = 0
    FAILED = 1
    """A request or file was refused, a job did not succeed, or an output could not be written."""
    USAGE = 2
    UNAVAILABLE = 3
    """The server or the database cannot be reached, or the key is refused."""
    INTERRUPTED = 130


class CommandError(MyoserveError):
    """Ends the command with a message on standard error."""

    def __init__(self, message: str, code: ExitCode = ExitCode.USAGE) -> None:
        super().__init__(message)
        self.code = code


@contextmanager
def configured(exit_code: int = 1, **overrides: Any) -> Iterator["Settings"]:
    """The settings, with flags over the environment. A fault of set-up ends in one line."""
    from pydantic import ValidationError

    from service.core.problems import SetupError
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
