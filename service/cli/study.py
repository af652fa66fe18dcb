"""The command that runs a study, and compares its groups."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from compute.errors import MyoserveError
from service.cli import assignments
from service.cli.analyse import Assignments, Name, ReadOptions, RequestFile, read_request
from service.cli.exits import CommandError, ExitCode
from service.cli.options import OUTPUT, AsJson, Key, Plot, Report, Tables, Url

if TYPE_CHECKING:
    from service.cli.client import Client, Json
    from service.cli.saving import Output

commands = typer.Typer()

_COMPARE = "groups/compare"
_MOST_COMPLAINTS = 20
_FILES_IN_AN_ARCHIVE = 4  # A guess, so that a study of one zip still gets its workers.


def _of_comparison(flag: str, metavar: str | None, description: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=description, rich_help_panel="Comparison")


@commands.command(epilog="The exit codes are those of run. If any row fails, the code is 1.")
def study(
    name: Name,
    files: Annotated[list[Path], typer.Argument(help="Files, folders or zips.", readable=False)],
    pattern: Annotated[
        str | None, typer.Option(help="Labels from file names, as '{subject}_{condition}.csv'.")
    ] = None,
    manifest: Annotated[
        Path | None, typer.Option(help="A CSV or xlsx with a file column, and labels.")
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option(metavar="all|NAME,NAME", help="The channels. Left out, one to a file."),
    ] = None,
    settings: Assignments = None,
    request_file: RequestFile = None,
    read: ReadOptions = None,
    title: Annotated[str | None, typer.Option("--name", help="What to call the study.")] = None,
    measure: Annotated[
        str | None, _of_comparison("--compare", "MEASURE", "Compare this column between groups.")
    ] = None,
    by: Annotated[str, _of_comparison("--by", "LABEL", "Its values are the groups.")] = "condition",
    subject: Annotated[str, _of_comparison("--subject", "LABEL", "Whose a row is.")] = "subject",
    reference: Annotated[
        str | None, _of_comparison("--reference", "GROUP", "The group to compare the others with.")
    ] = None,
    include_serious: Annotated[
        bool, _of_comparison("--include-serious", None, "Also use rows with a serious warning.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Save the table, as .csv or .xlsx.", rich_help_panel=OUTPUT)
    ] = None,
    plot: Plot = None,
    report: Report = None,
    tables: Tables = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Run an analysis on each channel of many files, to one table.

    --plot, --report and --table save those of the comparison. Ctrl-C cancels the study.
    """
    from service.cli import printing, saving, session

    with session.reporting():
        if not measure and (plot or report or tables or reference or include_serious):
            raise CommandError("That option is for a comparison. Give --compare MEASURE too.")
        if out and out.suffix.lower() not in (".csv", ".xlsx"):
            raise CommandError(f"--out takes a path that ends in .csv or .xlsx; received {out}.")
        paths = _found(files, manifest)
        options = dict(assignments.split(option, "--read") for option in read or [])
        settled = read_request(request_file)
    comparison = {"measure": measure, "by": by, "subject": subject, "reference": reference}

    async def work(client: "Client") -> ExitCode:
        analysis = await client.analysis(name)
        if not analysis["uploads"]:
            raise CommandError(f"{name} takes no file, so there can be no study of it.")
        assignments.assign(settled, analysis["request_schema"], settings or [])
        views = await _views(client, plot, report, tables) if measure else []
        saved = [*views, *([saving.Output("", out)] if out else [])]
        saving.refuse_overwriting(saved, [*paths, *filter(None, [manifest])])
        request: Json = {"analysis": name, "request": settled, "name": title, "pattern": pattern}
        request["channels"] = _channels(channels or [])
        finished = await _run(client, "/v1/studies", request, paths, options, manifest)
        rows = await _rows(client, finished, paths)
        code = _account_for(finished, rows)
        job = None
        try:
            _give_table(rows, out, to_print=not (out or measure or as_json))
            if measure:
                given = {"study_id": finished["id"], "include_serious": include_serious}
                job = await _compare(client, comparison | given, views, to_print=not as_json)
        finally:
            if as_json:
                printing.print_json(finished | {"rows": rows, "comparison": job})
        return code

    session.perform(work, url, key, n_uploads=max(len(paths), _FILES_IN_AN_ARCHIVE))


def _found(files: Sequence[Path], manifest: Path | None) -> list[Path]:
    from service.local.folders import study_files

    try:
        return study_files(files, manifest)
    except MyoserveError as error:
        raise CommandError(str(error)) from None


def _channels(given: Sequence[str]) -> str | list[str] | None:
    """Given once, it is split at commas. Repeated, each is one name, and may hold commas."""
    names = [name.strip() for name in given[0].split(",")] if len(given) == 1 else list(given)
    return "all" if names == ["all"] else names or None


async def _views(
    client: "Client", plot: Path | None, report: Path | None, tables: Sequence[str] | None
) -> "list[Output]":
    from service.cli import saving

    wanted = saving.wanted(await client.analysis(_COMPARE), plot, report, tables)
    return [one.named("comparison", among_many=False) for one in wanted]


async def _run(
    client: "Client",
    path: str,
    request: "Json",
    files: Sequence[Path] = (),
    options: dict[str, str] | None = None,
    manifest: Path | None = None,
) -> "Json":
    from service.cli.batch import ProgressBars
    from service.cli.client import JobRequest

    title = f"{len(files)} files" if files else _COMPARE
    with ProgressBars(1) as bars, bars.job(title) as watcher:
        submission = JobRequest(path, request, files, options or {}, watcher)
        submission.manifest = manifest
        return await client.run(submission, poll_s=30 if bars.disable else 1)


async def _rows(client: "Client", finished: "Json", paths: Sequence[Path]) -> "list[Json]":
    from service.local.folders import with_paths

    return with_paths((await client.get(finished["links"]["rows"])).json()["items"], paths)


def _account_for(finished: "Json", rows: "Sequence[Json]") -> ExitCode:
    """Say on standard error which rows failed, and how many should not be quoted."""
    from service.cli.session import complain

    failed = [row for row in rows if row["status"] != "succeeded"]
    for row in failed[:_MOST_COMPLAINTS]:
        place = row.get("file") or (row["file_number"] and f"file {row['file_number']}")
        where = ", ".join(filter(None, [place, row["channel"]])) or "manifest"
        complain(f"{where}: {row['error'] or row['status']}")
    summary = f"{finished['id']}: {len(rows) - len(failed)} of {len(rows)} rows succeeded."
    codes = Counter(
        one["code"] for row in rows for one in row["warnings"] if one["severity"] == "serious"
    )
    if codes:
        summary += f" Serious warnings: {', '.join(f'{n} {code}' for code, n in codes.items())}."
    typer.echo(summary, err=True)
    return ExitCode.FAILED if failed else ExitCode.SUCCEEDED


def _give_table(rows: "Sequence[Json]", out: Path | None, *, to_print: bool) -> None:
    from service.analyses.studies.rows import records_as_table
    from service.cli import saving
    from service.exports.study_tables import TABLE_FILES

    table = records_as_table(rows)
    if out:
        saving.write(out, TABLE_FILES[out.suffix.lower()](table))
    if to_print:
        typer.echo(TABLE_FILES[".csv"](table), nl=False)


async def _compare(
    client: "Client", request: "Json", views: "Sequence[Output]", *, to_print: bool
) -> "Json":
    from service.cli import printing, saving
    from service.core.problems import explain

    job = await _run(client, f"/v1/{_COMPARE}", request)
    if job["status"] != "succeeded":
        why = explain(job["error"]) if job["error"] else "The comparison was cancelled."
        raise CommandError(why, ExitCode.FAILED)
    if to_print:
        printing.print_job(job)
    await saving.save(client, job, views)
    return job
