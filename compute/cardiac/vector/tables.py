"""Tables of what depends on voltage alone, and their look-up for a vector of cells at once.

A row holds every column's straight line over one interval of voltage. Each cell's row is read
whole and the rows are then transposed, which is several times quicker than gathering columns.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from compute.arrays import FloatArray
from compute.cardiac.cells.kinetics import VOLTAGE_LIMIT_MV, Gate
from compute.cardiac.vector.compiling import inlined, intrinsic
from compute.cardiac.vector.simd import (
    FLOATS,
    INTEGERS,
    SIMD,
    WIDTH,
    Float32Array,
    Simd,
    address,
    aligned_zeros,
    all_set,
    maximum,
    minimum,
    shuffle,
    splat,
    vector_at,
)

ROWS_PER_MV = 4
"""A whole number, so that a rate that jumps at a whole voltage does so between two rows."""
_ROWS = round(2 * VOLTAGE_LIMIT_MV * ROWS_PER_MV) + 1
_SMALLEST_GATE = 1e-9
"""Far too small to carry a current, yet its cube is a normal number in single precision."""
_NEGLIGIBLE = 1e-18
"""The product of two numbers above this is still a normal number in single precision."""


def gate_columns(gate: Gate, dt_ms: float) -> tuple[FloatArray, FloatArray]:
    """A gate's steady state, and the share of the way there that it moves in one step.

    The steady state has a floor, or the gate would decay into slow subnormal numbers.
    """
    steady, rate = gate
    return np.maximum(steady, _SMALLEST_GATE), -np.expm1(-dt_ms * rate)


@inlined
def relax(value: Simd, steady: Simd, share: Simd) -> Simd:
    """The Rush-Larsen step, from a gate's two columns."""
    return value + share * (steady - value)


def tabulate(columns: Callable[[FloatArray], Sequence[FloatArray]]) -> Float32Array:
    """Each line passes through its interval's two Gauss points, so its error has no bias."""
    starts = np.arange(_ROWS) / ROWS_PER_MV - VOLTAGE_LIMIT_MV
    near, far = 0.5 - 12**-0.5, 0.5 + 12**-0.5
    first, second = (np.column_stack(columns(starts + at / ROWS_PER_MV)) for at in (near, far))
    slope = (second - first) / (far - near)
    lines = np.stack([first - near * slope, slope], axis=1)
    count = slope.shape[1]
    table = aligned_zeros(_ROWS, 2, count + -count % WIDTH)
    table[..., :count] = np.where(np.abs(lines) < _NEGLIGIBLE, 0, lines)
    return table


@inlined
def clamp(v: Simd) -> Simd:
    """The nearest voltage that has a row, even for NaN."""
    return minimum(maximum(v, -VOLTAGE_LIMIT_MV), VOLTAGE_LIMIT_MV)


@inlined
def row_position(v: Simd) -> Simd:
    return (clamp(v) + VOLTAGE_LIMIT_MV) * ROWS_PER_MV


def _transpose(builder: Any, rows: list[Any]) -> list[Any]:
    """Swap blocks of 1, 2, 4 and so on elements across the diagonal."""
    for size in (1 << bit for bit in range(WIDTH.bit_length() - 1)):
        low = [element + WIDTH - size if element & size else element for element in range(WIDTH)]
        high = [element + size for element in low]
        rows = [
            shuffle(builder, rows[row & ~size], rows[row | size], high if row & size else low)
            for row in range(WIDTH)
        ]
    return rows


def _line(builder: Any, start: Any, slope: Any, fraction: Any) -> Any:
    rise = builder.fmul(slope, fraction, flags=("contract",))
    return builder.fadd(start, rise, flags=("contract",))


def _split(builder: Any, position: Any, groups: int) -> tuple[Any, Any]:
    """Where in the table each cell's row starts, and how far along its interval the cell is."""
    rows = builder.fptosi(position, INTEGERS)
    fractions = builder.fsub(position, builder.sitofp(rows, FLOATS))
    return builder.mul(rows, ir.Constant(INTEGERS, [2 * groups * WIDTH] * WIDTH)), fractions


def _element(builder: Any, integers: Any, element: int) -> Any:
    return builder.zext(builder.extract_element(integers, ir.IntType(32)(element)), ir.IntType(64))


@intrinsic
def in_one_row(typing: Any, position: Any) -> Any:
    """Whether all elements share a row, as neighbours mostly do away from the wave's front."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = builder.fptosi(arguments[0], INTEGERS)
        first = shuffle(builder, rows, rows, [0] * WIDTH)
        return all_set(builder, builder.icmp_signed("==", rows, first))

    return types.boolean(SIMD), emit


@intrinsic
def look_up_one_row(typing: Any, table: Any, position: Any, count: Any) -> Any:
    """The same as `look_up` where `in_one_row` holds, with nothing to transpose."""
    groups = -(-count.literal_value // WIDTH)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offsets, fractions = _split(builder, arguments[1], groups)
        row = address(context, builder, table, arguments[0], _element(builder, offsets, 0))

        def entry(place: int) -> Any:
            return splat(builder, builder.load(builder.gep(row, [ir.IntType(64)(place)])))

        columns = [
            _line(builder, entry(column), entry(groups * WIDTH + column), fractions)
            for column in range(count.literal_value)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(SIMD, count.literal_value)(table, SIMD, count), emit


@intrinsic
def look_up(typing: Any, table: Any, position: Any, count: Any) -> Any:
    """The table's `count` columns at `row_position(v)`. `count` must be a constant."""
    groups = -(-count.literal_value // WIDTH)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offsets, fractions = _split(builder, arguments[1], groups)
        columns = []
        for group in range(groups):
            cells = []
            for element in range(WIDTH):
                row = address(
                    context, builder, table, arguments[0], _element(builder, offsets, element)
                )
                start = builder.load(vector_at(builder, row, group), align=4)
                slope = builder.load(vector_at(builder, row, groups + group), align=4)
                fraction = shuffle(builder, fractions, fractions, [element] * WIDTH)
                cells.append(_line(builder, start, slope, fraction))
            columns += _transpose(builder, cells)
        return context.make_tuple(builder, signature.return_type, columns[: count.literal_value])

    return types.UniTuple(SIMD, count.literal_value)(table, SIMD, count), emit


@intrinsic
def look_up_first(typing: Any, table: Any, position: Any, count: Any) -> Any:
    """The first of the table's `count` columns alone, for a voltage other than the cell's own."""
    groups = -(-count.literal_value // WIDTH)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offsets, fractions = _split(builder, arguments[1], groups)
        starts = slopes = ir.Constant(FLOATS, None)
        for element in range(WIDTH):
            place, offset = ir.IntType(32)(element), _element(builder, offsets, element)
            row = address(context, builder, table, arguments[0], offset)
            slope = builder.gep(row, [ir.IntType(64)(groups * WIDTH)])
            starts = builder.insert_element(starts, builder.load(row), place)
            slopes = builder.insert_element(slopes, builder.load(slope), place)
        return _line(builder, starts, slopes, fractions)

    return SIMD(table, SIMD, count), emit
