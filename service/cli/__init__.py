"""The `myoserve` command. Each command imports what it needs when it runs, so `--help` is quick."""

from typing import Annotated

import typer

from service.cli import analyse, jobs, operate, recordings, study, watch

app = typer.Typer(
    help="Models of muscle and heart electrophysiology. For research: not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(analyse.commands)
app.add_typer(study.commands)
app.add_typer(watch.commands)
app.add_typer(jobs.commands, name="jobs")
app.add_typer(recordings.commands, name="recordings")
app.add_typer(operate.commands)
app.add_typer(operate.key_commands, name="keys")


def _print_version(wanted: bool) -> None:
    if wanted:
        from service.core.identity import VERSION

        typer.echo(f"myoserve {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass
