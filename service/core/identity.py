"""What is running: the release, and a name by which a later process can tell this one is gone."""

import hashlib
import os
import socket
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import psutil

VERSION = version("myoserve")


@cache
def _place() -> str:
    """Differs between machines and between containers, whose process ids mean different things."""
    namespace = ""
    with suppress(OSError):
        namespace = str(Path("/proc/self/ns/pid").readlink())
    return hashlib.sha256(f"{socket.gethostname()} {namespace}".encode()).hexdigest()[:12]


def this_process() -> str:
    return f"{_place()}-{os.getpid()}"


def is_gone(name: str) -> bool:
    """Whether the process whose name starts `name` ran here and has certainly ended."""
    place, _, rest = name.partition("-")
    process_id = rest.partition("-")[0]
    if place != _place() or not process_id.isdecimal():
        return False
    try:
        return psutil.Process(int(process_id)).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)
