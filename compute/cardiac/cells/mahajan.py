"""The rabbit ventricular cell of Mahajan et al. (2008), Biophys J 94:392, written plainly.

The constants are those of the model's curated CellML version. Voltages are in mV, times in ms,
currents in µA/cm², calcium in µM inside the cell, and other concentrations in mM.
"""

from typing import NamedTuple

import numpy as np

from compute.cardiac.cells.kinetics import (
    Gate,
    Value,
    bernoulli,
    from_rates,
    logistic,
    rush_larsen,
)

FARADAY = 96.4853415
F_OVER_RT = FARADAY / (8.314472 * 308)
NA_OUT, K_OUT, CA_OUT, K_IN = 136.0, 5.4, 1.8, 140.0
E_K = float(np.log(K_OUT / K_IN)) / F_OVER_RT
KS_NA_PERMEABILITY = 0.01833
CURRENT_PER_FLUX = 8.0
"""µA/cm² carried by one charge at a flux of 1 µM/ms."""

# The L-type channel's fixed rates. "ca" and "ba" are its calcium- and voltage-dependent paths.
R1, R2 = 0.3, 3.0
K1_CA, K2_CA, S1_CA = 0.024168, 1.03615e-4, 0.0182688
K1_BA, K2_BA, S1_BA = 0.00413, 0.00224, 0.00195
S2_CA = S1_CA * (R1 / R2) * (K2_CA / K1_CA)
S2_BA = S1_BA * (R1 / R2) * (K2_BA / K1_BA)


class State(NamedTuple):
    v: Value = -87.169816169406
    calcium: Value = 0.256752008084
    ca_submembrane: Value = 0.226941113355
    ca_dyad: Value = 1.716573130685
    ca_network: Value = 104.450004990523
    ca_junctional: Value = 97.505463697266
    release: Value = 0.006679257264
    troponin: Value = 22.171689894953
    troponin_submembrane: Value = 19.864701949854
    sodium: Value = 11.441712311614
    c1: Value = 1.8211252e-5
    c2: Value = 0.979322592773
    i1_ca: Value = 0.001208153482
    i2_ca: Value = 0.004173008466
    i1_ba: Value = 3.3616596e-5
    i2_ba: Value = 0.015242594688
    m: Value = 0.001075453357
    h: Value = 0.990691306716
    j: Value = 0.993888937283
    xr: Value = 0.007074239331
    xs1: Value = 0.048267587131
    xs2: Value = 0.105468807033
    x_slow: Value = 0.00364776906
    y_slow: Value = 0.174403618112
    x_fast: Value = 0.003643592594
    y_fast: Value = 0.993331326442


def sodium_gates(v: Value) -> tuple[Gate, Gate, Gate]:
    """m, h and j of I_Na. The rates of h and j change form at -40 mV."""
    below, above = v < -40, v >= -40
    m = from_rates(3.2 * bernoulli(-0.1 * (v + 47.13)), 0.08 * np.exp(-v / 11))
    h = from_rates(
        below * 0.135 * np.exp(-(v + 80) / 6.8),
        below * (3.56 * np.exp(0.079 * v) + 310000 * np.exp(0.35 * v))
        + above * logistic((v + 10.66) / 11.1) / 0.13,
    )
    j_opening = (-127140 * np.exp(0.2444 * v) - 3.474e-5 * np.exp(-0.04391 * v)) * (v + 37.78)
    j = from_rates(
        below * j_opening * logistic(-0.311 * (v + 79.23)),
        below * 0.1212 * np.exp(-0.01052 * v) * logistic(0.1378 * (v + 40.14))
        + above * 0.3 * np.exp(-2.535e-7 * v) * logistic(0.1 * (v + 32)),
    )
    return m, h, j


def delayed_rectifier_gates(v: Value) -> tuple[Gate, Gate, Gate]:
    """xr of I_Kr, and xs1 and xs2 of I_Ks."""
    rapid = 0.00138 / 0.123 * bernoulli(-0.123 * (v + 7))
    rapid = rapid + 0.00061 / 0.145 * bernoulli(0.145 * (v + 10))
    slow = 7.19e-5 / 0.148 * bernoulli(-0.148 * (v + 30))
    slow = slow + 0.000131 / 0.0687 * bernoulli(0.0687 * (v + 30))
    slow_steady = logistic((v - 1.5) / 16.7)
    return (logistic((v + 50) / 7.5), rapid), (slow_steady, slow), (slow_steady, slow / 4)


def transient_outward_gates(v: Value) -> tuple[Gate, Gate, Gate, Gate]:
    """Activation x and inactivation y of the slow part of I_to, then of the fast part."""
    x, y = logistic((v + 3) / 15), logistic(-(v + 33.5) / 10)
    return (
        (x, 1 / (9 * logistic(-(v + 3) / 15) + 0.5)),
        (y, 1 / (3000 * logistic(-(v + 60) / 10) + 30)),
        (x, 1 / (3.5 * np.exp(-((v / 30) ** 2)) + 1.5)),
        (y, 1 / (20 * y + 20)),
    )


def inward_rectifier(v: Value) -> Value:
    """I_K1."""
    drive = v - E_K
    alpha = 1.02 * logistic(-0.2385 * (drive - 59.215))
    beta = 0.49124 * np.exp(0.08032 * (drive + 5.476)) + np.exp(0.06175 * (drive - 594.31))
    return 0.3 * drive * alpha / (alpha + beta * logistic(0.5143 * (drive + 4.753)))


def open_rapid_rectifier(v: Value) -> Value:
    """I_Kr with its gate fully open."""
    return 0.0125 * logistic(-(v + 33) / 22.4) * (v - E_K)


def potassium_current(s: State) -> Value:
    """I_K1 + I_Kr + I_Ks + I_to."""
    outside, inside = K_OUT + KS_NA_PERMEABILITY * NA_OUT, K_IN + KS_NA_PERMEABILITY * s.sodium
    g_ks = 0.1386 * (1 + 0.8 / (1 + (0.5 / s.calcium) ** 3))
    i_ks = g_ks * s.xs1 * s.xs2 * (s.v - np.log(outside / inside) / F_OVER_RT)
    g_slow = 0.04 * s.x_slow * (s.y_slow + 0.5 * logistic(-(s.v + 33.5) / 10))
    i_to = (g_slow + 0.11 * s.x_fast * s.y_fast) * (s.v - E_K)
    return inward_rectifier(s.v) + s.xr * open_rapid_rectifier(s.v) + i_ks + i_to


def saturated_pump(v: Value) -> Value:
    """I_NaK when sodium inside is plentiful."""
    sigma = (np.exp(NA_OUT / 67.3) - 1) / 7
    block = 1 + 0.1245 * np.exp(-0.1 * v * F_OVER_RT) + 0.0365 * sigma * np.exp(-v * F_OVER_RT)
    return 1.5 * K_OUT / (K_OUT + 1.5) / block


def exchanger_weights(v: Value) -> tuple[Value, Value]:
    """The exchanger's calcium entry per [Na]³ inside, and its exit per mM of calcium inside."""
    entering, leaving = np.exp(0.35 * v * F_OVER_RT), np.exp(-0.65 * v * F_OVER_RT)
    scale = 0.84 / (1 + 0.2 * leaving)
    return scale * CA_OUT * entering, scale * NA_OUT**3 * leaving


def exchanger_flux(s: State) -> Value:
    """J_NaCa, positive when calcium enters."""
    calcium_mm, sodium_cubed = s.ca_submembrane / 1000, s.sodium**3
    entering, leaving = exchanger_weights(s.v)
    saturation = (
        (1.3 * sodium_cubed + 87.5**3 * calcium_mm)
        + 12.3**3 * CA_OUT * (1 + calcium_mm / 0.0036)
        + 0.0036 * NA_OUT**3 * (1 + sodium_cubed / 12.3**3)
        + (sodium_cubed * CA_OUT + NA_OUT**3 * calcium_mm)
    )
    activation = 1 / (1 + (0.3 / s.ca_submembrane) ** 3)
    return activation * (entering * sodium_cubed - leaving * calcium_mm) / saturation


def channel_weights(v: Value) -> tuple[Value, Value]:
    """One open L-type channel's efflux per µM of calcium inside, and its influx (Goldman)."""
    exponent = 2 * v * F_OVER_RT
    scale = 2 * 0.00054 * FARADAY * bernoulli(exponent)
    return scale * np.exp(exponent) / 1000, scale * 0.341 * CA_OUT


def channel_kinetics(v: Value) -> tuple[Value, Value, Value, Value, Value]:
    """The L-type channel's α (β is 1 - α), k3, P_r, P_s and recovery time R(V)."""
    k3 = logistic(-(v + 40) / 3) / 3
    p_r, p_s = logistic(-(v + 40) / 4), logistic((v + 40) / 11.32)
    return logistic(v / 8), k3, p_r, p_s, 10 + 4954 * np.exp(v / 15.6)


def channel_derivatives(s: State, p_open: Value) -> tuple[Value, ...]:
    """The L-type channel's Markov chain: d/dt of c1, c2, i1_ca, i2_ca, i1_ba and i2_ba."""
    alpha, k3, p_r, p_s, recovery = channel_kinetics(s.v)
    beta = 1 - alpha
    f_ca = 1 / (1 + (3 / s.ca_dyad) ** 3)
    t_ca = 78.0329 / (1 + (s.ca_dyad / 6.09365) ** 4) + 0.1
    tau_ca, tau_ba = (recovery - t_ca) * p_r + t_ca, (recovery - 450) * p_r + 450
    k1_ca, k5_ca, k6_ca = K1_CA * f_ca, (1 - p_s) / tau_ca, f_ca * p_s / tau_ca
    k5_ba, k6_ba = (1 - p_s) / tau_ba, p_s / tau_ba
    k4_ca = k3 * (alpha / beta) * (k1_ca / K2_CA) * (k5_ca / k6_ca)
    k4_ba = k3 * (alpha / beta) * (K1_BA / K2_BA) * (k5_ba / k6_ba)
    into_c1 = alpha * s.c2 + K2_CA * s.i1_ca + K2_BA * s.i1_ba + R2 * p_open
    return (
        into_c1 - (beta + R1 + K1_BA + k1_ca) * s.c1,
        beta * s.c1 + k5_ca * s.i2_ca + k5_ba * s.i2_ba - (k6_ca + k6_ba + alpha) * s.c2,
        k1_ca * s.c1 + k4_ca * s.i2_ca + S1_CA * f_ca * p_open - (k3 + K2_CA + S2_CA) * s.i1_ca,
        k3 * s.i1_ca + k6_ca * s.c2 - (k5_ca + k4_ca) * s.i2_ca,
        K1_BA * s.c1 + k4_ba * s.i2_ba + S1_BA * p_open - (k3 + K2_BA + S2_BA) * s.i1_ba,
        k3 * s.i1_ba + k6_ba * s.c2 - (k5_ba + k4_ba) * s.i2_ba,
    )


def release_gains(v: Value) -> tuple[Value, Value]:
    """How strongly L-type flux recruits sparks, and releases calcium into the dyad."""
    return 2.58079 * logistic(-0.05 * (v + 30)), 26841.8 * logistic(-0.3576 * (v + 30))


def free_fraction(calcium: Value) -> Value:
    """The instantaneous buffering by calmodulin, SR sites, the membrane and the sarcolemma."""
    bound = 24 * 7 / (7 + calcium) ** 2 + 47 * 0.6 / (0.6 + calcium) ** 2
    return 1 / (1 + bound + 15 * 0.3 / (0.3 + calcium) ** 2 + 42 * 13 / (13 + calcium) ** 2)


def calcium_derivatives(s: State, trigger: Value, influx: Value) -> tuple[Value, ...]:
    """d/dt of the eight calcium states, in the order of `State`.

    `trigger` is the open probability times the size of one channel's flux, and `influx` the net
    flux of calcium across the membrane.
    """
    uptake = 0.4 * s.calcium**2 / (s.calcium**2 + 0.5**2)
    leak = 2.069e-5 / (1 + (50 / s.ca_network) ** 2) * (16.667 * s.ca_network - s.calcium)
    diffusion = (s.ca_submembrane - s.calcium) / 4
    binding = 0.0327 * s.calcium * (70 - s.troponin) - 0.0196 * s.troponin
    binding_submembrane = (
        0.0327 * s.ca_submembrane * (70 - s.troponin_submembrane) - 0.0196 * s.troponin_submembrane
    )
    load = np.maximum(s.ca_junctional - 50, 0) + 10.3 * np.maximum(s.ca_junctional - 90, 0)
    releasable = s.ca_network * load / 90
    spark_gain, dyad_gain = release_gains(s.v)
    refilling = uptake - leak - s.release
    into_submembrane = 50 * (s.release - diffusion + influx) - binding_submembrane
    return (
        free_fraction(s.calcium) * (diffusion - uptake + leak - binding),
        free_fraction(s.ca_submembrane) * into_submembrane,
        trigger * (dyad_gain * releasable + 9000) - (s.ca_dyad - s.ca_submembrane) / 0.5,
        refilling,
        (s.ca_network - s.ca_junctional) / 100,
        trigger * spark_gain * releasable - s.release * (1 / 30 - refilling / s.ca_network),
        binding,
        binding_submembrane,
    )


def step(s: State, applied: Value, dt_ms: float) -> State:
    """Advance by Rush-Larsen for the ten gates and forward Euler for the rest.

    dV/dt = applied - (I_Na + I_K + I_NaK + I_NaCa + I_CaL), for a membrane of 1 µF/cm².
    """
    p_open = 1 - s.c1 - s.c2 - s.i1_ca - s.i2_ca - s.i1_ba - s.i2_ba
    efflux, influx = channel_weights(s.v)
    channel_flux = efflux * s.ca_submembrane - influx
    j_cal, j_naca = 182 * p_open * channel_flux, exchanger_flux(s)
    i_na = 12 * s.m**3 * s.h * s.j * (s.v - np.log(NA_OUT / s.sodium) / F_OVER_RT)
    i_nak = saturated_pump(s.v) * s.sodium / (s.sodium + 12)
    i_naca, i_cal = CURRENT_PER_FLUX * j_naca, 2 * CURRENT_PER_FLUX * j_cal
    ionic = i_na + potassium_current(s) + i_nak + i_naca + i_cal

    calcium = calcium_derivatives(s, p_open * np.abs(channel_flux), j_naca - j_cal)
    channel = channel_derivatives(s, p_open)
    m, h, j = sodium_gates(s.v)
    xr, xs1, xs2 = delayed_rectifier_gates(s.v)
    x_slow, y_slow, x_fast, y_fast = transient_outward_gates(s.v)
    return State(
        v=s.v + dt_ms * (applied - ionic),
        calcium=s.calcium + dt_ms * calcium[0],
        ca_submembrane=s.ca_submembrane + dt_ms * calcium[1],
        ca_dyad=s.ca_dyad + dt_ms * calcium[2],
        ca_network=s.ca_network + dt_ms * calcium[3],
        ca_junctional=s.ca_junctional + dt_ms * calcium[4],
        release=s.release + dt_ms * calcium[5],
        troponin=s.troponin + dt_ms * calcium[6],
        troponin_submembrane=s.troponin_submembrane + dt_ms * calcium[7],
        sodium=s.sodium - dt_ms * (i_na + 3 * i_nak + 3 * i_naca) / (1000 * CURRENT_PER_FLUX),
        c1=s.c1 + dt_ms * channel[0],
        c2=s.c2 + dt_ms * channel[1],
        i1_ca=s.i1_ca + dt_ms * channel[2],
        i2_ca=s.i2_ca + dt_ms * channel[3],
        i1_ba=s.i1_ba + dt_ms * channel[4],
        i2_ba=s.i2_ba + dt_ms * channel[5],
        m=rush_larsen(s.m, m, dt_ms),
        h=rush_larsen(s.h, h, dt_ms),
        j=rush_larsen(s.j, j, dt_ms),
        xr=rush_larsen(s.xr, xr, dt_ms),
        xs1=rush_larsen(s.xs1, xs1, dt_ms),
        xs2=rush_larsen(s.xs2, xs2, dt_ms),
        x_slow=rush_larsen(s.x_slow, x_slow, dt_ms),
        y_slow=rush_larsen(s.y_slow, y_slow, dt_ms),
        x_fast=rush_larsen(s.x_fast, x_fast, dt_ms),
        y_fast=rush_larsen(s.y_fast, y_fast, dt_ms),
    )
