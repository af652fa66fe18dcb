"""Jobs and recordings as text, CSV and JSON. Nothing that a user wrote is read as markup."""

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
from service.cli.client import Json
from service.core.problems import explain

_PARTS = ("channels", "motor_units", "spectra")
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
    _print_warnings(job["warnings"])
    if job["error"]:
        print_heading("Error")
        typer.echo(textwrap.indent(explain(job["error"]), "  "))


def print_jobs(jobs: Sequence[Json]) -> None:
    rows = [["ID", "ANALYSIS", "STATUS", "CREATED", "WARNINGS", "LABELS"]]
    for job in jobs:
        created = _created(job)
        warnings = f"{len(job['warnings'])} ({_worst(job)})" if job["warnings"] else ""
        rows.append([job["id"], job["analysis"], _status(job), created, warnings, _labels(job)])
    print_columns(rows)


def print_recordings(recordings: Sequence[Json]) -> None:
    rows = [["ID", "FORMAT", "CREATED", "HOLDS", "NAME", "LABELS"]]
    for one in recordings:
        holds = [f"{len(one[part])} {part.replace('_', ' ')}" for part in _PARTS if one[part]]
        described = _created(one), ", ".join(holds), one.get("name") or "", _labels(one)
        rows.append([one["id"], one["format"], *described])
    print_columns(rows)


def print_recording(recording: Json) -> None:
    """Each channel, motor unit or spectrum is a line, without the columns that none of them has."""
    title = filter(None, [recording["format"], recording["id"], recording.get("name")])
    typer.secho("  ".join(title), bold=True)
    if recording.get("labels"):
        typer.echo(_labels(recording))
    for items in filter(None, map(recording.get, _PARTS)):
        names = [name for name in items[0] if any(item[name] is not None for item in items)]
        typer.echo()
        rows = [[_cell(item[name]) for name in names] for item in items]
        print_columns([[name.upper() for name in names], *rows], "  ")
    _print_warnings(recording["warnings"])


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _created(item: Json) -> str:
    return f"{datetime.fromisoformat(item['created_at']).astimezone():%Y-%m-%d %H:%M}"


def _print_warnings(warnings: Sequence[Json]) -> None:
    if warnings:
        print_heading("Warnings")
    for warning in warnings:
        severity = _severity(warning)
        typer.secho(f"  {warning['code']} ({severity})", fg=_COLOURS.get(severity))
        print_paragraph(warning["message"], "    ")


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
        "channel": [_channel(run.job) for run in runs],
    }
    return to_csv(table)


def _channel(job: Json) -> str | None:
    """The name of the channel that a job analysed, or of those that it pooled."""
    if job["status"] != "succeeded":
        return None
    resolved = job["provenance"]["resolved"]
    inputs = [resolved.get("signal"), *(resolved.get("trials") or [])]
    names = [one.get("channel") for one in inputs if isinstance(one, dict)]
    return ", ".join(dict.fromkeys(name for name in names if isinstance(name, str))) or None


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
    return " ".join(f"{name}={value}" for name, value in job.get("labels", {}).items())
