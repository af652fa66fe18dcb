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
"""A fit with a larger rms residual is poor. Noise of 1% in each part leaves only 1.4%."""

_LEAST_FARADAIC_SHARE = 0.03
"""Rf's current over the double layer's, at the lowest frequency. Drift of a few percent during a
sweep mimics an Rf that carries less."""

_INDUCTIVE_DEG = 5.0  # Noise of 1% moves the phase by 0.6°, so it cannot take a resistor this far.


@dataclass(frozen=True)
class FittedCircuit:
    """One circuit, fitted to an impedance sweep of N points.

    Attributes
    ----------
    circuit : {"capacitor", "cpe", "faradaic"}
        Which circuit: equation 5, 7 or 8 of Iravanian et al. (2020).
    optimum : Circuit
        The parameters of least cost, whether or not the data determine them.
    estimates : dict of str to CircuitEstimate
        Each parameter's `value` and 95% limits `low` and `high`, which are None where the data do
        not determine them. The keys and units are those of `Circuit`, except that the capacitor has
        `capacitance_f`, in F, for `q`.
    cost : float
        Σ |Z_fit - Z|² / |Z|², without unit.
    rms_residual_percent : float
        100 √(cost / N).
    aicc : float
        Akaike's information criterion, corrected for small samples. Lower is better.
    """

    circuit: CircuitName
    optimum: Circuit
    estimates: dict[str, CircuitEstimate]
    cost: float
    rms_residual_percent: float
    aicc: float


@dataclass(frozen=True)
class SweepFit:
    """The three circuits, fitted to one sweep.

    Attributes
    ----------
    fits : tuple of FittedCircuit
        The best first, and the others in order of AICc.
    kramers_kronig : KramersKronigTest
        Whether any circuit could have fitted.
    warnings : tuple of Notice
        What is suspect in the data or the fits.
    """

    fits: tuple[FittedCircuit, ...]
    kramers_kronig: KramersKronigTest
    warnings: tuple[Notice, ...]


def fit_sweep(sweep: ImpedanceSweep) -> SweepFit:
    """Fit the three circuits of Iravanian et al. (2020), rank them, and test the data.

    Each is fitted by `fit_circuit`. With N points and k one more than the circuit's parameters,
    they are ranked by

        AICc = 2N ln(cost / 2N) + 4 k N / (2N - k - 1)

    AICc takes the residuals as independent, so drift can make it favour an Rf that is not there.
    The faradaic circuit is therefore the best only if the interval of 1/Rf excludes zero, and
    1 / (Rf Q ω^α) is above 0.03 at the lowest frequency.

    Parameters
    ----------
    sweep : ImpedanceSweep
        The measured impedances, in Ω, and their frequencies, in Hz.

    Returns
    -------
    SweepFit
        `fits` (the best first), the `kramers_kronig` test, and `warnings`.

    Examples
    --------
    >>> frequency_hz = np.geomspace(2, 2000, 20)
    >>> impedance_ohm = Circuit(254, 71e-6, 0.675, 16258).impedance(frequency_hz)
    >>> best = fit_sweep(ImpedanceSweep.checked(frequency_hz, impedance_ohm)).fits[0]
    >>> best.circuit, round(best.estimates["faradaic_resistance_ohm"].value)
    ('faradaic', 16258)
    """
    fits = sorted((fit_circuit(sweep, name) for name in N_UNKNOWNS), key=lambda fit: fit.aicc)
    test = kramers_kronig(sweep)
    warnings = list(_data_warnings(sweep, test))
    if fits[0].circuit == "faradaic" and (reason := _reason_to_doubt_faradaic(fits[0], sweep)):
        message = (
            f"The faradaic circuit fits more closely ({fits[0].rms_residual_percent:.3g}% rms "
            f"against {fits[1].rms_residual_percent:.3g}%) but was not chosen: {reason}. Sweep to "
            "lower frequencies to settle it."
        )
        warnings.append(Notice("faradaic_not_shown", message, "note"))
        fits[:2] = fits[1], fits[0]
    return SweepFit(tuple(fits), test, (*warnings, *_fit_warnings(fits, test)))


def _reason_to_doubt_faradaic(fit: FittedCircuit, sweep: ImpedanceSweep) -> str | None:
    resistance_ohm, circuit = fit.estimates["faradaic_resistance_ohm"].value, fit.optimum
    if resistance_ohm is None:
        return "the interval of 1/Rf includes zero"
    share = 1 / (resistance_ohm * circuit.q * (2 * np.pi * sweep.frequency_hz[0]) ** circuit.alpha)
    if share <= _LEAST_FARADAIC_SHARE:
        return f"Rf would carry at most {share:.1%} of the current, which drift can mimic"
    return None


def fit_circuit(sweep: ImpedanceSweep, name: CircuitName) -> FittedCircuit:
    """Fit one circuit to a sweep, by minimising Σ |Z_fit - Z|² / |Z|².

    No initial guess is needed, from milliohms to gigaohms: a grid over α and the corner frequency
    gives the starts, and Levenberg-Marquardt steps finish from them.

    Parameters
    ----------
    sweep : ImpedanceSweep
        The measured impedances, in Ω, and their frequencies, in Hz.
    name : {"capacitor", "cpe", "faradaic"}
        The circuit, by equation 5, 7 or 8 of Iravanian et al. (2020)::

            capacitor   Z = Rs + 1 / (jωC)
            cpe         Z = Rs + 1 / (Q (jω)^α)
            faradaic    Z = Rs + 1 / (1/Rf + Q (jω)^α)

    Returns
    -------
    FittedCircuit
        The optimum, its cost, and each parameter's 95% interval.
    """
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
            "serious",
        )
    elif inductive.any():
        yield Notice(
            "inductive_points",
            f"The phase is above {_INDUCTIVE_DEG:g}° at {inductive.sum()} of the points, from "
            f"{sweep.frequency_hz[inductive][0]:g} Hz. No circuit here can follow that, and it "
            "usually comes from the leads: leave those points out with band_hz.",
            "note",
        )
    if test.consistent is None:
        yield Notice(
            "kramers_kronig_inconclusive",
            "The sweep is too sparse to test for consistency. Measure five points a decade.",
            "note",
        )
    elif not test.consistent:
        worst = np.hypot(test.real_residual_percent, test.imaginary_residual_percent).argmax()
        yield Notice(
            "kramers_kronig_failed",
            f"No linear, steady electrode comes closer to these data than "
            f"{test.rms_residual_percent:.2g}% rms; the worst point is at "
            f"{sweep.frequency_hz[worst]:g} Hz. Suspect noise, drift or too large a test signal.",
            "caution",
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
            f"so it is only a rough summary. {cause}. Try a band_hz around your signal's.",
            "caution",
        )
    for fit in fits:
        undetermined = [name for name, found in fit.estimates.items() if found.value is None]
        if undetermined:
            yield Notice(
                "circuit_parameter_not_fixed",
                f"The data do not determine {' or '.join(undetermined)} of the {fit.circuit} "
                "circuit. Any limit that they do set is under intervals.",
                "note",
            )
