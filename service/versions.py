"""The versions of myoserve and of the packages that its numbers depend on."""

import platform
from functools import cache
from importlib.metadata import version

VERSION = version("myoserve")


@cache
def package_versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"myoserve": VERSION, "python": platform.python_version(), **packages}
