"""Saving a job's plot, report and tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from service.cli.assignments import split
from service.cli.client import Client, Json
from service.cli.exits import CommandError, ExitCode

_PLACEHOLDER = "{name}"


@dataclass(frozen=True)
class Output:
    view: str
    """Its path under the job's."""
    path: Path

    def named(self, name: str, *, among_many: bool) -> "Output":
        """`name` replaces the placeholder. With none, many files still need a path each."""
        path = self.path
        if _PLACEHOLDER in str(path):
            path = Path(str(path).replace(_PLACEHOLDER, name))
        elif among_many:
            path = path.parent / f"{path.stem}-{name}{path.suffix}"
        return Output(self.view, path)


def wanted(
    analysis: Json, plot: Path | None, report: Path | None, tables: Sequence[str] | None
) -> list[Output]:
    """What the options ask for, checked before any work is done."""
    outputs = [Output("report", report)] if report else []
    if plot:
        if plot.suffix.lower() not in (".png", ".svg"):
            raise CommandError(f"--plot takes a path that ends in .png or .svg; received {plot}.")
        outputs.append(Output(f"plot{plot.suffix.lower()}", plot))
    for name, path in (split(table, "--table") for table in tables or []):
        if name not in analysis["tables"]:
            choices = ", ".join(analysis["tables"])
            raise CommandError(f"There is no table {name!r}. The choices are {choices}.")
        outputs.append(Output(f"tables/{quote(name)}.csv", Path(path)))
    return outputs


def distinct_names(files: Sequence[Path]) -> list[str]:
    """Each file's name without its ending; numbered from 1 if any two are the same."""
    stems = [file.stem for file in files]
    if len({stem.casefold() for stem in stems}) == len(stems):
        return stems
    return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]


def refuse_overwriting(outputs: Sequence[Output], inputs: Sequence[Path]) -> None:
    taken = {file.resolve() for file in inputs}
    for output in outputs:
        if output.path.resolve() in taken:
            raise CommandError(f"{output.path} would overwrite an input or another output.")
        taken.add(output.path.resolve())


async def save(client: Client, job: Json, outputs: Sequence[Output]) -> None:
    for output in outputs:
        response = await client.get(f"{job['links']['self']}/{output.view}")
        write(output.path, response.content)


def write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        message = f"{path} cannot be written: {error.strerror}."
        raise CommandError(message, ExitCode.FAILED) from error
