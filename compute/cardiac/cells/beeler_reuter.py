"""The ventricular cell of Beeler and Reuter (1977), J Physiol 268:177, written plainly.

Voltages are in mV, times in ms, currents in µA/cm² and calcium in µM.

The values are those of the model's curated CellML version, converted to these units. The numbers
left in the equations are the coefficients of curves fitted against voltage.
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

G_NA = 4.0  # g_Na, mS/cm²: fast sodium conductance
G_NAC = 0.003  # g_NaC, mS/cm²: steady background sodium conductance
E_NA = 50.0  # E_Na, mV: sodium reversal potential
G_S = 0.09  # g_s, mS/cm²: conductance of the slow inward (calcium) current
E_S_AT_ONE_MOLAR = -82.3  # mV: E_s = -82.3 - 13.0287 ln [Ca]i, with [Ca]i in mol/L
E_S_SLOPE = 13.0287  # mV: RT / 2F
I_K1_SCALE = 0.35  # µA/cm²: size of the inward rectifier current
I_X1_SCALE = 0.8  # µA/cm²: size of the delayed outward current
CALCIUM_PER_CHARGE = 0.1  # µM/ms that enter for each µA/cm² of I_s
CALCIUM_UPTAKE = 0.07  # 1/ms: the rate at which calcium returns to rest
CALCIUM_AT_REST = 0.1  # µM
MOLAR_PER_MICROMOLAR = 1e-6


class State(NamedTuple):
    """The 8 states, with their initial values."""

    v: Value = -84.624
    calcium: Value = 0.1
    m: Value = 0.011
    h: Value = 0.988
    j: Value = 0.975
    d: Value = 0.003
    f: Value = 0.994
    x1: Value = 0.0001


def sodium_gates(v: Value) -> tuple[Gate, Gate, Gate]:
    """m, h and j."""
    m = from_rates(10 * bernoulli(-0.1 * (v + 47)), 40 * np.exp(-0.056 * (v + 72)))
    h = from_rates(0.126 * np.exp(-0.25 * (v + 77)), 1.7 * logistic(0.082 * (v + 22.5)))
    j = from_rates(
        0.055 * np.exp(-0.25 * (v + 78)) * logistic(0.2 * (v + 78)), 0.3 * logistic(0.1 * (v + 32))
    )
    return m, h, j


def slow_gates(v: Value) -> tuple[Gate, Gate, Gate]:
    """d and f of the slow inward current, and x1 of the delayed outward one."""
    d = from_rates(
        0.095 * np.exp(-(v - 5) / 100) * logistic((v - 5) / 13.89),
        0.07 * np.exp(-(v + 44) / 59) * logistic(-(v + 44) / 20),
    )
    f = from_rates(
        0.012 * np.exp(-(v + 28) / 125) * logistic(-(v + 28) / 6.67),
        0.0065 * np.exp(-(v + 30) / 50) * logistic((v + 30) / 5),
    )
    x1 = from_rates(
        0.0005 * np.exp((v + 50) / 12.1) * logistic(-(v + 50) / 17.5),
        0.0013 * np.exp(-(v + 20) / 16.67) * logistic((v + 20) / 25),
    )
    return d, f, x1


def inward_rectifier(v: Value) -> Value:
    """I_K1."""
    rectified = 4 * np.expm1(0.04 * (v + 85)) / (np.exp(0.08 * (v + 53)) + np.exp(0.04 * (v + 53)))
    return I_K1_SCALE * (rectified + 5 * bernoulli(-0.04 * (v + 23)))


def open_delayed_rectifier(v: Value) -> Value:
    """I_x1 with its gate fully open."""
    return I_X1_SCALE * np.expm1(0.04 * (v + 77)) / np.exp(0.04 * (v + 35))


def step(s: State, applied: Value, dt_ms: float) -> State:
    """Advance by Rush-Larsen for the gates and forward Euler for the rest.

    dV/dt = applied - (I_Na + I_s + I_x1 + I_K1), for a membrane of 1 µF/cm².
    """
    i_na = (G_NA * s.m**3 * s.h * s.j + G_NAC) * (s.v - E_NA)
    e_s = E_S_AT_ONE_MOLAR - E_S_SLOPE * np.log(MOLAR_PER_MICROMOLAR * s.calcium)
    i_s = G_S * s.d * s.f * (s.v - e_s)
    ionic = i_na + i_s + s.x1 * open_delayed_rectifier(s.v) + inward_rectifier(s.v)
    uptake = CALCIUM_UPTAKE * (s.calcium - CALCIUM_AT_REST)
    m, h, j = sodium_gates(s.v)
    d, f, x1 = slow_gates(s.v)
    return State(
        v=s.v + dt_ms * (applied - ionic),
        calcium=s.calcium + dt_ms * (-CALCIUM_PER_CHARGE * i_s - uptake),
        m=rush_larsen(s.m, m, dt_ms),
        h=rush_larsen(s.h, h, dt_ms),
        j=rush_larsen(s.j, j, dt_ms),
        d=rush_larsen(s.d, d, dt_ms),
        f=rush_larsen(s.f, f, dt_ms),
        x1=rush_larsen(s.x1, x1, dt_ms),
    )
