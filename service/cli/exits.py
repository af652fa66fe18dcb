"""How the commands that call the API end."""

from enum import IntEnum


class ExitCode(IntEnum):
    SUCCEEDED = 0
    FAILED = 1
    """A request or file was refused, a job did not succeed, or an output could not be written."""
    USAGE = 2
    UNAVAILABLE = 3
    """The server or the database cannot be reached, or the key is refused."""
    INTERRUPTED = 130


class CommandError(Exception):
    """Ends the command with a message on standard error."""

    def __init__(self, message: str, code: ExitCode = ExitCode.USAGE) -> None:
        super().__init__(message)
        self.code = code
