"""SIMD vectors: several single-precision numbers that one instruction acts on at once.

Arithmetic on `Simd` is written as usual and becomes LLVM vector instructions, which LLVM maps
to what the processor has: one register of AVX-512 or AVX2, or two of NEON. Array positions
count elements from the array's start and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numpy.typing import NDArray

from compute.cardiac.vector.compiling import inlined, intrinsic

WIDTH = 16 if binding.get_host_cpu_features().get("avx512f") else 8
"""The numbers in a vector. With more than a register holds, a cell model runs out of registers."""
_CACHE_LINE = 16
"""In single-precision numbers."""
Simd: TypeAlias = Any
Float32Array = NDArray[np.float32]

FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class _SimdType(types.Type):  # type: ignore[misc]
    pass


SIMD = _SimdType("Simd")


class _SimdModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, FLOATS)


extending.register_model(_SimdType)(_SimdModel)


def aligned_zeros(*shape: int) -> Float32Array:
    """An array that starts on a cache line, so that no vector of it straddles two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + _CACHE_LINE, dtype=np.float32)
    start = -(spare.ctypes.data // spare.itemsize) % _CACHE_LINE
    return spare[start : start + size].reshape(shape)


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """Pick elements by number from two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.Constant(INTEGERS, order))


def splat(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, WIDTH), None)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return shuffle(builder, first, blank, [0] * WIDTH)


def all_set(builder: Any, truths: Any) -> Any:
    bits = builder.bitcast(truths, ir.IntType(WIDTH))
    return builder.icmp_unsigned("==", bits, bits.type(-1))


def address(context: Any, builder: Any, array_type: Any, array: Any, position: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [position])


def vector_at(builder: Any, start: Any, row: int = 0) -> Any:
    """A pointer to the vector that lies `row` vectors after the element pointer `start`."""
    vectors = builder.bitcast(start, ir.VectorType(start.type.pointee, WIDTH).as_pointer())
    return builder.gep(vectors, [ir.IntType(64)(row)])


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    return [
        value if kind == SIMD else splat(builder, context.cast(builder, value, kind, types.float32))
        for value, kind in zip(arguments, signature.args, strict=True)
    ]


def _define(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Give a function of two numbers its meaning where either is `Simd`."""

    def result_type(left: Any, right: Any) -> Any:
        return SIMD if SIMD in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, arguments))

    extending.type_callable(function)(lambda context: result_type)
    for pair in ((SIMD, SIMD), (SIMD, types.Number), (types.Number, SIMD)):
        extending.lower_builtin(function, *pair)(lower)


def maximum(left: Simd, right: Simd) -> Simd:
    """The larger in each element; `right` where `left` is NaN."""
    return np.fmax(left, right)


def minimum(left: Simd, right: Simd) -> Simd:
    """The smaller in each element; `right` where `left` is NaN."""
    return np.fmin(left, right)


_FUSED = ("contract",)
_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(maximum, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
_define(minimum, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def align_stack(typing: Any) -> Any:
    """Have the calling kernel keep its temporary vectors on whole cache lines."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("nounwind")  # llvmlite omits an otherwise empty set.
        builder.function.attributes.alignstack = 4 * _CACHE_LINE

    return types.void(), emit


@intrinsic
def load(typing: Any, array: Any, position: Any) -> Any:
    """The `WIDTH` elements from `position` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, array, *arguments)
        return builder.load(vector_at(builder, start), align=4)

    return SIMD(array, types.intp), emit


@intrinsic
def load_rows(typing: Any, array: Any, position: Any, count: Any) -> Any:
    """A tuple of `count` successive vectors. `count` must be a constant."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, array, *arguments[:2])
        rows = range(count.literal_value)
        values = [builder.load(vector_at(builder, start, row), align=4) for row in rows]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(SIMD, count.literal_value)(array, types.intp, count), emit


@intrinsic
def store_rows(typing: Any, array: Any, position: Any, rows: Any) -> Any:
    """Write a tuple of vectors, one after another."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = address(context, builder, array, *arguments[:2])
        for row in range(len(rows)):
            value = builder.extract_value(arguments[2], row)
            builder.store(value, vector_at(builder, start, row), align=4)

    return types.void(array, types.intp, rows), emit


@intrinsic
def prefetch_rows(typing: Any, array: Any, position: Any, count: Any) -> Any:
    """Start fetching `count` vectors from memory. They may lie beyond the array's end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = address(context, builder, array, *arguments[:2])
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, nearest_cache, as_data = word(0), word(3), word(1)
        for row in range(0, count.literal_value, _CACHE_LINE // WIDTH):
            line = builder.bitcast(vector_at(builder, start, row), pointer)
            builder.call(prefetch, [line, for_reading, nearest_cache, as_data])

    return types.void(array, types.intp, count), emit


@intrinsic
def where_flagged(typing: Any, flags: Any, position: Any, bit: Any, value: Any) -> Any:
    """`value` in the elements whose byte of `flags` has `bit` set, and zero in the others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address(context, builder, flags, *arguments[:2])
        held = builder.zext(builder.load(vector_at(builder, start), align=1), INTEGERS)
        bits = splat(builder, builder.zext(arguments[2], INTEGERS.element))
        is_set = builder.icmp_unsigned("==", builder.and_(held, bits), bits)
        elements = _operands(context, builder, types.void(value), arguments[3:])[0]
        return builder.select(is_set, elements, ir.Constant(FLOATS, None))

    return SIMD(flags, types.intp, types.uint8, value), emit


@intrinsic
def all_equal(typing: Any, left: Any, right: Any) -> Any:
    """Whether every element is the same in both. NaN equals nothing."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return all_set(builder, builder.fcmp_ordered("==", *arguments))

    return types.boolean(SIMD, SIMD), emit


@intrinsic
def _split(typing: Any, value: Any) -> Any:
    """The e and m of value = m 2^e, with m between √½ and √2, read from the number's bits."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mantissa_bits = ir.Constant(INTEGERS, [23] * WIDTH)
        root_half = ir.Constant(INTEGERS, [int(np.float32(0.5**0.5).view(np.int32))] * WIDTH)
        bits = builder.bitcast(arguments[0], INTEGERS)
        exponent = builder.ashr(builder.sub(bits, root_half), mantissa_bits)
        mantissa = builder.sub(bits, builder.shl(exponent, mantissa_bits))
        parts = [builder.sitofp(exponent, FLOATS), builder.bitcast(mantissa, FLOATS)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(SIMD, 2)(SIMD), emit


@inlined
def log(value: Simd) -> Simd:
    """The natural logarithm of positive numbers: ln m = 2 artanh((m - 1) / (m + 1)), by series."""
    exponent, mantissa = _split(value)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7)))
    return exponent * 0.6931471805599453 + ratio * series
