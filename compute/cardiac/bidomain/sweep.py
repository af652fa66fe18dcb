"""The tuned kernels of a tissue step, which any number of threads share.

Cells are numbered along x, then y, then z, and are taken sixteen to a block and several blocks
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
from compute.cardiac.vector.lanes import (
    WIDTH,
    Lanes,
    Singles,
    align_stack,
    all_equal,
    load,
    prefetch_rows,
    store_rows,
    where_flagged,
)
from compute.cardiac.vector.tables import clamp, in_one_row, look_up, look_up_one_row, row_position

BLOCKS_PER_CHUNK = 64
_BLOCKS_AHEAD = 2
_LOOKS_PER_TURN = 8192

# A cell's flags: which neighbours it has, and what acts on it.
LEFT, RIGHT, FRONT, BACK, BELOW, ABOVE, PRESSED, STIMULATED = (1 << bit for bit in range(8))

# The shared counters, each on a cache line of its own.
CLAIMED, RELEASED, FINISHED, STIMULATING, DIVERGED, CLOSED, COUNTERS = range(0, 7 * 16, 16)


class Sweep(NamedTuple):
    """Everything that a step of the cells reads and writes."""

    voltages: Singles
    """Two copies of Vm, which steps read and write in turn, each with a margin at both ends."""
    states: Singles
    table: Singles
    flags: NDArray[np.uint8]
    counters: IntArray
    margin: int
    row: int
    plane: int
    chunks: int
    dt_ms: float
    coupling_per_ms: float
    press_per_ms: float
    press_reversal_mv: float
    stimulus_mv_per_ms: float


@inlined
def _applied_current(sweep: Sweep, cell: int, position: int, v: Lanes, stimulus: float) -> Lanes:
    """What the six neighbours, the pressure and the stimulus add to dVm/dt."""
    flags, voltages = sweep.flags, sweep.voltages
    differences = (
        where_flagged(flags, cell, LEFT, load(voltages, position - 1) - v)
        + where_flagged(flags, cell, RIGHT, load(voltages, position + 1) - v)
        + where_flagged(flags, cell, FRONT, load(voltages, position - sweep.row) - v)
        + where_flagged(flags, cell, BACK, load(voltages, position + sweep.row) - v)
        + where_flagged(flags, cell, BELOW, load(voltages, position - sweep.plane) - v)
        + where_flagged(flags, cell, ABOVE, load(voltages, position + sweep.plane) - v)
    )
    leak = where_flagged(flags, cell, PRESSED, sweep.press_per_ms * (sweep.press_reversal_mv - v))
    paced = where_flagged(flags, cell, STIMULATED, stimulus)
    return sweep.coupling_per_ms * differences + leak + paced


@inlined
def _claim(counters: IntArray, patience: int) -> int:
    """The number of the next chunk, or -1 if none is released within `patience` looks."""
    for look in range(1, patience + 1):
        if look % _LOOKS_PER_TURN == 0:
            if atomics.read(counters, CLOSED):
                break
            atomics.give_way()
        ticket: int = atomics.read(counters, CLAIMED)
        while ticket < atomics.read(counters, RELEASED):
            if atomics.replace(counters, CLAIMED, ticket, ticket + 1):
                return ticket
            ticket = atomics.read(counters, CLAIMED)
    return -1


@cache
def worker(
    advance: Callable[..., Lanes], states: int, columns: int
) -> Callable[[Sweep, int], None]:
    """The kernel that works through released chunks, for one cell model's `advance`."""

    def work(sweep: Sweep, patience: int) -> None:
        align_stack()
        length = sweep.voltages.shape[1]
        ticket = _claim(sweep.counters, patience)
        while ticket >= 0:
            step, first = ticket // sweep.chunks, ticket % sweep.chunks * BLOCKS_PER_CHUNK
            source = step % 2 * length + sweep.margin
            target = (step + 1) % 2 * length + sweep.margin
            stimulus = sweep.stimulus_mv_per_ms * sweep.counters[STIMULATING]
            for block in range(first, min(first + BLOCKS_PER_CHUNK, len(sweep.states))):
                cell = block * WIDTH
                v = load(sweep.voltages, source + cell)
                if not all_equal(v, clamp(v)):
                    sweep.counters[DIVERGED] = 1
                prefetch_rows(sweep.states, (block + _BLOCKS_AHEAD) * states * WIDTH, states)
                position = row_position(v)
                # A call in each branch lets the compiler fetch every column just as it is needed.
                if in_one_row(position):
                    row = look_up_one_row(sweep.table, position, columns)
                    ionic = advance(sweep.states, block, row, v, sweep.dt_ms)
                else:
                    row = look_up(sweep.table, position, columns)
                    ionic = advance(sweep.states, block, row, v, sweep.dt_ms)
                applied = _applied_current(sweep, cell, source + cell, v, stimulus)
                store_rows(sweep.voltages, target + cell, (v + sweep.dt_ms * (applied - ionic),))
            atomics.increase(sweep.counters, FINISHED, 1)
            ticket = _claim(sweep.counters, patience)

    return kernel(work)


@kernel
def release(counters: IntArray, chunks: int, stimulating: bool) -> None:
    """Let the threads start on the next step."""
    counters[STIMULATING] = stimulating
    atomics.increase(counters, RELEASED, chunks)


@kernel
def all_finished(counters: IntArray, patience: int) -> bool:
    """Whether every released chunk is done within `patience` looks."""
    for look in range(1, patience + 1):
        if look % _LOOKS_PER_TURN == 0:
            atomics.give_way()
        if atomics.read(counters, FINISHED) == counters[RELEASED]:
            return True
    return False


@kernel
def add_currents(
    vm: Singles, surface: Singles, cells: IntArray, corrections: Singles, scale: float
) -> None:
    """Add what the extracellular field drives: in the top layer, and in the listed cells."""
    top, factor = vm[vm.size - surface.size :], np.float32(scale)
    for index in range(surface.size):
        top[index] += factor * surface[index]
    for index in range(cells.size):
        vm[cells[index]] -= factor * corrections[index]


@kernel
def note_crossings(
    before: Singles, after: Singles, level: float, step: int, crossings: FloatArray
) -> None:
    """Where `crossings` is still NaN and Vm has just risen through `level`, note when, in steps.

    Its two rows are for the first layer of cells and the last.
    """
    threshold, plane = np.float32(level), crossings.shape[1]
    for row, start in enumerate((0, before.size - plane)):
        old, new, noted = before[start:], after[start:], crossings[row]
        for index in range(plane):
            if (old[index] < threshold) & (threshold <= new[index]) & np.isnan(noted[index]):
                noted[index] = step + (threshold - old[index]) / (new[index] - old[index])
