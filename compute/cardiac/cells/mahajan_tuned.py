"""`mahajan.step` for a vector of cells at once, in single precision, from tables.

Two states are held differently, because single precision would lose them: sodium as its change
since the start, and the L-type channel's small open probability in place of c2, which is near 1.
Fractions are put over common denominators, since division is slow.
"""

import math
from typing import NamedTuple

import numpy as np

from compute.arrays import FloatArray
from compute.cardiac.cells import mahajan as plain
from compute.cardiac.cells.mahajan import (
    ACTIVATION_SLOPE,
    B_CD,
    B_MEM,
    B_SAR,
    B_SR,
    B_T,
    C_NACA,
    C_SR,
    C_UP,
    CA_OUT,
    CP_INACTIVATION,
    CP_RECOVERY,
    CURRENT_PER_FLUX,
    E_K,
    F_OVER_RT,
    G_CA,
    G_CA_DYAD,
    G_KS,
    G_LEAK,
    G_NA,
    G_TO_F,
    G_TO_S,
    K1_BA,
    K1_CA,
    K2_BA,
    K2_CA,
    K_CD,
    K_IN,
    K_J,
    K_MEM,
    K_OFF_T,
    K_ON_T,
    K_OUT,
    K_SAR,
    K_SR,
    KM_CAI,
    KM_CAO,
    KM_NAI,
    KM_NAO,
    KS_CA_GAIN,
    KS_CA_HALF,
    KS_NA_PERMEABILITY,
    NA_OUT,
    PUMP_KM_NAI,
    R1,
    R2,
    RELEASE_SLOPE,
    RELEASE_THRESHOLD,
    S1_BA,
    S1_CA,
    S2_BA,
    S2_CA,
    T_BA,
    T_CA,
    T_CA_FLOOR,
    TAU_A,
    TAU_D,
    TAU_R,
    TAU_S,
    V_UP,
    VI_OVER_VS,
    VI_OVER_VSR,
)
from compute.cardiac.vector.compiling import inlined
from compute.cardiac.vector.simd import (
    WIDTH,
    Float32Array,
    Simd,
    load_rows,
    log,
    maximum,
    store_rows,
)
from compute.cardiac.vector.tables import gate_columns, relax


class Gates(NamedTuple):
    m: Simd
    h: Simd
    j: Simd
    xr: Simd
    xs1: Simd
    xs2: Simd
    x_slow: Simd
    y_slow: Simd
    x_fast: Simd
    y_fast: Simd


class Channel(NamedTuple):
    p_open: Simd
    c1: Simd
    i1_ca: Simd
    i2_ca: Simd
    i1_ba: Simd
    i2_ba: Simd


class Ions(NamedTuple):
    calcium: Simd
    ca_submembrane: Simd
    ca_dyad: Simd
    ca_network: Simd
    ca_junctional: Simd
    release: Simd
    troponin: Simd
    troponin_submembrane: Simd
    sodium_change: Simd


class Columns(NamedTuple):
    """What depends on voltage alone, and is tabulated. See `gate_columns` for a gate's two."""

    m_steady: Simd
    m_share: Simd
    h_steady: Simd
    h_share: Simd
    j_steady: Simd
    j_share: Simd
    xr_steady: Simd
    xr_share: Simd
    xs_steady: Simd
    xs1_share: Simd
    xs2_share: Simd
    x_steady: Simd
    x_slow_share: Simd
    x_fast_share: Simd
    y_steady: Simd
    y_slow_share: Simd
    y_fast_share: Simd
    i_k1: Simd
    open_i_kr: Simd
    saturated_pump: Simd
    entering: Simd
    leaving: Simd
    efflux: Simd
    influx: Simd
    spark_gain: Simd
    dyad_gain: Simd
    alpha: Simd
    k3: Simd
    k4_ca: Simd
    p_s: Simd
    not_p_r: Simd
    recovery_p_r: Simd


def columns(v: FloatArray, dt_ms: float) -> Columns:
    kinetics = (
        *plain.sodium_gates(v),
        *plain.delayed_rectifier_gates(v),
        *plain.transient_outward_gates(v),
    )
    g = Gates._make(gate_columns(gate, dt_ms) for gate in kinetics)
    alpha, k3, p_r, p_s, recovery = plain.channel_kinetics(v)
    # Calcium cancels out of k4, and α / β = exp(V / slope).
    k4_ca = k3 * np.exp(v / ACTIVATION_SLOPE) * (K1_CA / K2_CA) * (1 - p_s) / p_s
    entering, leaving = plain.exchanger_weights(v)
    return Columns._make(
        [
            *(*g.m, *g.h, *g.j, *g.xr, *g.xs1, g.xs2[1]),
            *(*g.x_slow, g.x_fast[1], *g.y_slow, g.y_fast[1]),
            *(plain.inward_rectifier(v), plain.open_rapid_rectifier(v), plain.saturated_pump(v)),
            *(entering, leaving / 1000, *plain.channel_weights(v), *plain.release_gains(v)),
            *(alpha, k3, k4_ca, p_s, 1 - p_r, recovery * p_r),
        ]
    )


_START = plain.State()._asdict()
_START["p_open"] = 1 - _START["c2"] - sum(_START[name] for name in Channel._fields[1:])
_START["sodium_change"] = 0.0
INITIAL = tuple(_START[name] for name in Gates._fields + Channel._fields + Ions._fields)
_GATES, _CHANNEL, _IONS = len(Gates._fields), len(Channel._fields), len(Ions._fields)
_STATES = len(INITIAL)

_SODIUM = _START["sodium"]
_KS_INSIDE = K_IN + KS_NA_PERMEABILITY * _SODIUM
_E_KS = math.log((K_OUT + KS_NA_PERMEABILITY * NA_OUT) / _KS_INSIDE) / F_OVER_RT
_E_KS_PER_SODIUM = -KS_NA_PERMEABILITY / _KS_INSIDE / F_OVER_RT
"""Sodium is about 0.1% of what sets E_Ks, so the first term of the logarithm is enough."""
_SATURATION = KM_NAI**3 * CA_OUT + KM_CAI * NA_OUT**3
_SATURATION_PER_SODIUM = KM_CAO + KM_CAI * NA_OUT**3 / KM_NAI**3 + CA_OUT
_SATURATION_PER_CALCIUM = (KM_NAO**3 + KM_NAI**3 * CA_OUT / KM_CAI + NA_OUT**3) / 1000
"""The exchanger's denominator, gathered by powers of sodium and calcium."""


@inlined
def _advance_gates(g: Gates, at: Columns) -> Gates:
    return Gates(
        relax(g.m, at.m_steady, at.m_share),
        relax(g.h, at.h_steady, at.h_share),
        relax(g.j, at.j_steady, at.j_share),
        relax(g.xr, at.xr_steady, at.xr_share),
        relax(g.xs1, at.xs_steady, at.xs1_share),
        relax(g.xs2, at.xs_steady, at.xs2_share),
        relax(g.x_slow, at.x_steady, at.x_slow_share),
        relax(g.y_slow, at.y_steady, at.y_slow_share),
        relax(g.x_fast, at.x_steady, at.x_fast_share),
        relax(g.y_fast, at.y_steady, at.y_fast_share),
    )


@inlined
def _advance_channel(c: Channel, ca_dyad: Simd, at: Columns, dt_ms: float) -> Channel:
    """The Markov chain, as the net flow along each of its nine links."""
    c2 = 1 - ((c.p_open + c.c1) + (c.i1_ca + c.i2_ca) + (c.i1_ba + c.i2_ba))
    square = ca_dyad * ca_dyad
    f_ca = square * ca_dyad / (square * ca_dyad + CP_INACTIVATION**3)
    t_ca = T_CA * CP_RECOVERY**4 / (CP_RECOVERY**4 + square * square) + T_CA_FLOOR
    tau_ca, tau_ba = at.recovery_p_r + t_ca * at.not_p_r, at.recovery_p_r + T_BA * at.not_p_r
    opening = R1 * c.c1 - R2 * c.p_open
    c2_c1 = at.alpha * (c2 + c.c1) - c.c1
    c1_ca, c1_ba = K1_CA * f_ca * c.c1 - K2_CA * c.i1_ca, K1_BA * c.c1 - K2_BA * c.i1_ba
    open_ca = S1_CA * f_ca * c.p_open - S2_CA * c.i1_ca
    open_ba = S1_BA * c.p_open - S2_BA * c.i1_ba
    deeper_ca = at.k3 * c.i1_ca - at.k4_ca * c.i2_ca
    deeper_ba = at.k3 * c.i1_ba - (K1_BA / K2_BA) / (K1_CA / K2_CA) * at.k4_ca * c.i2_ba
    c2_ca = (at.p_s * (f_ca * c2 + c.i2_ca) - c.i2_ca) / tau_ca
    c2_ba = (at.p_s * (c2 + c.i2_ba) - c.i2_ba) / tau_ba
    return Channel(
        c.p_open + dt_ms * (opening - open_ca - open_ba),
        c.c1 + dt_ms * (c2_c1 - opening - c1_ca - c1_ba),
        c.i1_ca + dt_ms * (c1_ca + open_ca - deeper_ca),
        c.i2_ca + dt_ms * (deeper_ca + c2_ca),
        c.i1_ba + dt_ms * (c1_ba + open_ba - deeper_ba),
        c.i2_ba + dt_ms * (deeper_ba + c2_ba),
    )


@inlined
def _free_fraction(calcium: Simd) -> Simd:
    a, b, c, d = K_CD + calcium, K_SR + calcium, K_MEM + calcium, K_SAR + calcium
    a, b, c, d = a * a, b * b, c * c, d * d
    ab, cd = a * b, c * d
    bound = (B_CD * K_CD * b + B_SR * K_SR * a) * cd + (B_MEM * K_MEM * d + B_SAR * K_SAR * c) * ab
    return ab * cd / (ab * cd + bound)


@inlined
def _advance_ions(
    s: Ions, trigger: Simd, influx: Simd, sodium_current: Simd, at: Columns, dt_ms: float
) -> Ions:
    square, network_square = s.calcium * s.calcium, s.ca_network * s.ca_network
    uptake = V_UP * square / (square + C_UP**2)
    gradient = VI_OVER_VSR * s.ca_network - s.calcium
    leak = G_LEAK * network_square * gradient / (network_square + K_J**2)
    diffusion = (s.ca_submembrane - s.calcium) * (1 / TAU_D)
    binding = K_ON_T * s.calcium * (B_T - s.troponin) - K_OFF_T * s.troponin
    binding_submembrane = (
        K_ON_T * s.ca_submembrane * (B_T - s.troponin_submembrane)
        - K_OFF_T * s.troponin_submembrane
    )
    load = maximum(s.ca_junctional - RELEASE_THRESHOLD, 0)
    load = load + (RELEASE_SLOPE - 1) * maximum(s.ca_junctional - C_SR, 0)
    releasable = s.ca_network * load * (1 / C_SR)
    stored = uptake - leak
    refilling = stored - s.release
    into_submembrane = VI_OVER_VS * (s.release - diffusion + influx) - binding_submembrane
    out_of_dyad = (1 / TAU_S) * (s.ca_dyad - s.ca_submembrane)
    into_dyad = trigger * (at.dyad_gain * releasable + G_CA_DYAD) - out_of_dyad
    recruited = trigger * at.spark_gain * releasable
    sparks = recruited - s.release * (1 / TAU_R - refilling / s.ca_network)
    return Ions(
        s.calcium + dt_ms * _free_fraction(s.calcium) * (diffusion - stored - binding),
        s.ca_submembrane + dt_ms * _free_fraction(s.ca_submembrane) * into_submembrane,
        s.ca_dyad + dt_ms * into_dyad,
        s.ca_network + dt_ms * refilling,
        s.ca_junctional + dt_ms / TAU_A * (s.ca_network - s.ca_junctional),
        s.release + dt_ms * sparks,
        s.troponin + dt_ms * binding,
        s.troponin_submembrane + dt_ms * binding_submembrane,
        s.sodium_change - dt_ms / (1000 * CURRENT_PER_FLUX) * sodium_current,
    )


@inlined
def _potassium_current(g: Gates, s: Ions, v: Simd, at: Columns) -> Simd:
    cube = s.calcium * s.calcium * s.calcium
    g_ks = G_KS + G_KS * KS_CA_GAIN * cube / (cube + KS_CA_HALF**3)
    i_ks = g_ks * g.xs1 * g.xs2 * (v - _E_KS - _E_KS_PER_SODIUM * s.sodium_change)
    g_to = G_TO_S * g.x_slow * (g.y_slow + 0.5 * at.y_steady) + G_TO_F * g.x_fast * g.y_fast
    return at.i_k1 + g.xr * at.open_i_kr + i_ks + g_to * (v - E_K)


@inlined
def _exchanger_flux(sodium: Simd, calcium: Simd, at: Columns) -> Simd:
    sodium_cubed, cube = sodium * sodium * sodium, calcium * calcium * calcium
    saturation = _SATURATION + _SATURATION_PER_SODIUM * sodium_cubed
    saturation = saturation + _SATURATION_PER_CALCIUM * calcium
    drive = at.entering * sodium_cubed - at.leaving * calcium
    return cube * drive / ((cube + C_NACA**3) * saturation)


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
    channel_start = gates_start + _GATES * WIDTH
    ions_start = channel_start + _CHANNEL * WIDTH
    at = Columns(*row)
    g = Gates(*load_rows(states, gates_start, _GATES))
    s = Ions(*load_rows(states, ions_start, _IONS))
    store_rows(states, gates_start, _advance_gates(g, at))

    sodium = _SODIUM + s.sodium_change
    sodium_drive = v + log(sodium * (1 / NA_OUT)) * (1 / F_OVER_RT)
    i_na = G_NA * g.m * g.m * g.m * g.h * g.j * sodium_drive
    i_k = _potassium_current(g, s, v, at)
    i_nak = at.saturated_pump * sodium / (sodium + PUMP_KM_NAI)
    j_naca = _exchanger_flux(sodium, s.ca_submembrane, at)
    pumped = i_nak + CURRENT_PER_FLUX * j_naca

    c = Channel(*load_rows(states, channel_start, _CHANNEL))
    store_rows(states, channel_start, _advance_channel(c, s.ca_dyad, at, dt_ms))
    open_flux = c.p_open * (at.efflux * s.ca_submembrane - at.influx)
    trigger, influx = maximum(open_flux, 0 - open_flux), j_naca - G_CA * open_flux
    store_rows(states, ions_start, _advance_ions(s, trigger, influx, i_na + 3 * pumped, at, dt_ms))
    return i_na + i_k + pumped + 2 * CURRENT_PER_FLUX * G_CA * open_flux
