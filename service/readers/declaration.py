"""How a file format, or a kind of plain table, is declared to the registry."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from api_schemas.reading import Holds
from service.readers.recording import Recording
from service.readers.source import SourceFile
from service.readers.tables import Table


@dataclass(frozen=True)
class Format:
    title: str
    """What messages call the format, as in "The file looks like <title>"."""
    recognises: Callable[[SourceFile], bool]
    """A quick look at the content. It is asked about files of every format."""
    read: Callable[[SourceFile], Recording]
    companions: Callable[[SourceFile, Sequence[SourceFile]], Sequence[SourceFile]] | None = None
    """Picks, from the other files, those that `read` will find in `source.companions`.

    It raises `UnreadableFileError`, naming the companion, if one is missing.
    """
    orphan: Callable[[SourceFile], str | None] | None = None
    """For a file that nothing reads: a message, if it seems to be a companion sent alone."""


@dataclass(frozen=True)
class TableKind:
    """What a plain table can hold besides signals. The option `holds` overrules `claims`."""

    holds: Holds
    claims: Callable[[Table], bool]
    read: Callable[[Table, SourceFile], Recording]
