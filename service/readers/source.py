"""One file as the readers see it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from api_schemas.reading import ReadOptions
from compute.notices import Notice
from service.readers.limits import Budget
from service.readers.text import Text, decode
from service.readers.workbook import is_workbook, sheet_as_text

_HEAD_BYTES = 65_536


@dataclass(eq=False)
class SourceFile:
    """An unpacked file. Its name may identify a patient: match by it, but never store it."""

    full_name: str
    """As uploaded, with the folders of its archive. It is never used as a path."""
    path: Path
    options: ReadOptions
    budget: Budget
    scratch: Path
    """A folder, shared by the upload's files, that is erased once they are read."""
    archived: bool = False
    among_unrelated: bool = False
    """Whether the other files may be anyone's, so that a companion is known by its name alone."""
    encoding_guessed: bool = False
    companions: Sequence["SourceFile"] = ()
    warnings: list[Notice] = field(default_factory=list)
    """Added to those of the recording."""
    cache: dict[str, Any] = field(default_factory=dict)
    """What a loader keeps between recognising the file and reading it."""

    @property
    def name(self) -> str:
        return re.split(r"[/\\]", self.full_name)[-1]

    @property
    def folder(self) -> str:
        return self.full_name.removesuffix(self.name)

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        with self.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @cached_property
    def text(self) -> Text:
        """The decoded text; a workbook's sheet as tab-separated lines; empty if binary."""
        if is_workbook(self.path):
            return sheet_as_text(self.path, self.options.sheet, self.budget, self.warnings)
        text, self.encoding_guessed = decode(self.path, self.head, self.options.encoding)
        return text

    def release(self) -> None:
        """Free what was loaded, once the file is read."""
        self.__dict__.pop("text", None)
        self.cache.clear()
