"""The private folder in which an upload lies until it is stored."""

import shutil
import tempfile
from pathlib import Path

from service import identity

_PREFIX = "myoserve-upload-"


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix=f"{_PREFIX}{identity.this_process()}-"))


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned() -> None:
    """Remove what a killed server left: raw files, whose headers may name a patient."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        if identity.is_gone(folder.name.removeprefix(_PREFIX)):
            remove(folder)
