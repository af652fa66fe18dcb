"""Limits that a worker process puts on itself."""

import sys
from contextlib import suppress


def forbid_core_dumps() -> None:
    """A crash in a compiled library must not write the recording in memory to the disk."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def cap_memory(most_bytes: int) -> None:
    """Have an oversized allocation raise MemoryError. A lower cap that is already set stays."""
    if sys.platform == "linux":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if soft == resource.RLIM_INFINITY or soft > most_bytes:
            with suppress(ValueError):
                resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, hard))
