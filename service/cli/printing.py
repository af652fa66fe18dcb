"""Jobs as text, CSV and JSON. All of it is plain: nothing that a user wrote is read as markup."""

import json
import shutil
import sys
import textwrap
from collections.abc import Sequence
from datetime import datetime
from itertools import zip_longest
from typing import Any

import typer

from compute.notices import worst
from service.cli.batch import Run
from service.cli.client import Json, explain

_COLOURS = {"serious": "red", "caution": "yellow"}


def print_json(content: Any) -> None:
    typer.echo(json.dumps(content, indent=2 if sys.stdout.isatty() else None))


def print_columns(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    for row in rows:
        typer.echo(indent + "  ".join(map(str.ljust, row, widths)).rstrip())


def print_paragraph(text: str, indent: str = "") -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    typer.echo(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent))


def print_heading(text: str) -> None:
    typer.secho(f"\n{text}", bold=True)


def print_job(job: Json) -> None:
    typer.secho(f"{job['analysis']}  {job['id']}  {_status(job)}", bold=True)
    if job["labels"]:
        typer.echo(_labels(job))
    if job["findings"]:
        typer.echo()
        print_columns([_finding(finding) for finding in job["findings"]], "  ")
    if job["warnings"]:
        print_heading("Warnings")
    for warning in job["warnings"]:
        severity = _severity(warning)
        typer.secho(f"  {warning['code']} ({severity})", fg=_COLOURS.get(severity))
        print_paragraph(warning["message"], "    ")
    if job["error"]:
        print_heading("Error")
        typer.echo(textwrap.indent(explain(job["error"]), "  "))


def print_jobs(jobs: Sequence[Json]) -> None:
    rows = [["ID", "ANALYSIS", "STATUS", "CREATED", "WARNINGS", "LABELS"]]
    for job in jobs:
        created = f"{datetime.fromisoformat(job['created_at']).astimezone():%Y-%m-%d %H:%M}"
        warnings = f"{len(job['warnings'])} ({_worst(job)})" if job["warnings"] else ""
        rows.append([job["id"], job["analysis"], _status(job), created, warnings, _labels(job)])
    print_columns(rows)


def print_csv(runs: Sequence[Run]) -> None:
    typer.echo(as_csv(runs).encode(errors="replace"), nl=False)


def as_csv(runs: Sequence[Run]) -> str:
    """A row for each run, and a column for each finding that any of them has."""
    from service.exports.tables import to_csv

    figures = [_figures(run.job) for run in runs]
    names = dict.fromkeys(name for row in figures for name in row)
    table: dict[str, list[Any]] = {
        "file": [run.file for run in runs],
        "job_id": [run.job["id"] for run in runs],
        "status": [run.job["status"] for run in runs],
        **{name: [row.get(name) for row in figures] for name in names},
        "warnings": [sorted({one["code"] for one in run.job["warnings"]}) for run in runs],
        "error": [run.error and run.error.replace("\n", " ") for run in runs],
        "worst_severity": [_worst(run.job) for run in runs],
    }
    return to_csv(table)


def _severity(warning: Json) -> str:
    """An older server gives none."""
    return str(warning.get("severity", "caution"))


def _worst(job: Json) -> str | None:
    return worst(map(_severity, job["warnings"]))


def _figures(job: Json) -> Json:
    figures = {}
    for finding in job["findings"]:
        name = finding["name"]
        figures[name] = finding["text"] if finding["value"] is None else finding["value"]
        if finding["low"] is not None or finding["high"] is not None:
            figures |= {f"{name}_low": finding["low"], f"{name}_high": finding["high"]}
    return figures


def _finding(fields: Json) -> list[str]:
    from api_schemas.common import Finding
    from service.exports.report import as_printed

    finding = Finding.model_validate(fields)
    value, interval = as_printed(finding)
    shown = "undetermined" if value is None else f"{value} {finding.unit or ''}"
    return [finding.label, shown + (f"  (95% interval {interval})" if interval else "")]


def _status(job: Json) -> str:
    return f"running {job['progress']:.0%}" if job["status"] == "running" else str(job["status"])


def _labels(job: Json) -> str:
    return " ".join(f"{name}={value}" for name, value in job["labels"].items())
