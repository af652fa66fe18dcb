"""Compiling kernels with Numba, once for each version of the source."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import extending

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives infinity and NaN survives, since that is how divergence shows. Kernels
# allocate nothing, so they go without reference counts, which threads would contend for. None
# is passed as a C callback, so the time to compile that wrapper is saved.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile an entry point, which runs without the interpreter's lock and is kept on disk.

    Numba notices a change only in the entry point's own file. The name it is kept under
    therefore carries a digest of every file that it could call into.
    """
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True, **_OPTIONS))
    except RuntimeError:  # No folder for the cache is writable.
        return cast(Function, numba.njit(function, nogil=True, **_OPTIONS))


def inlined(function: Function) -> Function:
    """Let kernels call a function, which is compiled into them."""
    return cast(Function, extending.register_jitable(forceinline=True, **_OPTIONS)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define an operation for kernels directly in LLVM's instructions."""
    return cast(Callable[..., Any], extending.intrinsic(prefer_literal=True)(definition))


@cache
def _source_digest() -> str:
    """Of all the simulation's source, so that a new or moved file cannot be left out."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if not path.is_relative_to(package / "measurement"):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
