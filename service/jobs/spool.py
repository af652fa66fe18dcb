"""The private folder in which an upload lies until it is stored."""

import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from service.core import identity

_PREFIX = "myoserve-upload-"
_LONGEST_UPLOAD_S = 3600


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix=f"{_PREFIX}{identity.this_process()}-"))


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def remove_abandoned() -> None:
    """Remove what a killed server left: raw files, whose headers may name a patient.

    This runs before the first upload, so a folder in this process's name is a predecessor's.
    """
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        owner = folder.name.removeprefix(_PREFIX)
        with suppress(OSError):
            stale = time.time() - folder.stat().st_mtime > _LONGEST_UPLOAD_S
            if stale or identity.is_gone(owner) or owner.startswith(f"{identity.this_process()}-"):
                remove(folder)
