"""`beeler_reuter.step` for a vector of cells at once, in single precision, from tables."""

from typing import NamedTuple

from compute.arrays import FloatArray
from compute.cardiac.cells import beeler_reuter as plain
from compute.cardiac.cells.beeler_reuter import (
    CALCIUM_AT_REST,
    CALCIUM_PER_CHARGE,
    CALCIUM_UPTAKE,
    E_NA,
    E_S_AT_ONE_MOLAR,
    E_S_SLOPE,
    G_NA,
    G_NAC,
    G_S,
    MOLAR_PER_MICROMOLAR,
)
from compute.cardiac.vector.compiling import inlined
from compute.cardiac.vector.simd import WIDTH, Float32Array, Simd, load_rows, log, store_rows
from compute.cardiac.vector.tables import gate_columns, relax


class Columns(NamedTuple):
    """What depends on voltage alone, and is tabulated. See `gate_columns` for a gate's two."""

    m_steady: Simd
    m_share: Simd
    h_steady: Simd
    h_share: Simd
    j_steady: Simd
    j_share: Simd
    d_steady: Simd
    d_share: Simd
    f_steady: Simd
    f_share: Simd
    x1_steady: Simd
    x1_share: Simd
    i_k1: Simd
    open_i_x1: Simd


INITIAL = plain.State()[1:]
_STATES = len(INITIAL)


def columns(v: FloatArray, dt_ms: float) -> Columns:
    gates = (*plain.sodium_gates(v), *plain.slow_gates(v))
    pairs = [column for gate in gates for column in gate_columns(gate, dt_ms)]
    return Columns._make([*pairs, plain.inward_rectifier(v), plain.open_delayed_rectifier(v)])


@inlined
def advance(
    states: Float32Array,
    block: int,
    table: Float32Array,
    row: tuple[Simd, ...],
    v: Simd,
    dt_ms: float,
) -> Simd:
    """Advance one block's states in place, and return the ionic current that they carried."""
    start = block * _STATES * WIDTH
    s = plain.State(v, *load_rows(states, start, _STATES))
    at = Columns(*row)
    i_na = (G_NA * s.m * s.m * s.m * s.h * s.j + G_NAC) * (v - E_NA)
    slow_drive = v - E_S_AT_ONE_MOLAR + E_S_SLOPE * log(MOLAR_PER_MICROMOLAR * s.calcium)
    i_s = G_S * s.d * s.f * slow_drive
    calcium_rate = CALCIUM_UPTAKE * (CALCIUM_AT_REST - s.calcium) - CALCIUM_PER_CHARGE * i_s
    advanced = (
        s.calcium + dt_ms * calcium_rate,
        relax(s.m, at.m_steady, at.m_share),
        relax(s.h, at.h_steady, at.h_share),
        relax(s.j, at.j_steady, at.j_share),
        relax(s.d, at.d_steady, at.d_share),
        relax(s.f, at.f_steady, at.f_share),
        relax(s.x1, at.x1_steady, at.x1_share),
    )
    store_rows(states, start, advanced)
    return i_na + i_s + s.x1 * at.open_i_x1 + at.i_k1
