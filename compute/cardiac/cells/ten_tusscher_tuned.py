"""`ten_tusscher.step` for a vector of cells at once, in single precision, from tables.

A short step changes a slow state by less than single precision can add to a number near 1. So
sodium, potassium and the SR's calcium are held as their change since the start, and the slow
gates that rest open as the share that is closed. Fractions are put over common denominators,
since division is slow.
"""

import math
from typing import NamedTuple

from compute.arrays import FloatArray
from compute.cardiac.cells import ten_tusscher as plain
from compute.cardiac.cells.ten_tusscher import (
    B_C,
    B_SR,
    B_SS,
    CA_OUT,
    EC,
    FCASS_DEPTH,
    FCASS_HALF,
    FCASS_TAU_FLOOR,
    FCASS_TAU_RANGE,
    FLUX_PER_CURRENT,
    G_BCA,
    G_BNA,
    G_KR,
    G_KS,
    G_NA,
    G_PCA,
    G_TO,
    K1_PRIME,
    K2_PRIME,
    K3,
    K4,
    K_C,
    K_OUT,
    K_PCA,
    K_SR,
    K_SS,
    K_UP,
    KS_NA_PERMEABILITY,
    MAX_SR,
    MIN_SR,
    NA_OUT,
    PUMP_KM_NA,
    RT_OVER_F,
    V_C,
    V_LEAK,
    V_MAX_UP,
    V_REL,
    V_SR,
    V_SS,
    V_XFER,
)
from compute.cardiac.vector.compiling import inlined
from compute.cardiac.vector.simd import WIDTH, Float32Array, Simd, load_rows, log, store_rows
from compute.cardiac.vector.tables import gate_columns, look_up_first, relax, row_position


class Gates(NamedTuple):
    m: Simd
    h: Simd
    j: Simd
    xr1: Simd
    xr2: Simd
    xs: Simd
    r: Simd
    s: Simd
    d: Simd
    f_closed: Simd
    f2_closed: Simd


class Calcium(NamedTuple):
    calcium: Simd
    ca_sr_change: Simd
    ca_subspace: Simd
    release_ready_closed: Simd
    f_cass_closed: Simd


class Ions(NamedTuple):
    sodium_change: Simd
    potassium_change: Simd
    e_k_change: Simd
    """Follows from the last, and is kept so that the look-up of I_K1 need not wait for it."""


class Columns(NamedTuple):
    """What depends on voltage alone, and is tabulated. See `gate_columns` for a gate's two."""

    i_k1: Simd
    """For the initial E_K. It is looked up apart, at a voltage shifted by the change in E_K."""
    m_steady: Simd
    m_share: Simd
    h_steady: Simd
    h_share: Simd
    j_share: Simd
    xr1_steady: Simd
    xr1_share: Simd
    xr2_steady: Simd
    xr2_share: Simd
    xs_steady: Simd
    xs_share: Simd
    r_steady: Simd
    r_share: Simd
    s_steady: Simd
    s_share: Simd
    d_steady: Simd
    d_share: Simd
    f_steady: Simd
    f_share: Simd
    f2_steady: Simd
    f2_share: Simd
    g_pk: Simd
    saturated_pump: Simd
    entering: Simd
    leaving: Simd
    efflux: Simd
    influx: Simd


_START = plain.State()
_SODIUM, _POTASSIUM, _CA_SR = _START.sodium, _START.potassium, _START.ca_sr
_KS_INSIDE = _POTASSIUM + KS_NA_PERMEABILITY * _SODIUM
_E_NA = RT_OVER_F * math.log(NA_OUT / _SODIUM)
_E_K = RT_OVER_F * math.log(K_OUT / _POTASSIUM)
_E_KS = RT_OVER_F * math.log((K_OUT + KS_NA_PERMEABILITY * NA_OUT) / _KS_INSIDE)


def _initial(name: str) -> float:
    if name.endswith("_change"):
        return 0.0
    value = float(getattr(_START, name.removesuffix("_closed")))
    return 1 - value if name.endswith("_closed") else value


INITIAL = tuple(map(_initial, Gates._fields + Calcium._fields + Ions._fields))
_GATES, _CALCIUM, _IONS = len(Gates._fields), len(Calcium._fields), len(Ions._fields)
_STATES, _COLUMNS = len(INITIAL), len(Columns._fields)


def columns(v: FloatArray, dt_ms: float) -> Columns:
    d, *slow = plain.calcium_gates(v)
    kinetics = (
        *plain.sodium_gates(v),
        *plain.delayed_rectifier_gates(v),
        *plain.transient_outward_gates(v),
        d,
        *((1 - steady, rate) for steady, rate in slow),
    )
    g = Gates._make(gate_columns(gate, dt_ms) for gate in kinetics)
    return Columns._make(
        [
            plain.inward_rectifier(v - _E_K),
            *(*g.m, *g.h, g.j[1], *g.xr1, *g.xr2, *g.xs, *g.r, *g.s),
            *(*g.d, *g.f_closed, *g.f2_closed),
            *(plain.plateau_conductance(v), plain.saturated_pump(v)),
            *(*plain.exchanger_weights(v), *plain.channel_weights(v)),
        ]
    )


@inlined
def _advance_gates(g: Gates, at: Columns) -> Gates:
    return Gates(
        relax(g.m, at.m_steady, at.m_share),
        relax(g.h, at.h_steady, at.h_share),
        relax(g.j, at.h_steady, at.j_share),
        relax(g.xr1, at.xr1_steady, at.xr1_share),
        relax(g.xr2, at.xr2_steady, at.xr2_share),
        relax(g.xs, at.xs_steady, at.xs_share),
        relax(g.r, at.r_steady, at.r_share),
        relax(g.s, at.s_steady, at.s_share),
        relax(g.d, at.d_steady, at.d_share),
        relax(g.f_closed, at.f_steady, at.f_share),
        relax(g.f2_closed, at.f2_steady, at.f2_share),
    )


@inlined
def _nernst_fall(change: Simd, start: float) -> Simd:
    """RT/F ln(1 + change / start), by the series of artanh: to 0.004 mV for a factor of two."""
    ratio = change / (2 * start + change)
    square = ratio * ratio
    return ratio * (2 * RT_OVER_F + square * (2 / 3 * RT_OVER_F + square * (2 / 5 * RT_OVER_F)))


@inlined
def _free_fraction(calcium: Simd, sites: float, dissociation: float) -> Simd:
    square = (calcium + dissociation) * (calcium + dissociation)
    return square / (square + sites * dissociation)


@inlined
def _advance_subspace_gate(closed: Simd, subspace_square: Simd, dt_ms: float) -> Simd:
    """The Rush-Larsen step. With x = Δt / τ, which is small, 1 - exp(-x) is taken by its series."""
    bound = subspace_square * (1 / FCASS_HALF**2)
    scale = dt_ms / (FCASS_TAU_RANGE + FCASS_TAU_FLOOR + FCASS_TAU_FLOOR * bound)
    x = scale + scale * bound
    return closed + (1 + x * (x * (1 / 6) - 0.5)) * (FCASS_DEPTH * bound * scale - x * closed)


@inlined
def _advance_calcium(c: Calcium, i_cal: Simd, i_cytosol: Simd, dt_ms: float) -> Calcium:
    ca_sr, ready = _CA_SR + c.ca_sr_change, 1 - c.release_ready_closed
    square, subspace_square = c.calcium * c.calcium, c.ca_subspace * c.ca_subspace
    k_casr = MIN_SR + (MAX_SR - MIN_SR) * EC**2 / (ca_sr * ca_sr + EC**2)
    is_open = ready * subspace_square / (K3 / K1_PRIME * k_casr + subspace_square)
    release = V_REL * is_open * (ca_sr - c.ca_subspace)
    stored = V_MAX_UP * square / (square + K_UP**2) - V_LEAK * (ca_sr - c.calcium)
    transfer = V_XFER * (c.ca_subspace - c.calcium)
    into_cytosol = transfer - V_SR / V_C * stored - FLUX_PER_CURRENT / 2 * i_cytosol
    into_subspace = V_SR / V_SS * release - V_C / V_SS * (transfer + FLUX_PER_CURRENT / 2 * i_cal)
    closing = K2_PRIME * k_casr * c.ca_subspace * ready - K4 * c.release_ready_closed
    return Calcium(
        c.calcium + dt_ms * _free_fraction(c.calcium, B_C, K_C) * into_cytosol,
        c.ca_sr_change + dt_ms * _free_fraction(ca_sr, B_SR, K_SR) * (stored - release),
        c.ca_subspace + dt_ms * _free_fraction(c.ca_subspace, B_SS, K_SS) * into_subspace,
        c.release_ready_closed + dt_ms * closing,
        _advance_subspace_gate(c.f_cass_closed, subspace_square, dt_ms),
    )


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
    gates_start = block * _STATES * WIDTH
    calcium_start = gates_start + _GATES * WIDTH
    ions_start = calcium_start + _CALCIUM * WIDTH
    at = Columns(*row)
    g = Gates(*load_rows(states, gates_start, _GATES))
    c = Calcium(*load_rows(states, calcium_start, _CALCIUM))
    ions = Ions(*load_rows(states, ions_start, _IONS))
    shifted = v - ions.e_k_change
    i_k1 = look_up_first(table, row_position(shifted), _COLUMNS)
    store_rows(states, gates_start, _advance_gates(g, at))

    g_na = G_NA * g.m * g.m * g.m * g.h * g.j + G_BNA
    i_na = g_na * (v - _E_NA + _nernst_fall(ions.sodium_change, _SODIUM))
    ks_change = ions.potassium_change + KS_NA_PERMEABILITY * ions.sodium_change
    i_ks = G_KS * g.xs * g.xs * (v - _E_KS + _nernst_fall(ks_change, _KS_INSIDE))
    i_k = i_k1 + i_ks + (G_TO * g.r * g.s + G_KR * g.xr1 * g.xr2 + at.g_pk) * (shifted - _E_K)
    sodium = _SODIUM + ions.sodium_change
    i_nak = at.saturated_pump * sodium / (sodium + PUMP_KM_NA)
    i_naca = at.entering * sodium * sodium * sodium - at.leaving * c.calcium
    pumped, flux = i_nak + i_naca, dt_ms * FLUX_PER_CURRENT
    potassium_change = ions.potassium_change - flux * (i_k - 2 * i_nak)
    advanced = Ions(
        ions.sodium_change - flux * (i_na + 3 * pumped),
        potassium_change,
        0 - _nernst_fall(potassium_change, _POTASSIUM),
    )
    store_rows(states, ions_start, advanced)

    is_open = g.d * (1 - g.f_closed) * (1 - g.f2_closed) * (1 - c.f_cass_closed)
    i_cal = is_open * (at.efflux * c.ca_subspace - at.influx)
    i_ca = G_BCA * (v + RT_OVER_F / 2 * log(c.calcium * (1 / CA_OUT)))
    i_ca = i_ca + G_PCA * c.calcium / (c.calcium + K_PCA)
    store_rows(states, calcium_start, _advance_calcium(c, i_cal, i_ca - 2 * i_naca, dt_ms))
    return i_na + i_k + pumped + i_cal + i_ca
