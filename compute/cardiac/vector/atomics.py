"""Counters in an int64 array that threads share, without the interpreter's lock."""

from typing import Any

from numba import types

from compute.cardiac.vector.compiling import intrinsic
from compute.cardiac.vector.lanes import address


@intrinsic
def read(typing: Any, counters: Any, position: Any) -> Any:
    """A counter's value. What its last writer wrote before it is visible afterwards."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(address(context, builder, counters, *arguments), "acquire", 8)

    return types.int64(counters, types.intp), emit


@intrinsic
def increase(typing: Any, counters: Any, position: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        counter = address(context, builder, counters, *arguments[:2])
        builder.atomic_rmw("add", counter, arguments[2], "acq_rel")

    return types.void(counters, types.intp, types.int64), emit


@intrinsic
def replace(typing: Any, counters: Any, position: Any, expected: Any, value: Any) -> Any:
    """Set a counter to `value` if it still holds `expected`, and say whether it did."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counter = address(context, builder, counters, *arguments[:2])
        outcome = builder.cmpxchg(counter, *arguments[2:], "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(counters, types.intp, types.int64, types.int64), emit
