"""The operator's commands: serve, worker, keys and backup."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.exits import configured

if TYPE_CHECKING:
    from sqlalchemy import Connection

commands = typer.Typer()
key_commands = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


class LaneChoice(StrEnum):
    FIT = "fit"
    LONG = "long"


@commands.command()
def serve(
    host: Annotated[str | None, typer.Option(show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(show_default="8000")] = None,
) -> None:
    """Serve the API. Other settings are MYOSERVE_* environment variables."""
    from service.cli import serving

    with configured(host=host, port=port) as settings:
        serving.serve(settings)


@commands.command()
def worker(
    lane: Annotated[LaneChoice | None, typer.Option(help="Take only this lane's jobs.")] = None,
    metrics_port: Annotated[int | None, typer.Option(help="Serve Prometheus metrics.")] = None,
) -> None:
    """Run jobs from the broker at MYOSERVE_BROKER_URL."""
    from service.analyses.declaration import LANES
    from service.cli import serving

    with configured() as settings:
        serving.work(settings, [name for name in LANES if lane in (None, name)], metrics_port)


@commands.command()
def backup(destination: Annotated[Path, typer.Argument(help="The file to write.")]) -> None:
    """Copy the SQLite database, consistently, while it is in use."""
    from service.storage.database import Database
    from service.storage.maintenance import back_up

    with configured() as settings, closing(Database(settings)) as database:
        back_up(database, destination)
    typer.echo(f"Backed up to {destination}")


@key_commands.command("create")
def create_key(
    project: Annotated[str, typer.Option(help="Whose data the key opens.")],
    read_only: Annotated[bool, typer.Option("--read-only", help="It may change nothing.")] = False,
) -> None:
    """Create a key and print it as the last line. From then on every /v1 call needs a key."""
    from service.storage import keys

    with _transaction() as connection:
        key_id, secret = keys.create(connection, project, read_only=read_only)
    typer.echo(f"Created {key_id} for project {project}. The key is shown only this once:")
    typer.echo(secret)


@key_commands.command("list")
def list_keys() -> None:
    """List the keys: id, project, access, creation time and state."""
    from service.storage import keys

    with _transaction() as connection:
        for key in keys.listing(connection):
            access = "read-only" if key["read_only"] else "read-write"
            state = "revoked" if key["revoked_at"] else "active"
            created = f"{key['created_at']:%Y-%m-%dT%H:%MZ}"
            typer.echo("\t".join([key["id"], key["project"], access, created, state]))


@key_commands.command("revoke")
def revoke_key(key: Annotated[str, typer.Argument(help="The key's id, or the key.")]) -> None:
    """Revoke a key, at once and on every server."""
    from service.storage import keys

    with _transaction() as connection:
        key_id = keys.revoke(connection, key)
    typer.echo(f"Revoked {key_id}")


@contextmanager
def _transaction() -> Iterator["Connection"]:
    from service.storage.schema import open_database

    with (
        configured() as settings,
        closing(open_database(settings)) as database,
        database.write() as connection,
    ):
        yield connection
