"""The rabbit ventricular cell of Mahajan et al. (2008), Biophys J 94:392, written plainly.

Voltages are in mV, times in ms, currents in µA/cm², calcium in µM inside the cell, and other
concentrations in mM.

The values are those of the model's curated CellML version. Beside each constant stand its symbol,
its unit and, in brackets at the end, its name in that file if it has one there. The numbers left
in the equations are the coefficients of curves fitted against voltage.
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

FARADAY = 96.4853415  # F, C/mmol [F]
GAS_CONSTANT = 8.314472  # R, J/(mol K) [R]
TEMPERATURE = 308.0  # T, K [T]
NA_OUT = 136.0  # [Na]o, mM [Na_o]
K_OUT = 5.4  # [K]o, mM [K_o]
CA_OUT = 1.8  # [Ca]o, mM [Ca_o]
K_IN = 140.0  # [K]i, mM [K_i]
CURRENT_PER_FLUX = 8.0  # µA/cm² carried by one charge at a flux of 1 µM/ms [wca]
F_OVER_RT = FARADAY / (GAS_CONSTANT * TEMPERATURE)  # 1/mV
E_K = float(np.log(K_OUT / K_IN)) / F_OVER_RT  # mV

# The sodium and potassium currents.
G_NA = 12.0  # g_Na, mS/cm²: fast sodium [gna]
G_K1 = 0.3  # g_K1, mS/cm²: inward rectifier [gkix]
G_KR = 0.0125  # g_Kr, mS/cm²: rapid delayed rectifier [gkr]
G_KS = 0.1386  # g_Ks, mS/cm²: slow delayed rectifier [gks]
G_TO_S = 0.04  # g_to,s, mS/cm²: slow transient outward [gtos]
G_TO_F = 0.11  # g_to,f, mS/cm²: fast transient outward [gtof]
KS_NA_PERMEABILITY = 0.01833  # P_Na / P_K of the I_Ks channel [prNaK]
KS_CA_GAIN = 0.8  # The fraction by which saturating calcium raises g_Ks
KS_CA_HALF = 0.5  # µM: the calcium that gives half of that rise

# The Na-K pump.
G_NAK = 1.5  # g_NaK, µA/cm²: greatest current [gNaK]
PUMP_KM_KO = 1.5  # K_m,Ko, mM: half-saturation by potassium outside [xkmko]
PUMP_KM_NAI = 12.0  # K_m,Nai, mM: half-saturation by sodium inside [xkmnai]

# The Na-Ca exchanger.
G_NACA = 0.84  # g_NaCa, µM/ms: strength [gNaCa]
K_SAT = 0.2  # k_sat: saturation at negative voltages
XI = 0.35  # ξ: where in the membrane's field the energy barrier lies
C_NACA = 0.3  # c_naca, µM: half-activation by submembrane calcium [xkdna]
KM_CAO = 1.3  # K_m,Cao, mM: half-saturation by calcium outside [xmcao]
KM_CAI = 0.0036  # K_m,Cai, mM: by calcium inside [xmcai]
KM_NAO = 87.5  # K_m,Nao, mM: by sodium outside [xmnao]
KM_NAI = 12.3  # K_m,Nai, mM: by sodium inside [xmnai]

# The L-type calcium channel. CA and BA are its calcium- and voltage-dependent paths of
# inactivation; the second is all that is left when barium carries the current.
G_CA = 182.0  # g_Ca, mmol/(cm C): strength of the flux [gca]
P_CA = 0.00054  # P_Ca, cm/s: permeability [pca]
GAMMA_OUT = 0.341  # γ_o: activity coefficient of calcium outside
ACTIVATION_SLOPE = 8.0  # mV: α / β = exp(V / slope) [s6]
R1 = 0.3  # r1, 1/ms: opening [r1]
R2 = 3.0  # r2, 1/ms: closing [r2]
K1_CA = 0.024168  # k1 / f(c_p), 1/ms: inactivation from C1
K2_CA = 1.03615e-4  # k2, 1/ms: recovery to C1 [k2]
S1_CA = 0.0182688  # s1 / f(c_p), 1/ms: inactivation from the open state
K1_BA = 0.00413  # k1', 1/ms [k1t]
K2_BA = 0.00224  # k2', 1/ms [k2t]
S1_BA = 0.00195  # s1', 1/ms [s1t]
S2_CA = S1_CA * (R1 / R2) * (K2_CA / K1_CA)  # s2, 1/ms: set by microscopic reversibility
S2_BA = S1_BA * (R1 / R2) * (K2_BA / K1_BA)  # s2', 1/ms: likewise
TAU_3 = 3.0  # ms: 1 / k3 at negative voltages [tau3]
CP_INACTIVATION = 3.0  # µM: the dyadic calcium c_p at which f(c_p) is a half [cat]
CP_RECOVERY = 6.09365  # µM: the dyadic calcium that halves T_Ca [cpt]
T_CA = 78.0329  # T_Ca, ms: time constant of the calcium path, without calcium [tca]
T_CA_FLOOR = 0.1  # ms: what is left of it in saturating calcium
T_BA = 450.0  # T_Ba, ms: time constant of the voltage path

# Release from the sarcoplasmic reticulum (SR), and uptake into it.
G_RYR = 2.58079  # g_RyR, sparks cm²/mA: strength of release [gryr]
RYR_SLOPE = 0.05  # 1/mV: its dependence on voltage [ay]
G_SR_DYAD = 26841.8  # Strength of release into the dyad [gbarsr]
SR_DYAD_SLOPE = 0.3576  # 1/mV: its dependence on voltage [ax]
G_CA_DYAD = 9000.0  # mmol/(cm C): strength of the L-type flux into the dyad [gdyad]
RELEASE_THRESHOLD = 50.0  # µM: the junctional load below which nothing is released
C_SR = 90.0  # c_sr, µM: the load above which release steepens [cstar]
RELEASE_SLOPE = 11.3  # u, 1/ms: the slope of release against load, above c_sr [av]
TAU_R = 30.0  # τ_r, ms: lifetime of a spark [taur]
TAU_A = 100.0  # τ_a, ms: refilling of the junctional SR from the network [taua]
V_UP = 0.4  # v_up, µM/ms: greatest uptake [vup]
C_UP = 0.5  # c_up, µM: half-saturation of uptake [cup]
G_LEAK = 2.069e-5  # g_l, 1/ms: leak from the SR [gleak]
K_J = 50.0  # k_j, µM: the load that opens half of the leak [kj]

# The compartments.
TAU_D = 4.0  # τ_d, ms: diffusion from the submembrane space to the cytosol [taud]
TAU_S = 0.5  # τ_s, ms: diffusion from the dyad to the submembrane space [taups]
VI_OVER_VS = 50.0  # v_i / v_s: the cytosol's volume over the submembrane space's
VI_OVER_VSR = 16.667  # v_i / v_sr: the cytosol's volume over the SR's

# The calcium buffers: B is a concentration of sites, and K a dissociation constant.
B_T = 70.0  # B_T, µM: troponin C [btrop]
K_ON_T = 0.0327  # k_on, 1/(µM ms) [xkon]
K_OFF_T = 0.0196  # k_off, 1/ms [xkoff]
B_CD = 24.0  # B_Cd, µM: calmodulin [bcal]
K_CD = 7.0  # K_Cd, µM [xkcal]
B_SR = 47.0  # B_SR, µM: sites on the SR [srmax]
K_SR = 0.6  # K_SR, µM [srkd]
B_MEM = 15.0  # B_mem, µM: sites on the membrane [bmem]
K_MEM = 0.3  # K_mem, µM [kmem]
B_SAR = 42.0  # B_sar, µM: sites on the sarcolemma [bsar]
K_SAR = 13.0  # K_sar, µM [ksar]


class State(NamedTuple):
    """The 26 states, with their initial values."""

    v: Value = -87.169816169406
    calcium: Value = 0.256752008084  # c_i, free in the cytosol
    ca_submembrane: Value = 0.226941113355  # c_s
    ca_dyad: Value = 1.716573130685  # c_p
    ca_network: Value = 104.450004990523  # c_j, in the network SR
    ca_junctional: Value = 97.505463697266  # c_j', in the junctional SR
    release: Value = 0.006679257264  # J_rel, µM/ms
    troponin: Value = 22.171689894953  # The calcium bound to it
    troponin_submembrane: Value = 19.864701949854
    sodium: Value = 11.441712311614  # [Na]i
    c1: Value = 1.8211252e-5  # The L-type channel's closed and inactivated fractions
    c2: Value = 0.979322592773
    i1_ca: Value = 0.001208153482
    i2_ca: Value = 0.004173008466
    i1_ba: Value = 3.3616596e-5
    i2_ba: Value = 0.015242594688
    m: Value = 0.001075453357  # The gates of I_Na
    h: Value = 0.990691306716
    j: Value = 0.993888937283
    xr: Value = 0.007074239331  # Of I_Kr
    xs1: Value = 0.048267587131  # Of I_Ks
    xs2: Value = 0.105468807033
    x_slow: Value = 0.00364776906  # Of I_to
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
    return G_K1 * drive * alpha / (alpha + beta * logistic(0.5143 * (drive + 4.753)))


def open_rapid_rectifier(v: Value) -> Value:
    """I_Kr with its gate fully open."""
    return G_KR * logistic(-(v + 33) / 22.4) * (v - E_K)


def potassium_current(s: State) -> Value:
    """I_K1 + I_Kr + I_Ks + I_to."""
    outside, inside = K_OUT + KS_NA_PERMEABILITY * NA_OUT, K_IN + KS_NA_PERMEABILITY * s.sodium
    g_ks = G_KS * (1 + KS_CA_GAIN / (1 + (KS_CA_HALF / s.calcium) ** 3))
    i_ks = g_ks * s.xs1 * s.xs2 * (s.v - np.log(outside / inside) / F_OVER_RT)
    g_slow = G_TO_S * s.x_slow * (s.y_slow + 0.5 * logistic(-(s.v + 33.5) / 10))
    i_to = (g_slow + G_TO_F * s.x_fast * s.y_fast) * (s.v - E_K)
    return inward_rectifier(s.v) + s.xr * open_rapid_rectifier(s.v) + i_ks + i_to


def saturated_pump(v: Value) -> Value:
    """I_NaK when sodium inside is plentiful."""
    sigma = (np.exp(NA_OUT / 67.3) - 1) / 7
    block = 1 + 0.1245 * np.exp(-0.1 * v * F_OVER_RT) + 0.0365 * sigma * np.exp(-v * F_OVER_RT)
    return G_NAK * K_OUT / (K_OUT + PUMP_KM_KO) / block


def exchanger_weights(v: Value) -> tuple[Value, Value]:
    """The exchanger's calcium entry per [Na]³ inside, and its exit per mM of calcium inside."""
    entering, leaving = np.exp(XI * v * F_OVER_RT), np.exp((XI - 1) * v * F_OVER_RT)
    scale = G_NACA / (1 + K_SAT * leaving)
    return scale * CA_OUT * entering, scale * NA_OUT**3 * leaving


def exchanger_flux(s: State) -> Value:
    """J_NaCa, positive when calcium enters."""
    calcium_mm, sodium_cubed = s.ca_submembrane / 1000, s.sodium**3
    entering, leaving = exchanger_weights(s.v)
    saturation = (
        (KM_CAO * sodium_cubed + KM_NAO**3 * calcium_mm)
        + KM_NAI**3 * CA_OUT * (1 + calcium_mm / KM_CAI)
        + KM_CAI * NA_OUT**3 * (1 + sodium_cubed / KM_NAI**3)
        + (sodium_cubed * CA_OUT + NA_OUT**3 * calcium_mm)
    )
    activation = 1 / (1 + (C_NACA / s.ca_submembrane) ** 3)
    return activation * (entering * sodium_cubed - leaving * calcium_mm) / saturation


def channel_weights(v: Value) -> tuple[Value, Value]:
    """One open L-type channel's efflux per µM of calcium inside, and its influx (Goldman)."""
    exponent = 2 * v * F_OVER_RT
    scale = 2 * P_CA * FARADAY * bernoulli(exponent)
    return scale * np.exp(exponent) / 1000, scale * GAMMA_OUT * CA_OUT


def channel_kinetics(v: Value) -> tuple[Value, Value, Value, Value, Value]:
    """The L-type channel's α (β is 1 - α), k3, P_r, P_s and recovery time R(V)."""
    k3 = logistic(-(v + 40) / 3) / TAU_3
    p_r, p_s = logistic(-(v + 40) / 4), logistic((v + 40) / 11.32)
    return logistic(v / ACTIVATION_SLOPE), k3, p_r, p_s, 10 + 4954 * np.exp(v / 15.6)


def channel_derivatives(s: State, p_open: Value) -> tuple[Value, ...]:
    """The L-type channel's Markov chain: d/dt of c1, c2, i1_ca, i2_ca, i1_ba and i2_ba."""
    alpha, k3, p_r, p_s, recovery = channel_kinetics(s.v)
    beta = 1 - alpha
    f_ca = 1 / (1 + (CP_INACTIVATION / s.ca_dyad) ** 3)
    t_ca = T_CA / (1 + (s.ca_dyad / CP_RECOVERY) ** 4) + T_CA_FLOOR
    tau_ca, tau_ba = (recovery - t_ca) * p_r + t_ca, (recovery - T_BA) * p_r + T_BA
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
    return G_RYR * logistic(-RYR_SLOPE * (v + 30)), G_SR_DYAD * logistic(-SR_DYAD_SLOPE * (v + 30))


def free_fraction(calcium: Value) -> Value:
    """The instantaneous buffering by calmodulin, SR sites, the membrane and the sarcolemma."""
    bound = B_CD * K_CD / (K_CD + calcium) ** 2 + B_SR * K_SR / (K_SR + calcium) ** 2
    membrane = B_MEM * K_MEM / (K_MEM + calcium) ** 2
    sarcolemma = B_SAR * K_SAR / (K_SAR + calcium) ** 2
    return 1 / (1 + bound + membrane + sarcolemma)


def calcium_derivatives(s: State, trigger: Value, influx: Value) -> tuple[Value, ...]:
    """d/dt of the eight calcium states, in the order of `State`.

    `trigger` is the open probability times the size of one channel's flux, and `influx` the net
    flux of calcium across the membrane.
    """
    uptake = V_UP * s.calcium**2 / (s.calcium**2 + C_UP**2)
    leak = G_LEAK / (1 + (K_J / s.ca_network) ** 2) * (VI_OVER_VSR * s.ca_network - s.calcium)
    diffusion = (s.ca_submembrane - s.calcium) / TAU_D
    binding = K_ON_T * s.calcium * (B_T - s.troponin) - K_OFF_T * s.troponin
    binding_submembrane = (
        K_ON_T * s.ca_submembrane * (B_T - s.troponin_submembrane)
        - K_OFF_T * s.troponin_submembrane
    )
    load = np.maximum(s.ca_junctional - RELEASE_THRESHOLD, 0)
    load = load + (RELEASE_SLOPE - 1) * np.maximum(s.ca_junctional - C_SR, 0)
    releasable = s.ca_network * load / C_SR
    spark_gain, dyad_gain = release_gains(s.v)
    refilling = uptake - leak - s.release
    into_submembrane = VI_OVER_VS * (s.release - diffusion + influx) - binding_submembrane
    return (
        free_fraction(s.calcium) * (diffusion - uptake + leak - binding),
        free_fraction(s.ca_submembrane) * into_submembrane,
        trigger * (dyad_gain * releasable + G_CA_DYAD) - (s.ca_dyad - s.ca_submembrane) / TAU_S,
        refilling,
        (s.ca_network - s.ca_junctional) / TAU_A,
        trigger * spark_gain * releasable - s.release * (1 / TAU_R - refilling / s.ca_network),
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
    j_cal, j_naca = G_CA * p_open * channel_flux, exchanger_flux(s)
    i_na = G_NA * s.m**3 * s.h * s.j * (s.v - np.log(NA_OUT / s.sodium) / F_OVER_RT)
    i_nak = saturated_pump(s.v) * s.sodium / (s.sodium + PUMP_KM_NAI)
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
