"""The operator's commands: serve, worker, health, keys, backup and compact."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from compute.cpus import use_one_blas_thread
from service.cli.exits import configured

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from service.storage.database import Database

_HEALTH_WAIT_S = 12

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
    use_one_blas_thread()
    from service.cli import serving

    with configured(host=host, port=port) as settings:
        serving.serve(settings)


@commands.command()
def worker(
    lane: Annotated[LaneChoice | None, typer.Option(help="Take only this lane's jobs.")] = None,
    metrics_port: Annotated[
        int | None, typer.Option(help="Serve /metrics, /healthz and /readyz.")
    ] = None,
) -> None:
    """Run jobs from the broker at MYOSERVE_BROKER_URL."""
    use_one_blas_thread()
    from service.analyses.declaration import LANES
    from service.cli import serving

    with configured() as settings:
        serving.work(settings, [name for name in LANES if lane in (None, name)], metrics_port)


@commands.command()
def health(port: Annotated[int | None, typer.Option(show_default="8000")] = None) -> None:
    """Ask the server or worker on this computer whether it is ready. If not, say why and exit 1."""
    import httpx

    from service.core.problems import SetupError

    with configured(port=port) as settings:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(settings.host, settings.host)
        url = httpx.URL(scheme="http", host=host, port=settings.port, path="/readyz")
        try:
            answer = httpx.get(url, timeout=_HEALTH_WAIT_S, trust_env=False)
            if not answer.is_success:
                raise SetupError(answer.json()["detail"])
        except (httpx.HTTPError, ValueError, LookupError) as error:
            raise SetupError(f"No myoserve answers at {url}.") from error
    typer.echo("Ready")


@commands.command()
def compact() -> None:
    """Make the SQLite database as small as it can be. Changes wait meanwhile."""
    from service.settings import MEGABYTE
    from service.storage import maintenance

    with _opened() as database:
        before, after = maintenance.compact(database)
    typer.echo(f"Compacted from {before / MEGABYTE:.1f} MB to {after / MEGABYTE:.1f} MB")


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
    """Create a key and print it. From then on every /v1 call needs a key."""
    from service.storage import keys

    with _transaction() as connection:
        key_id, secret = keys.create(connection, project, read_only=read_only)
    typer.echo(f"Created {key_id} for project {project}. The key is shown only once:", err=True)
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
def _opened() -> Iterator["Database"]:
    from service.settings import unknown_variables
    from service.storage.schema import open_database

    for sentence in unknown_variables():
        typer.echo(f"myoserve: {sentence}", err=True)
    with configured() as settings, closing(open_database(settings)) as database:
        yield database


@contextmanager
def _transaction() -> Iterator["Connection"]:
    with _opened() as database, database.write() as connection:
        yield connection
