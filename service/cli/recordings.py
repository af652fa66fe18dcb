"""The commands that list, show and delete recordings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli import assignments
from service.cli.analyse import ReadOptions
from service.cli.exits import CommandError, ExitCode
from service.cli.options import AsJson, Key, Url, passed_on

if TYPE_CHECKING:
    from service.cli.client import Client, Json

commands = typer.Typer(help="List, show and delete recordings. With no command, list them.")


@commands.callback(invoke_without_command=True)
@commands.command("list")
def list_recordings(
    context: typer.Context,
    limit: Annotated[int, typer.Option(min=1, help="How many to list.")] = 20,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """List stored recordings, newest first."""
    if passed_on(context):
        return
    from service.cli import printing, session

    async def work(client: "Client") -> None:
        recordings = await client.newest("recordings", limit)
        (printing.print_json if as_json else printing.print_recordings)(recordings)

    session.perform(work, url, key)


@commands.command()
def show(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="ID_OR_FILE...", help="An id, or a file with any companions."),
    ],
    read: ReadOptions = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Show the channels of a stored recording, or of a file. A file is not sent or stored."""
    from service.cli import printing, session

    print_one = printing.print_json if as_json else printing.print_recording
    first, *others = sources
    if first.startswith("rec_") and not (others or Path(first).suffix or Path(first).exists()):

        async def work(client: "Client") -> None:
            print_one(await client.item("recordings", first))

        session.perform(work, url, key)
    with session.reporting():
        for recording in _described([Path(source) for source in sources], read or []):
            print_one(recording)


def _described(paths: list[Path], read: list[str]) -> "list[Json]":
    from api_schemas.reading import ReadOptions
    from api_schemas.recordings import RecordingChange
    from compute.errors import MyoserveError
    from service.jobs.validation import validated
    from service.local.files import read_safely
    from service.local.folders import require_readable

    options = dict(assignments.split(option, "--read") for option in read)
    try:
        for path in paths:
            require_readable(path)
        found = read_safely(paths, validated(ReadOptions, options), RecordingChange())
    except MyoserveError as error:
        raise CommandError(str(error), ExitCode.FAILED) from None
    return [one.info.model_dump(mode="json") | {"id": None} for one in found]


@commands.command()
def delete(recording_ids: list[str], url: Url = None, key: Key = None) -> None:
    """Erase recordings. Finished jobs keep their results."""
    from service.cli import session

    session.for_each(
        recording_ids, lambda client, one: client.delete("recordings", one), "Deleted", url, key
    )
