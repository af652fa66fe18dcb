"""Fitting the paper's three circuits to an impedance sweep, and judging the outcome."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.electrode.circuit import Circuit
from compute.electrode.intervals import FINEST_RESIDUAL, CircuitEstimate, estimates
from compute.electrode.kramers_kronig import KramersKronigTest, kramers_kronig
from compute.electrode.search import N_UNKNOWNS, CircuitName, best_unknowns, scaled
from compute.electrode.sweep import ImpedanceSweep
from compute.notices import Notice

POOR_FIT_PERCENT = 5.0
"""An rms residual above this is the circuit's fault or the data's: it is five times 1% noise."""

_INDUCTIVE_DEG = 5.0  # Noise of 1% moves the phase by 0.6°, so it cannot take a resistor this far.


@dataclass(frozen=True)
class FittedCircuit:
    """`optimum` has the least `cost`, Σ |Z_fit - Z|² / |Z|²; `estimates` says what is known."""

    circuit: CircuitName
    optimum: Circuit
    estimates: dict[str, CircuitEstimate]
    cost: float
    rms_residual_percent: float
    aicc: float


@dataclass(frozen=True)
class SweepFit:
    """`fits` are in order of AICc, the best first."""

    fits: tuple[FittedCircuit, ...]
    kramers_kronig: KramersKronigTest
    warnings: tuple[Notice, ...]


def fit_sweep(sweep: ImpedanceSweep) -> SweepFit:
    """Fit every circuit, rank them, and test whether any circuit could have fitted."""
    fits = sorted((fit_circuit(sweep, name) for name in N_UNKNOWNS), key=lambda fit: fit.aicc)
    test = kramers_kronig(sweep)
    warnings = (*_data_warnings(sweep, test), *_fit_warnings(fits, test))
    return SweepFit(tuple(fits), test, warnings)


def fit_circuit(sweep: ImpedanceSweep, name: CircuitName) -> FittedCircuit:
    """Fit one circuit. No starting guess is needed, from milliohms to gigaohms."""
    problem = scaled(sweep)
    unknowns = best_unknowns(problem, name)
    optimum = problem.circuit(unknowns)
    residual = sweep.relative_residual(optimum.impedance(sweep.frequency_hz))
    cost = float(np.vdot(residual, residual).real)
    return FittedCircuit(
        circuit=name,
        optimum=optimum,
        estimates=estimates(problem, unknowns),
        cost=cost,
        rms_residual_percent=100 * math.sqrt(cost / residual.size),
        aicc=_aicc(cost, 2 * residual.size, unknowns.size + 1),
    )


def _aicc(cost: float, n: int, k: int) -> float:
    """AICc = n ln(cost / n) + 2 k n / (n - k - 1).

    Each point gives two of the n numbers, and k counts the noise variance as a parameter.
    """
    return n * math.log(max(cost / n, FINEST_RESIDUAL**2)) + 2 * k * n / (n - k - 1)


def _data_warnings(sweep: ImpedanceSweep, test: KramersKronigTest) -> Iterator[Notice]:
    inductive = np.angle(sweep.impedance_ohm, deg=True) > _INDUCTIVE_DEG
    capacitive = np.angle(sweep.impedance_ohm, deg=True) < -_INDUCTIVE_DEG
    if inductive.sum() > capacitive.sum():
        yield Notice(
            "inductive_spectrum",
            "The phase is mostly positive, whereas an electrode's is negative. If the values "
            "are -Im or -phase, reverse their sign.",
        )
    elif inductive.any():
        yield Notice(
            "inductive_points",
            f"The phase is above {_INDUCTIVE_DEG:g}° at {inductive.sum()} of the points, from "
            f"{sweep.frequency_hz[inductive][0]:g} Hz. No circuit here can follow that, and it "
            "usually comes from the leads: leave those points out with band_hz.",
        )
    if test.consistent is None:
        yield Notice(
            "kramers_kronig_inconclusive",
            "The sweep is too sparse to test for consistency. Measure five points a decade.",
        )
    elif not test.consistent:
        worst = np.hypot(test.real_residual_percent, test.imaginary_residual_percent).argmax()
        yield Notice(
            "kramers_kronig_failed",
            f"No linear, steady electrode comes closer to these data than "
            f"{test.rms_residual_percent:.2g}% rms; the worst point is at "
            f"{sweep.frequency_hz[worst]:g} Hz. Suspect noise, drift or too large a test signal.",
        )


def _fit_warnings(fits: list[FittedCircuit], test: KramersKronigTest) -> Iterator[Notice]:
    best = fits[0]
    if best.rms_residual_percent > POOR_FIT_PERCENT:
        cause = {
            True: "The data pass the Kramers-Kronig test, so the circuit is too simple for them",
            False: "The data also fail the Kramers-Kronig test",
            None: "Either the data or the circuit may be at fault",
        }[test.consistent]
        yield Notice(
            "poor_fit",
            f"The best circuit ({best.circuit}) misses by {best.rms_residual_percent:.3g}% rms, "
            f"so its intervals are too narrow. {cause}. Try a band_hz around your signal's.",
        )
    for fit in fits:
        undetermined = [name for name, found in fit.estimates.items() if found.value is None]
        if undetermined:
            yield Notice(
                "circuit_parameter_not_fixed",
                f"The data do not determine {' or '.join(undetermined)} of the {fit.circuit} "
                "circuit. Any limit that they do set is under intervals.",
            )
