"""Counters in an int64 array that threads share, without the interpreter's lock."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from compute.cardiac.vector.compiling import intrinsic
from compute.cardiac.vector.simd import address


@intrinsic
def yield_thread(typing: Any) -> Any:
    """Let any other thread that wants this processor have it, without going to sleep."""
    name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return types.void(), emit


@intrinsic
def load(typing: Any, counters: Any, position: Any) -> Any:
    """A counter's value. What its last writer wrote before it is visible afterwards."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(address(context, builder, counters, *arguments), "acquire", 8)

    return types.int64(counters, types.intp), emit


@intrinsic
def add(typing: Any, counters: Any, position: Any, amount: Any) -> Any:
    """Add to a counter. What this thread wrote before is visible to whoever then loads it."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        counter = address(context, builder, counters, *arguments[:2])
        builder.atomic_rmw("add", counter, arguments[2], "acq_rel")

    return types.void(counters, types.intp, types.int64), emit


@intrinsic
def compare_and_swap(typing: Any, counters: Any, position: Any, expected: Any, value: Any) -> Any:
    """Set a counter to `value` if it still holds `expected`, and say whether it did."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counter = address(context, builder, counters, *arguments[:2])
        outcome = builder.cmpxchg(counter, *arguments[2:], "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counters, types.intp, types.int64, types.int64), emit
