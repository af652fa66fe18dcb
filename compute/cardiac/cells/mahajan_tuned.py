"""`mahajan.step` for sixteen cells at once, in single precision, from tables.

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
    CA_OUT,
    CURRENT_PER_FLUX,
    E_K,
    F_OVER_RT,
    K1_BA,
    K1_CA,
    K2_BA,
    K2_CA,
    K_IN,
    K_OUT,
    KS_NA_PERMEABILITY,
    NA_OUT,
    R1,
    R2,
    S1_BA,
    S1_CA,
    S2_BA,
    S2_CA,
)
from compute.cardiac.vector.compiling import inlined
from compute.cardiac.vector.lanes import WIDTH, Lanes, Singles, load_rows, log, maximum, store_rows
from compute.cardiac.vector.tables import gate_columns, relax


class Gates(NamedTuple):
    m: Lanes
    h: Lanes
    j: Lanes
    xr: Lanes
    xs1: Lanes
    xs2: Lanes
    x_slow: Lanes
    y_slow: Lanes
    x_fast: Lanes
    y_fast: Lanes


class Channel(NamedTuple):
    p_open: Lanes
    c1: Lanes
    i1_ca: Lanes
    i2_ca: Lanes
    i1_ba: Lanes
    i2_ba: Lanes


class Ions(NamedTuple):
    calcium: Lanes
    ca_submembrane: Lanes
    ca_dyad: Lanes
    ca_network: Lanes
    ca_junctional: Lanes
    release: Lanes
    troponin: Lanes
    troponin_submembrane: Lanes
    sodium_change: Lanes


class Columns(NamedTuple):
    m_steady: Lanes
    m_share: Lanes
    h_steady: Lanes
    h_share: Lanes
    j_steady: Lanes
    j_share: Lanes
    xr_steady: Lanes
    xr_share: Lanes
    xs_steady: Lanes
    xs1_share: Lanes
    xs2_share: Lanes
    x_steady: Lanes
    x_slow_share: Lanes
    x_fast_share: Lanes
    y_steady: Lanes
    y_slow_share: Lanes
    y_fast_share: Lanes
    i_k1: Lanes
    open_i_kr: Lanes
    saturated_pump: Lanes
    entering: Lanes
    leaving: Lanes
    efflux: Lanes
    influx: Lanes
    spark_gain: Lanes
    dyad_gain: Lanes
    alpha: Lanes
    k3: Lanes
    k4_ca: Lanes
    p_s: Lanes
    not_p_r: Lanes
    recovery_p_r: Lanes


def columns(v: FloatArray, dt_ms: float) -> Columns:
    kinetics = (
        *plain.sodium_gates(v),
        *plain.delayed_rectifier_gates(v),
        *plain.transient_outward_gates(v),
    )
    g = Gates._make(gate_columns(gate, dt_ms) for gate in kinetics)
    alpha, k3, p_r, p_s, recovery = plain.channel_kinetics(v)
    # Calcium cancels out of k4, and α / β = exp(V / 8).
    k4_ca = k3 * np.exp(v / 8) * (K1_CA / K2_CA) * (1 - p_s) / p_s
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
_SATURATION = 12.3**3 * CA_OUT + 0.0036 * NA_OUT**3
_SATURATION_PER_SODIUM = 1.3 + 0.0036 * NA_OUT**3 / 12.3**3 + CA_OUT
_SATURATION_PER_CALCIUM = (87.5**3 + 12.3**3 * CA_OUT / 0.0036 + NA_OUT**3) / 1000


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
def _advance_channel(c: Channel, ca_dyad: Lanes, at: Columns, dt_ms: float) -> Channel:
    """The Markov chain, as the net flow along each of its nine links."""
    c2 = 1 - ((c.p_open + c.c1) + (c.i1_ca + c.i2_ca) + (c.i1_ba + c.i2_ba))
    square = ca_dyad * ca_dyad
    f_ca = square * ca_dyad / (square * ca_dyad + 27)
    t_ca = 78.0329 * 6.09365**4 / (6.09365**4 + square * square) + 0.1
    tau_ca, tau_ba = at.recovery_p_r + t_ca * at.not_p_r, at.recovery_p_r + 450 * at.not_p_r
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
def _free_fraction(calcium: Lanes) -> Lanes:
    a, b, c, d = 7 + calcium, 0.6 + calcium, 0.3 + calcium, 13 + calcium
    a, b, c, d = a * a, b * b, c * c, d * d
    ab, cd = a * b, c * d
    bound = (24 * 7 * b + 47 * 0.6 * a) * cd + (15 * 0.3 * d + 42 * 13 * c) * ab
    return ab * cd / (ab * cd + bound)


@inlined
def _advance_ions(
    s: Ions, trigger: Lanes, influx: Lanes, sodium_current: Lanes, at: Columns, dt_ms: float
) -> Ions:
    square, network_square = s.calcium * s.calcium, s.ca_network * s.ca_network
    uptake = 0.4 * square / (square + 0.25)
    leak = 2.069e-5 * network_square * (16.667 * s.ca_network - s.calcium) / (network_square + 2500)
    diffusion = (s.ca_submembrane - s.calcium) * 0.25
    binding = 0.0327 * s.calcium * (70 - s.troponin) - 0.0196 * s.troponin
    binding_submembrane = (
        0.0327 * s.ca_submembrane * (70 - s.troponin_submembrane) - 0.0196 * s.troponin_submembrane
    )
    load = maximum(s.ca_junctional - 50, 0) + 10.3 * maximum(s.ca_junctional - 90, 0)
    releasable = s.ca_network * load * (1 / 90)
    stored = uptake - leak
    refilling = stored - s.release
    into_submembrane = 50 * (s.release - diffusion + influx) - binding_submembrane
    into_dyad = trigger * (at.dyad_gain * releasable + 9000) - 2 * (s.ca_dyad - s.ca_submembrane)
    sparks = trigger * at.spark_gain * releasable - s.release * (1 / 30 - refilling / s.ca_network)
    return Ions(
        s.calcium + dt_ms * _free_fraction(s.calcium) * (diffusion - stored - binding),
        s.ca_submembrane + dt_ms * _free_fraction(s.ca_submembrane) * into_submembrane,
        s.ca_dyad + dt_ms * into_dyad,
        s.ca_network + dt_ms * refilling,
        s.ca_junctional + dt_ms / 100 * (s.ca_network - s.ca_junctional),
        s.release + dt_ms * sparks,
        s.troponin + dt_ms * binding,
        s.troponin_submembrane + dt_ms * binding_submembrane,
        s.sodium_change - dt_ms / (1000 * CURRENT_PER_FLUX) * sodium_current,
    )


@inlined
def _potassium_current(g: Gates, s: Ions, v: Lanes, at: Columns) -> Lanes:
    cube = s.calcium * s.calcium * s.calcium
    g_ks = 0.1386 + 0.1386 * 0.8 * cube / (cube + 0.125)
    i_ks = g_ks * g.xs1 * g.xs2 * (v - _E_KS - _E_KS_PER_SODIUM * s.sodium_change)
    g_to = 0.04 * g.x_slow * (g.y_slow + 0.5 * at.y_steady) + 0.11 * g.x_fast * g.y_fast
    return at.i_k1 + g.xr * at.open_i_kr + i_ks + g_to * (v - E_K)


@inlined
def _exchanger_flux(sodium: Lanes, calcium: Lanes, at: Columns) -> Lanes:
    sodium_cubed, cube = sodium * sodium * sodium, calcium * calcium * calcium
    saturation = _SATURATION + _SATURATION_PER_SODIUM * sodium_cubed
    saturation = saturation + _SATURATION_PER_CALCIUM * calcium
    drive = at.entering * sodium_cubed - at.leaving * calcium
    return cube * drive / ((cube + 0.3**3) * saturation)


@inlined
def advance(states: Singles, block: int, row: tuple[Lanes, ...], v: Lanes, dt_ms: float) -> Lanes:
    """Advance one block's states in place, and return the ionic current that they carried."""
    gates_start = block * _STATES * WIDTH
    channel_start = gates_start + _GATES * WIDTH
    ions_start = channel_start + _CHANNEL * WIDTH
    at = Columns(*row)
    g = Gates(*load_rows(states, gates_start, _GATES))
    s = Ions(*load_rows(states, ions_start, _IONS))
    store_rows(states, gates_start, _advance_gates(g, at))

    sodium = _SODIUM + s.sodium_change
    i_na = 12 * g.m * g.m * g.m * g.h * g.j * (v + log(sodium * (1 / NA_OUT)) * (1 / F_OVER_RT))
    i_k = _potassium_current(g, s, v, at)
    i_nak = at.saturated_pump * sodium / (sodium + 12)
    j_naca = _exchanger_flux(sodium, s.ca_submembrane, at)
    pumped = i_nak + CURRENT_PER_FLUX * j_naca

    c = Channel(*load_rows(states, channel_start, _CHANNEL))
    store_rows(states, channel_start, _advance_channel(c, s.ca_dyad, at, dt_ms))
    open_flux = c.p_open * (at.efflux * s.ca_submembrane - at.influx)
    trigger, influx = maximum(open_flux, 0 - open_flux), j_naca - 182 * open_flux
    store_rows(states, ions_start, _advance_ions(s, trigger, influx, i_na + 3 * pumped, at, dt_ms))
    return i_na + i_k + pumped + 2 * CURRENT_PER_FLUX * 182 * open_flux
