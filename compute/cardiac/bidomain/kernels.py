"""The tuned kernels of a tissue step, which any number of threads share.

Cells are numbered along x, then y, then z, and are taken a vector to a block and many blocks
to a chunk. A thread claims the next chunk by a counter that runs on from step to step, so a
thread that is late or absent holds no one up, and the result does not depend on who did what.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from compute.arrays import FloatArray, IntArray
from compute.cardiac.vector import atomics
from compute.cardiac.vector.compiling import inlined, kernel
from compute.cardiac.vector.simd import (
    WIDTH,
    Float32Array,
    Simd,
    align_stack,
    all_equal,
    load,
    prefetch_rows,
    store_rows,
    where_flagged,
)
from compute.cardiac.vector.tables import clamp, in_one_row, look_up, look_up_one_row, row_position

BLOCKS_PER_CHUNK = 1024 // WIDTH
"""Enough work to outweigh claiming it, and little enough for the threads to finish together."""
_BLOCKS_AHEAD = 2
"""States are prefetched this far ahead, so that they arrive from memory before they are used."""
_SPINS_PER_YIELD = 8192
"""A waiting thread yields after this many reads of a counter: every few microseconds."""

# A cell's flags: which neighbours it has, and what acts on it.
LEFT, RIGHT, FRONT, BACK, BELOW, ABOVE, PRESSED, STIMULATED = (1 << bit for bit in range(8))

# The shared counters, each on a cache line of its own.
CLAIMED, RELEASED, FINISHED, STIMULATING, DIVERGED, CLOSED, COUNTERS = range(0, 7 * 16, 16)


class StepData(NamedTuple):
    """Everything that a step of the cells reads and writes."""

    voltages: Float32Array
    """Two copies of Vm, which steps read and write in turn, each with a margin at both ends."""
    states: Float32Array
    table: Float32Array
    flags: NDArray[np.uint8]
    counters: IntArray
    margin: int
    row: int
    plane: int
    chunks: int
    dt_ms: float
    coupling_per_ms: tuple[float, float, float]
    """Along z, y and x."""
    press_per_ms: float
    press_reversal_mv: float
    stimulus_mv_per_ms: float


@inlined
def _applied_current(data: StepData, cell: int, position: int, v: Simd, stimulus: float) -> Simd:
    """What the six neighbours, the pressure and the stimulus add to dVm/dt."""
    flags, voltages = data.flags, data.voltages
    along_z = where_flagged(flags, cell, BELOW, load(voltages, position - data.plane) - v)
    along_z = along_z + where_flagged(flags, cell, ABOVE, load(voltages, position + data.plane) - v)
    along_y = where_flagged(flags, cell, FRONT, load(voltages, position - data.row) - v)
    along_y = along_y + where_flagged(flags, cell, BACK, load(voltages, position + data.row) - v)
    along_x = where_flagged(flags, cell, LEFT, load(voltages, position - 1) - v)
    along_x = along_x + where_flagged(flags, cell, RIGHT, load(voltages, position + 1) - v)
    leak = where_flagged(flags, cell, PRESSED, data.press_per_ms * (data.press_reversal_mv - v))
    paced = where_flagged(flags, cell, STIMULATED, stimulus)
    z, y, x = data.coupling_per_ms
    return leak + paced + z * along_z + y * along_y + x * along_x


@inlined
def _claim(counters: IntArray, max_spins: int) -> int:
    """The number of the next chunk, or -1 if none is released within `max_spins` reads."""
    for spin in range(1, max_spins + 1):
        if spin % _SPINS_PER_YIELD == 0:
            if atomics.load(counters, CLOSED):
                break
            atomics.yield_thread()
        ticket: int = atomics.load(counters, CLAIMED)
        while ticket < atomics.load(counters, RELEASED):
            if atomics.compare_and_swap(counters, CLAIMED, ticket, ticket + 1):
                return ticket
            ticket = atomics.load(counters, CLAIMED)
    return -1


@cache
def worker(
    advance: Callable[..., Simd], states: int, columns: int
) -> Callable[[StepData, int], None]:
    """The kernel that works through released chunks, for one cell model's `advance`."""

    def work(data: StepData, max_spins: int) -> None:
        align_stack()
        length = data.voltages.shape[1]
        ticket = _claim(data.counters, max_spins)
        while ticket >= 0:
            step, first = ticket // data.chunks, ticket % data.chunks * BLOCKS_PER_CHUNK
            source = step % 2 * length + data.margin
            target = (step + 1) % 2 * length + data.margin
            stimulus = data.stimulus_mv_per_ms * data.counters[STIMULATING]
            for block in range(first, min(first + BLOCKS_PER_CHUNK, len(data.states))):
                cell = block * WIDTH
                v = load(data.voltages, source + cell)
                if not all_equal(v, clamp(v)):
                    data.counters[DIVERGED] = 1
                prefetch_rows(data.states, (block + _BLOCKS_AHEAD) * states * WIDTH, states)
                position = row_position(v)
                # A call in each branch lets the compiler fetch every column just as it is needed.
                if in_one_row(position):
                    row = look_up_one_row(data.table, position, columns)
                    ionic = advance(data.states, block, data.table, row, v, data.dt_ms)
                else:
                    row = look_up(data.table, position, columns)
                    ionic = advance(data.states, block, data.table, row, v, data.dt_ms)
                applied = _applied_current(data, cell, source + cell, v, stimulus)
                store_rows(data.voltages, target + cell, (v + data.dt_ms * (applied - ionic),))
            atomics.add(data.counters, FINISHED, 1)
            ticket = _claim(data.counters, max_spins)

    return kernel(work)


@kernel
def release(counters: IntArray, chunks: int, stimulating: bool) -> None:
    """Let the threads start on the next step."""
    counters[STIMULATING] = stimulating
    atomics.add(counters, RELEASED, chunks)


@kernel
def all_finished(counters: IntArray, max_spins: int) -> bool:
    """Whether every released chunk is done within `max_spins` reads."""
    for spin in range(1, max_spins + 1):
        if spin % _SPINS_PER_YIELD == 0:
            atomics.yield_thread()
        if atomics.load(counters, FINISHED) == counters[RELEASED]:
            return True
    return False


@kernel
def add_currents(
    vm: Float32Array,
    outflow: Float32Array,
    cells: IntArray,
    corrections: Float32Array,
    scale: float,
) -> None:
    """Add what Ve drives: in the top layer or in all of them, and in the listed cells."""
    top, factor = vm[vm.size - outflow.size :], np.float32(scale)
    for index in range(outflow.size):
        top[index] += factor * outflow[index]
    for index in range(cells.size):
        vm[cells[index]] -= factor * corrections[index]


@kernel
def note_crossings(
    before: Float32Array,
    after: Float32Array,
    level: float,
    step: int,
    waiting: IntArray,
    count: int,
    crossings: FloatArray,
) -> int:
    """Note when, in steps, Vm has just risen through `level`, and return how many cells still wait.

    Each of the first `count` rows of `waiting` holds a cell and its place in `crossings`. The row
    of a cell that has crossed is overwritten by the last, so a slab that has fired costs nothing.
    """
    threshold = np.float32(level)
    for row in range(count - 1, -1, -1):
        cell = np.uint64(waiting[row, 0])
        if after[cell] >= threshold > before[cell]:
            share = (threshold - before[cell]) / (after[cell] - before[cell])
            crossings[waiting[row, 1]] = step + share
            count -= 1
            waiting[row, 0], waiting[row, 1] = waiting[count, 0], waiting[count, 1]
    return count
