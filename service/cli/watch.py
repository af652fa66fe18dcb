"""The command that analyses recordings as they arrive in a folder."""

import json
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from service.cli import assignments
from service.cli.analyse import Assignments, Name, ReadOptions, RequestFile, read_request
from service.cli.exits import CommandError, ExitCode, configured
from service.cli.options import OUTPUT, Key, Plot, Report, Tables, Url

if TYPE_CHECKING:
    from api_schemas import reading
    from service.cli.batch import Run
    from service.cli.client import Client, Json

commands = typer.Typer()

_WATCHING = "Watching"
_SHORTEST_S = 0.01


def _seconds(text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        help=text, min=_SHORTEST_S, metavar="SECONDS", rich_help_panel=_WATCHING
    )
    return option


Folder = Annotated[
    Path, typer.Argument(metavar="FOLDER", help="Where recordings arrive. It is only read.")
]
Together = Annotated[
    bool,
    typer.Option("--together", help="One job for recordings that arrive in a folder together."),
]
References = Annotated[
    str | None,
    typer.Option(
        metavar="REGEX",
        help=r"Take the groups subject and encounter from each path, as (?P<subject>\d+)_.",
    ),
]
Out = Annotated[
    Path | None, typer.Option(help="Save each report in this folder.", rich_help_panel=OUTPUT)
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print each job as a line of JSON.", rich_help_panel=OUTPUT)
]
AsCsv = Annotated[
    bool, typer.Option("--csv", help="Print each job as a row of CSV.", rich_help_panel=OUTPUT)
]
Only = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATTERN",
        help="Take only such files, as '*.inf', and their companions.",
        rich_help_panel=_WATCHING,
    ),
]
Once = Annotated[
    bool,
    typer.Option("--once", help="End when what is there is done.", rich_help_panel=_WATCHING),
]
State = Annotated[
    Path | None,
    typer.Option(
        help="A folder for the record of what was submitted. By default in the data folder.",
        rich_help_panel=_WATCHING,
    ),
]
Interval = Annotated[float, _seconds("The pause between looks at the folder.")]
Settle = Annotated[float, _seconds("How long a recording's files must stay unchanged.")]
Patience = Annotated[float, _seconds("The same, for a recording that seems incomplete.")]


@commands.command(
    epilog="Exit codes: 0 stopped; 1 with --once, a file, job or callback failed; 2 the command is "
    "wrong; 3 the key is refused or, with --once, the server is unavailable."
)
def watch(
    folder: Folder,
    name: Name,
    *,
    settings: Assignments = None,
    request_file: RequestFile = None,
    read: ReadOptions = None,
    together: Together = False,
    references: References = None,
    out: Out = None,
    plot: Plot = None,
    report: Report = None,
    tables: Tables = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    only: Only = None,
    interval: Interval = 2,
    settle: Settle = 10,
    patience: Patience = 60,
    once: Once = False,
    state: State = None,
    url: Url = None,
    key: Key = None,
) -> None:
    """Analyse each recording that arrives in a folder or below it, once, even across restarts.

    In an output's path, {name} stands for the input file's name. Ctrl-C cancels no job.
    """
    import asyncio
    import shutil
    import sqlite3
    from contextlib import closing

    from service.cli import saving, session
    from service.cli.arrivals import Arrivals, Timing
    from service.cli.ledger import Ledger
    from service.cli.watcher import FolderWatcher, Orders

    async def work(client: "Client") -> ExitCode:
        if as_json and as_csv:
            raise CommandError("Give --json or --csv, not both.")
        if not folder.is_dir():
            raise CommandError(f"{folder} is not a folder.")
        read_options = dict(assignments.split(option, "--read") for option in read or [])
        options, pattern = _checked(read_options), _pattern(references)
        request = read_request(request_file)
        analysis = await _analysis(client, name, None if once else interval)
        if not analysis["uploads"]:
            raise CommandError(f"{name} takes no file.")
        assignments.assign(request, analysis["request_schema"], settings or [])
        outputs = saving.wanted(analysis, plot, report or (out and Path("{name}.html")), tables)
        outputs = [saving.Output(one.view, (out or Path()) / one.path) for one in outputs]
        saving.refuse_overwriting(outputs, [])
        own = state or _default_state(folder, name)
        _require_outside(folder, [own, *(output.path for output in outputs)])
        with closing(Ledger(own)) as ledger:
            shutil.rmtree(own / "myoserve-copies", ignore_errors=True)  # Left by a crash.
            timing = Timing(interval, settle, patience)
            watcher = FolderWatcher(
                client,
                Orders(analysis, request, read_options, outputs, together, pattern),
                Arrivals(folder, timing, options, ledger.versions, only or ()),
                ledger,
                own / "myoserve-copies",
                _Printer(as_json=as_json, as_csv=as_csv).show,
            )
            if not once:
                session.complain(f"Watching {folder} for {name}. The state is in {own}.")
            return await watcher.repeat(once=once)

    async def until_stopped(client: "Client") -> ExitCode:
        try:
            return await work(client)
        except sqlite3.Error as error:
            message = f"The state cannot be written: {error}."
            raise CommandError(message, ExitCode.UNAVAILABLE) from error
        except asyncio.CancelledError:
            return ExitCode.INTERRUPTED if once else ExitCode.SUCCEEDED

    session.perform(until_stopped, url, key, as_server=True)


async def _analysis(client: "Client", name: str, retry_s: float | None) -> "Json":
    """A watcher may well be started before its server."""
    from service.cli.watcher import wait_out

    while True:
        try:
            return await client.analysis(name)
        except CommandError as error:
            if retry_s is None:
                raise
            await wait_out(error, client, retry_s)


def _checked(read_options: dict[str, str]) -> "reading.ReadOptions":
    from api_schemas import reading
    from service.core.problems import ProblemError, explain
    from service.jobs.validation import validated

    known = {name: text for name, text in read_options.items() if name not in ("name", "labels")}
    try:
        return validated(reading.ReadOptions, known)
    except ProblemError as error:
        raise CommandError(f"--read {explain(error.document())}") from error


def _pattern(text: str | None) -> re.Pattern[str] | None:
    if text is None:
        return None
    try:
        pattern = re.compile(text)
    except re.error as error:
        raise CommandError(f"--references is not a regular expression: {error}.") from error
    if not pattern.groupindex or pattern.groupindex.keys() - {"subject", "encounter"}:
        raise CommandError("--references takes the groups (?P<subject>...) and (?P<encounter>...).")
    return pattern


def _default_state(folder: Path, analysis: str) -> Path:
    """The other options do not count: to change one must not send a whole archive again."""
    from service.cli.ledger import digest

    with configured(ExitCode.USAGE) as settings:
        return settings.data_dir / "watch" / digest(str(folder.resolve()), analysis)[:16]


def _require_outside(folder: Path, paths: Sequence[Path]) -> None:
    for path in paths:
        if path.resolve().is_relative_to(folder.resolve()):
            raise CommandError(f"{path} is in the watched folder, which is never written to.")


class _Printer:
    """A line for each recording, as soon as it is done."""

    def __init__(self, *, as_json: bool, as_csv: bool) -> None:
        self._as_json, self._as_csv, self._header = as_json, as_csv, ""

    def show(self, run: "Run") -> None:
        from service.cli import printing, session

        if self._as_json:
            typer.echo(json.dumps({"file": run.file} | run.job))
        elif self._as_csv:  # The columns are the findings, and one recording may have others.
            header, _, row = printing.as_csv([run]).partition("\n")
            text = row if header == self._header else f"{header}\n{row}"
            typer.echo(text.encode(errors="replace"), nl=False)
            self._header = header
        else:
            time = f"{datetime.now().astimezone():%Y-%m-%d %H:%M:%S}"
            warnings = dict.fromkeys(
                f"{one['code']} ({one.get('severity')})" for one in run.job["warnings"]
            )
            typer.echo(
                "  ".join([time, run.file, run.job["id"] or "-", run.job["status"], *warnings])
            )
        if run.error:
            session.complain(f"{run.file or run.job['id']}: {run.error}")
