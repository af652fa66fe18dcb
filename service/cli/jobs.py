"""The commands that list, show, cancel and delete jobs."""

from typing import TYPE_CHECKING, Annotated

import typer

from service.cli.options import AsJson, Key, Plot, Report, Tables, Url, passed_on

if TYPE_CHECKING:
    from service.cli.client import Client

commands = typer.Typer(help="List, show, cancel and delete jobs. With no command, list them.")


@commands.callback(invoke_without_command=True)
@commands.command("list")
def list_jobs(
    context: typer.Context,
    status: Annotated[
        str | None, typer.Option(help="queued, running, succeeded, failed or cancelled.")
    ] = None,
    analysis: Annotated[str | None, typer.Option(metavar="FAMILY/ANALYSIS")] = None,
    label: Annotated[list[str] | None, typer.Option(metavar="NAME[=VALUE]")] = None,
    limit: Annotated[int, typer.Option(min=1, help="How many to list.")] = 20,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """List jobs, newest first."""
    if passed_on(context):
        return
    from service.cli import printing, session

    async def work(client: "Client") -> None:
        jobs = await client.jobs(limit, status=status, analysis=analysis, label=label)
        (printing.print_json if as_json else printing.print_jobs)(jobs)

    session.perform(work, url, key)


@commands.command()
def show(
    job_id: str,
    plot: Plot = None,
    report: Report = None,
    tables: Tables = None,
    as_json: AsJson = False,
    url: Url = None,
    key: Key = None,
) -> None:
    """Show a job's findings and warnings, and save its plot, report or tables."""
    from service.cli import printing, saving, session

    async def work(client: "Client") -> None:
        job = await client.job(job_id)
        outputs = saving.wanted(await client.analysis(job["analysis"]), plot, report, tables)
        (printing.print_json if as_json else printing.print_job)(job)
        await saving.save(client, job, [one.named(job_id, among_many=False) for one in outputs])

    session.perform(work, url, key)


@commands.command()
def cancel(job_ids: list[str], url: Url = None, key: Key = None) -> None:
    """Stop queued or running jobs."""
    from service.cli import session

    session.for_each(job_ids, lambda client, one: client.cancel(one), "Cancelled", url, key)


@commands.command()
def delete(job_ids: list[str], url: Url = None, key: Key = None) -> None:
    """Erase jobs with their requests and results, stopping any that run. Recordings stay."""
    from service.cli import session

    session.for_each(job_ids, lambda client, one: client.delete("jobs", one), "Deleted", url, key)
