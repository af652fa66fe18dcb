"""The commands that run and describe analyses."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli import assignments
from service.cli.exits import CommandError, ExitCode
from service.cli.options import OUTPUT, AsJson, Key, Plot, Report, Tables, Url

if TYPE_CHECKING:
    from service.cli.batch import Run
    from service.cli.client import Client, Json

commands = typer.Typer()

Name = Annotated[str, typer.Argument(metavar="FAMILY/ANALYSIS", help="Such as emg/planck-fit.")]
Files = Annotated[list[Path] | None, typer.Argument(help="Recordings.", readable=False)]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="A setting, as signal.channel=EMG1 or band_hz=10,400."
    ),
]
RequestFile = Annotated[
    Path | None, typer.Option("--request", help="Start from this JSON file; - is standard input.")
]
Example = Annotated[bool, typer.Option("--example", help="Start from the worked example.")]
ReadOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--read", metavar="NAME=VALUE", help="How to read the files, as sampling_rate_hz=2000."
    ),
]
Together = Annotated[
    bool, typer.Option("--together", help="One job for all files: companions, trials or groups.")
]
AsCsv = Annotated[
    bool, typer.Option("--csv", help="Print CSV even for one job.", rich_help_panel=OUTPUT)
]


@commands.command(
    epilog="Exit codes: 0 succeeded; 1 a file or job failed; 2 the command is wrong; "
    "3 the server or database is unavailable, or the key is refused; 130 interrupted."
)
def run(
    name: Name,
    files: Files = None,
    settings: Assignments = None,
    request_file: RequestFile = None,
    example: Example = False,
    read: ReadOptions = None,
    together: Together = False,
    plot: Plot = None,
    report: Report = None,
    tables: Tables = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Run an analysis. One file prints its findings; many give a CSV row each.

    In an output's path, {name} stands for the input file's name. Ctrl-C cancels the job.
    """
    from service.cli import batch, saving, session

    paths = files or []

    async def work(client: "Client") -> ExitCode:
        if as_json and as_csv:
            raise CommandError("Give --json or --csv, not both.")
        if example and (request_file or paths):
            raise CommandError("--example brings its own request and data. Give it no file.")
        if read and not paths:
            raise CommandError("--read says how to read a file, and no file is given.")
        read_options = dict(assignments.split(option, "--read") for option in read or [])
        client.with_samples = as_json
        analysis = await client.analysis(name)
        if paths and not analysis["uploads"]:
            raise CommandError(f"{name} takes no file. Use --set or --request.")
        request = analysis["example"] if example else read_request(request_file)
        assignments.assign(request, analysis["request_schema"], settings or [])
        if analysis["uploads"] and not (paths or request):
            raise CommandError(f"{name} needs a file, a --request or --example.")
        runs = batch.plan(paths, saving.wanted(analysis, plot, report, tables), together=together)
        try:
            await batch.Batch(client, analysis, request, read_options, as_json).complete(runs)
        finally:  # What was finished before an interruption is still printed.
            _print(runs, as_json=as_json, as_csv=as_csv)
        return _verdict(runs)

    session.perform(work, url, key, n_uploads=min(len(paths), 1) if together else len(paths))


@commands.command()
def analyses(
    name: Annotated[str | None, typer.Argument(metavar="[FAMILY/ANALYSIS]")] = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """List the analyses, or describe one with its settings and tables."""
    from service.cli import describing, printing, session

    async def work(client: "Client") -> None:
        if as_json:
            printing.print_json(await (client.analysis(name) if name else client.catalog()))
        elif name:
            describing.print_analysis(await client.analysis(name))
        else:
            describing.print_catalog(await client.catalog())

    session.perform(work, url, key)


@commands.command()
def examples(folder: Annotated[Path, typer.Argument()] = Path("examples")) -> None:
    """Copy the example data and scripts that the manual uses. No file is replaced."""
    from service.core.examples import example_files

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in example_files().items():
            if not (folder / name).exists():
                (folder / name).write_bytes(source.read_bytes())
            typer.echo(folder / name)
    except OSError as error:
        typer.echo(f"myoserve: {folder} cannot be written: {error.strerror}.", err=True)
        raise typer.Exit(ExitCode.FAILED) from error


def read_request(path: Path | None) -> "Json":
    if path is None:
        return {}
    try:
        request: Any = json.loads(
            sys.stdin.buffer.read() if path.name == "-" else path.read_bytes()
        )
    except OSError as error:
        raise CommandError(f"{path} cannot be read: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise CommandError(f"{path} is not JSON: {error}.") from error
    if not isinstance(request, dict):
        raise CommandError(f"{path} must hold a JSON object, in braces.")
    return request


def _print(runs: Sequence["Run"], *, as_json: bool, as_csv: bool) -> None:
    from service.cli import printing

    first, *others = runs
    if as_json:
        printing.print_json([{"file": one.file} | one.job for one in runs] if others else first.job)
    elif as_csv or others:
        printing.print_csv(runs)
    elif "analysis" in first.job:  # Else there is no finished job to show.
        printing.print_job(first.job | {"error": None})  # That goes to standard error.


def _verdict(runs: Sequence["Run"]) -> ExitCode:
    from service.cli.session import complain

    failed = [one for one in runs if one.error]
    for one in failed:
        complain(f"{one.file}: {one.error}" if len(runs) > 1 else str(one.error))
    return ExitCode.FAILED if failed else ExitCode.SUCCEEDED
