"""`beeler_reuter.step` for sixteen cells at once, in single precision, from tables."""

from typing import NamedTuple

from compute.arrays import FloatArray
from compute.cardiac.cells import beeler_reuter as plain
from compute.cardiac.vector.compiling import inlined
from compute.cardiac.vector.lanes import WIDTH, Lanes, Singles, load_rows, log, store_rows
from compute.cardiac.vector.tables import gate_columns, relax


class Columns(NamedTuple):
    m_steady: Lanes
    m_share: Lanes
    h_steady: Lanes
    h_share: Lanes
    j_steady: Lanes
    j_share: Lanes
    d_steady: Lanes
    d_share: Lanes
    f_steady: Lanes
    f_share: Lanes
    x1_steady: Lanes
    x1_share: Lanes
    i_k1: Lanes
    open_i_x1: Lanes


INITIAL = plain.State()[1:]
_STATES = len(INITIAL)


def columns(v: FloatArray, dt_ms: float) -> Columns:
    gates = (*plain.sodium_gates(v), *plain.slow_gates(v))
    pairs = [column for gate in gates for column in gate_columns(gate, dt_ms)]
    return Columns._make([*pairs, plain.inward_rectifier(v), plain.open_delayed_rectifier(v)])


@inlined
def advance(states: Singles, block: int, row: tuple[Lanes, ...], v: Lanes, dt_ms: float) -> Lanes:
    """Advance one block's states in place, and return the ionic current that they carried."""
    start = block * _STATES * WIDTH
    s = plain.State(v, *load_rows(states, start, _STATES))
    at = Columns(*row)
    i_na = (4 * s.m * s.m * s.m * s.h * s.j + 0.003) * (v - 50)
    i_s = 0.09 * s.d * s.f * (v + 82.3 + 13.0287 * log(1e-6 * s.calcium))
    advanced = (
        s.calcium + dt_ms * (0.07 * (0.1 - s.calcium) - 0.1 * i_s),
        relax(s.m, at.m_steady, at.m_share),
        relax(s.h, at.h_steady, at.h_share),
        relax(s.j, at.j_steady, at.j_share),
        relax(s.d, at.d_steady, at.d_share),
        relax(s.f, at.f_steady, at.f_share),
        relax(s.x1, at.x1_steady, at.x1_share),
    )
    store_rows(states, start, advanced)
    return i_na + i_s + s.x1 * at.open_i_x1 + at.i_k1
