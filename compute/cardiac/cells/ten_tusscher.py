"""The human epicardial cell of ten Tusscher and Panfilov (2006), written plainly.

Am J Physiol Heart Circ Physiol 291:H1088. Voltages are in mV, times in ms, concentrations in mM
and currents in pA/pF, which is µA/cm² for a membrane of 1 µF/cm².

The values are those of the model's curated CellML version. The numbers left in the equations are
the coefficients of curves fitted against voltage.
"""

from typing import NamedTuple

import numpy as np

from compute.cardiac.cells.kinetics import Gate, Value, bernoulli, logistic, rush_larsen

FARADAY = 96485.3415  # F, C/mol
GAS_CONSTANT = 8314.472  # R, mJ/(mol K)
TEMPERATURE = 310.0  # T, K
RT_OVER_F = GAS_CONSTANT * TEMPERATURE / FARADAY  # mV
NA_OUT = 140.0  # Na_o, mM
K_OUT = 5.4  # K_o, mM. The paper's factor √(K_o / 5.4) on G_K1 and G_Kr is therefore 1.
CA_OUT = 2.0  # Ca_o, mM

# The channels.
G_NA = 14.838  # G_Na, nS/pF: fast sodium
G_K1 = 5.405  # G_K1, nS/pF: inward rectifier
G_TO = 0.294  # G_to, nS/pF: transient outward
G_KR = 0.153  # G_Kr, nS/pF: rapid delayed rectifier
G_KS = 0.392  # G_Ks, nS/pF: slow delayed rectifier
KS_NA_PERMEABILITY = 0.03  # p_KNa: P_Na / P_K of the I_Ks channel
G_PK = 0.0146  # G_pK, nS/pF: plateau potassium
G_BNA = 0.00029  # G_bNa, nS/pF: background sodium
G_BCA = 0.000592  # G_bCa, nS/pF: background calcium
G_CAL = 3.98e-5  # G_CaL, cm/(ms µF): L-type calcium
CAL_SHIFT = 15.0  # mV: the L-type channel's driving force is that of V - 15
CAL_ACTIVITY = 0.25  # The activity of subspace calcium, relative to calcium outside
FCASS_HALF = 0.05  # mM: the subspace calcium that gives half of its inactivation
FCASS_DEPTH = 0.6  # The share of the L-type current that calcium can inactivate
FCASS_TAU_RANGE = 80.0  # ms: τ_fCass without calcium, beyond its floor
FCASS_TAU_FLOOR = 2.0  # ms: τ_fCass in saturating calcium

# The pumps and the Na-Ca exchanger.
P_NAK = 2.724  # P_NaK, pA/pF: greatest current of the Na-K pump
PUMP_KM_K = 1.0  # K_mK, mM: its half-saturation by potassium outside
PUMP_KM_NA = 40.0  # K_mNa, mM: by sodium inside
G_PCA = 0.1238  # G_pCa, pA/pF: greatest current of the calcium pump
K_PCA = 0.0005  # K_pCa, mM: its half-saturation
K_NACA = 1000.0  # k_NaCa, pA/pF: strength of the exchanger
NACA_GAMMA = 0.35  # γ: where in the membrane's field its energy barrier lies
NACA_ALPHA = 2.5  # α: strengthens its calcium efflux
K_SAT = 0.1  # k_sat: its saturation at negative voltages
KM_CA = 1.38  # K_mCa, mM: its half-saturation by calcium
KM_NAI = 87.5  # K_mNai, mM: by sodium

# The sarcoplasmic reticulum (SR), and its release channel.
V_MAX_UP = 0.006375  # V_maxup, mM/ms: greatest uptake
K_UP = 0.00025  # K_up, mM: half-saturation of uptake
V_LEAK = 0.00036  # V_leak, 1/ms: leak from the SR
V_REL = 0.102  # V_rel, 1/ms: release through open channels
V_XFER = 0.0038  # V_xfer, 1/ms: diffusion from the subspace to the cytosol
K1_PRIME = 0.15  # k1', 1/(mM² ms): opening
K2_PRIME = 0.045  # k2', 1/(mM ms): inactivation
K3 = 0.06  # k3, 1/ms: closing
K4 = 0.005  # k4, 1/ms: recovery
EC = 1.5  # EC, mM: the SR's load that has half of its effect on the channel
MAX_SR = 2.5  # max_sr: k_casr of an empty SR
MIN_SR = 1.0  # min_sr: k_casr of a full one

# The compartments, and their buffers: B is a concentration of sites, K a dissociation constant.
CAPACITANCE = 0.185  # Cm: the cell's, in the unit that suits the volumes. It only scales fluxes.
V_C = 0.016404  # V_c: the cytosol's volume
V_SR = 0.001094  # V_sr: the SR's
V_SS = 5.468e-5  # V_ss: the subspace's
FLUX_PER_CURRENT = CAPACITANCE / (V_C * FARADAY)  # mM/ms in the cytosol, for 1 pA/pF of one charge
B_C, K_C = 0.2, 0.001  # Buf_c, K_bufc, mM: in the cytosol
B_SR, K_SR = 10.0, 0.3  # Buf_sr, K_bufsr, mM: in the SR
B_SS, K_SS = 0.4, 0.00025  # Buf_ss, K_bufss, mM: in the subspace


class State(NamedTuple):
    """The 19 states, with their initial values."""

    v: Value = -85.23
    calcium: Value = 0.000126
    ca_sr: Value = 3.64
    ca_subspace: Value = 0.00036
    release_ready: Value = 0.9073
    """The paper's R̄: the share of release channels that are not inactivated."""
    sodium: Value = 8.604
    potassium: Value = 136.89
    m: Value = 0.00172
    h: Value = 0.7444
    j: Value = 0.7045
    xr1: Value = 0.00621
    xr2: Value = 0.4712
    xs: Value = 0.0095
    r: Value = 2.42e-8
    s: Value = 0.999998
    d: Value = 3.373e-5
    f: Value = 0.7888
    f2: Value = 0.9755
    f_cass: Value = 0.9953


def sodium_gates(v: Value) -> tuple[Gate, Gate, Gate]:
    """m, h and j. The last two share a steady state, and their rates change formula at -40 mV."""
    tau_m = logistic((v + 60) / 5) * 0.1 * (logistic(-(v + 35) / 5) + logistic(-(v - 50) / 200))
    available = logistic(-(v + 71.55) / 7.43) ** 2
    h_below = 0.057 * np.exp(-(v + 80) / 6.8) + 2.7 * np.exp(0.079 * v) + 3.1e5 * np.exp(0.3485 * v)
    h_above = 0.77 / 0.13 * logistic((v + 10.66) / 11.1)
    j_opening = -(25428 * np.exp(0.2444 * v) + 6.948e-6 * np.exp(-0.04391 * v)) * (v + 37.78)
    j_closing = 0.02424 * np.exp(-0.01052 * v) * logistic(0.1378 * (v + 40.14))
    j_below = j_opening * logistic(-0.311 * (v + 79.23)) + j_closing
    j_above = 0.6 * np.exp(0.057 * v) * logistic(0.1 * (v + 32))
    below, above = v < -40, v >= -40
    return (
        (logistic((v + 56.86) / 9.03) ** 2, 1 / tau_m),
        (available, below * h_below + above * h_above),
        (available, below * j_below + above * j_above),
    )


def delayed_rectifier_gates(v: Value) -> tuple[Gate, Gate, Gate]:
    """xr1 and xr2 of I_Kr, and xs of I_Ks."""
    tau_xr1 = 450 * logistic((v + 45) / 10) * 6 * logistic(-(v + 30) / 11.5)
    tau_xr2 = 3 * logistic((v + 60) / 20) * 1.12 * logistic(-(v - 60) / 20)
    tau_xs = 1400 * np.sqrt(logistic((v - 5) / 6)) * logistic(-(v - 35) / 15) + 80
    return (
        (logistic((v + 26) / 7), 1 / tau_xr1),
        (logistic(-(v + 88) / 24), 1 / tau_xr2),
        (logistic((v + 5) / 14), 1 / tau_xs),
    )


def transient_outward_gates(v: Value) -> tuple[Gate, Gate]:
    """r and s."""
    tau_r = 9.5 * np.exp(-((v + 40) ** 2) / 1800) + 0.8
    tau_s = 85 * np.exp(-((v + 45) ** 2) / 320) + 5 * logistic(-(v - 20) / 5) + 3
    return (logistic((v - 20) / 6), 1 / tau_r), (logistic(-(v + 20) / 5), 1 / tau_s)


def calcium_gates(v: Value) -> tuple[Gate, Gate, Gate]:
    """d, f and f2 of the L-type current."""
    tau_d = (1.4 * logistic((v + 35) / 13) + 0.25) * 1.4 * logistic(-(v + 5) / 5)
    tau_d = tau_d + logistic((v - 50) / 20)
    square, recovery = (v + 27) ** 2, logistic(-(v + 30) / 10)
    tau_f = 1102.5 * np.exp(-square / 225) + 200 * logistic((v - 13) / 10) + 180 * recovery + 20
    tau_f2 = 562 * np.exp(-square / 240) + 31 * logistic((v - 25) / 10) + 80 * recovery
    return (
        (logistic((v + 8) / 7.5), 1 / tau_d),
        (logistic(-(v + 20) / 7), 1 / tau_f),
        (0.67 * logistic(-(v + 35) / 7) + 0.33, 1 / tau_f2),
    )


def subspace_gate(ca_subspace: Value) -> Gate:
    """fCass, by which calcium inactivates the L-type current."""
    unbound = 1 / (1 + (ca_subspace / FCASS_HALF) ** 2)
    return 1 - FCASS_DEPTH * (1 - unbound), 1 / (FCASS_TAU_RANGE * unbound + FCASS_TAU_FLOOR)


def inward_rectifier(drive: Value) -> Value:
    """I_K1, at a drive of V - E_K."""
    opening = 0.1 * logistic(-0.06 * (drive - 200))
    closing = 3 * np.exp(0.0002 * (drive + 100)) + np.exp(0.1 * (drive - 10))
    return G_K1 * drive * opening / (opening + closing * logistic(0.5 * drive))


def plateau_conductance(v: Value) -> Value:
    """I_pK / (V - E_K)."""
    return G_PK * logistic((v - 25) / 5.98)


def channel_weights(v: Value) -> tuple[Value, Value]:
    """With its gates open, I_CaL is the first of these times Ca_ss, less the second.

    This is the Goldman-Hodgkin-Katz current, written so that it has no singularity at 15 mV.
    """
    energy = 2 * (v - CAL_SHIFT) / RT_OVER_F
    scale = 2 * FARADAY * G_CAL
    return scale * CAL_ACTIVITY * bernoulli(-energy), scale * CA_OUT * bernoulli(energy)


def exchanger_weights(v: Value) -> tuple[Value, Value]:
    """I_NaCa is the first of these times Na_i³, less the second times Ca_i."""
    entering, leaving = np.exp(NACA_GAMMA * v / RT_OVER_F), np.exp((NACA_GAMMA - 1) * v / RT_OVER_F)
    scale = K_NACA / ((KM_NAI**3 + NA_OUT**3) * (KM_CA + CA_OUT) * (1 + K_SAT * leaving))
    return scale * entering * CA_OUT, scale * leaving * NA_OUT**3 * NACA_ALPHA


def saturated_pump(v: Value) -> Value:
    """I_NaK if sodium saturated the pump."""
    blocked = 0.1245 * np.exp(-0.1 * v / RT_OVER_F) + 0.0353 * np.exp(-v / RT_OVER_F)
    return P_NAK * K_OUT / (K_OUT + PUMP_KM_K) / (1 + blocked)


def potassium_current(s: State) -> Value:
    """I_K1 + I_to + I_Kr + I_pK + I_Ks."""
    drive = s.v - RT_OVER_F * np.log(K_OUT / s.potassium)
    outside = K_OUT + KS_NA_PERMEABILITY * NA_OUT
    e_ks = RT_OVER_F * np.log(outside / (s.potassium + KS_NA_PERMEABILITY * s.sodium))
    conductance = G_TO * s.r * s.s + G_KR * s.xr1 * s.xr2 + plateau_conductance(s.v)
    return inward_rectifier(drive) + conductance * drive + G_KS * s.xs**2 * (s.v - e_ks)


def free_fraction(calcium: Value, sites: float, dissociation: float) -> Value:
    """The share of added calcium that a rapid buffer leaves free."""
    return 1 / (1 + sites * dissociation / (calcium + dissociation) ** 2)


def calcium_derivatives(s: State, i_cal: Value, i_cytosol: Value) -> tuple[Value, ...]:
    """d/dt of the four states of calcium handling, in the order of `State`.

    `i_cal` is the calcium current out of the subspace, and `i_cytosol` that out of the cytosol.
    """
    k_casr = MAX_SR - (MAX_SR - MIN_SR) / (1 + (EC / s.ca_sr) ** 2)
    opening = K1_PRIME / k_casr * s.ca_subspace**2
    release = V_REL * s.release_ready * opening / (K3 + opening) * (s.ca_sr - s.ca_subspace)
    stored = V_MAX_UP / (1 + (K_UP / s.calcium) ** 2) - V_LEAK * (s.ca_sr - s.calcium)
    transfer = V_XFER * (s.ca_subspace - s.calcium)
    into_cytosol = transfer - stored * V_SR / V_C - i_cytosol * FLUX_PER_CURRENT / 2
    into_subspace = (release * V_SR - (transfer + i_cal * FLUX_PER_CURRENT / 2) * V_C) / V_SS
    return (
        free_fraction(s.calcium, B_C, K_C) * into_cytosol,
        free_fraction(s.ca_sr, B_SR, K_SR) * (stored - release),
        free_fraction(s.ca_subspace, B_SS, K_SS) * into_subspace,
        K4 * (1 - s.release_ready) - K2_PRIME * k_casr * s.ca_subspace * s.release_ready,
    )


def step(s: State, applied: Value, dt_ms: float, as_potassium: Value = 0.0) -> State:
    """Advance by Rush-Larsen for the twelve gates and forward Euler for the rest.

    dV/dt = applied - (I_Na + I_bNa + I_K + I_NaK + I_NaCa + I_CaL + I_bCa + I_pCa). Of the applied
    current, `as_potassium` is carried by potassium ions, and the rest changes no concentration.
    """
    e_na, e_ca = RT_OVER_F * np.log(NA_OUT / s.sodium), RT_OVER_F / 2 * np.log(CA_OUT / s.calcium)
    i_na, i_k = (G_NA * s.m**3 * s.h * s.j + G_BNA) * (s.v - e_na), potassium_current(s)
    i_nak = saturated_pump(s.v) * s.sodium / (s.sodium + PUMP_KM_NA)
    entering, leaving = exchanger_weights(s.v)
    i_naca = entering * s.sodium**3 - leaving * s.calcium
    efflux, influx = channel_weights(s.v)
    i_cal = s.d * s.f * s.f2 * s.f_cass * (efflux * s.ca_subspace - influx)
    i_ca = G_BCA * (s.v - e_ca) + G_PCA * s.calcium / (s.calcium + K_PCA)

    calcium = calcium_derivatives(s, i_cal, i_ca - 2 * i_naca)
    m, h, j = sodium_gates(s.v)
    xr1, xr2, xs = delayed_rectifier_gates(s.v)
    activation, inactivation = transient_outward_gates(s.v)
    d, f, f2 = calcium_gates(s.v)
    return State(
        v=s.v + dt_ms * (applied - (i_na + i_k + i_nak + i_naca + i_cal + i_ca)),
        calcium=s.calcium + dt_ms * calcium[0],
        ca_sr=s.ca_sr + dt_ms * calcium[1],
        ca_subspace=s.ca_subspace + dt_ms * calcium[2],
        release_ready=s.release_ready + dt_ms * calcium[3],
        sodium=s.sodium - dt_ms * FLUX_PER_CURRENT * (i_na + 3 * i_nak + 3 * i_naca),
        potassium=s.potassium - dt_ms * FLUX_PER_CURRENT * (i_k - 2 * i_nak - as_potassium),
        m=rush_larsen(s.m, m, dt_ms),
        h=rush_larsen(s.h, h, dt_ms),
        j=rush_larsen(s.j, j, dt_ms),
        xr1=rush_larsen(s.xr1, xr1, dt_ms),
        xr2=rush_larsen(s.xr2, xr2, dt_ms),
        xs=rush_larsen(s.xs, xs, dt_ms),
        r=rush_larsen(s.r, activation, dt_ms),
        s=rush_larsen(s.s, inactivation, dt_ms),
        d=rush_larsen(s.d, d, dt_ms),
        f=rush_larsen(s.f, f, dt_ms),
        f2=rush_larsen(s.f2, f2, dt_ms),
        f_cass=rush_larsen(s.f_cass, subspace_gate(s.ca_subspace), dt_ms),
    )


def lone_step(s: State, stimulus: Value, dt_ms: float) -> State:
    """`step` for a cell on its own. Potassium carries the stimulus, so K_i does not drift."""
    return step(s, stimulus, dt_ms, stimulus)
