"""electrode/fit: the circuit behind an impedance sweep."""

import re
from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.electrode import ElectrodeFitRequest, ElectrodeFitResult
from api_schemas.electrode.fit import (
    CircuitFit,
    CircuitIntervals,
    KramersKronigResiduals,
    SpectrumInput,
)
from api_schemas.recordings import ImpedanceSpectrum
from compute.electrode import PRESETS, Circuit, FittedCircuit, ImpedanceSweep, fit_sweep
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass, to_pair
from service.analyses.declaration import Analysis, Uploads
from service.analyses.electrode.circuits import CITATION
from service.analyses.electrode.plots import plot_fit
from service.analyses.reporting import Table, finding, from_columns, from_records
from service.readers.recording import Spectrum

_PARAMETERS = {
    "series_resistance_ohm": ("Series resistance", "Ω"),
    "capacitance_f": ("Capacitance", "F"),
    "q": ("Constant phase element, Q", "F s^(α-1)"),
    "alpha": ("Constant phase element, α", None),
    "faradaic_resistance_ohm": ("Faradaic resistance", "Ω"),
}


def run(request: ElectrodeFitRequest, context: Context) -> ElectrodeFitResult:
    spectrum = _load(request.spectrum, context)
    sweep = ImpedanceSweep.checked(
        spectrum.frequency_hz, spectrum.impedance_ohm, to_pair(request.band_hz)
    )
    context.choices["band_hz"] = request.band_hz or sweep.frequency_hz[[0, -1]].tolist()
    outcome = fit_sweep(sweep)
    context.warn(outcome.warnings)
    best = outcome.fits[0]
    return ElectrodeFitResult(
        best_circuit=best.circuit,
        fits=[_described(fit, best) for fit in outcome.fits],
        kramers_kronig=KramersKronigResiduals.model_validate(outcome.kramers_kronig),
        spectrum=ImpedanceSpectrum(
            frequency_hz=sweep.frequency_hz.tolist(),
            real_ohm=sweep.impedance_ohm.real.tolist(),
            imaginary_ohm=sweep.impedance_ohm.imag.tolist(),
        ),
    )


def _load(given: SpectrumInput, context: Context) -> Spectrum:
    if given.recording_id is not None:
        return context.spectrum(given.recording_id, given.index)
    if given.phase_deg is None:
        impedance = np.array(given.real_ohm) + 1j * np.array(given.imaginary_ohm)
    else:
        impedance = np.array(given.magnitude_ohm) * np.exp(1j * np.radians(given.phase_deg))
    return Spectrum(np.array(given.frequency_hz), impedance)


def _described(fit: FittedCircuit, best: FittedCircuit) -> CircuitFit:
    values = {name: estimate.value for name, estimate in fit.estimates.items()}
    extras = {"intervals": fit.estimates, "delta_aicc": fit.aicc - best.aicc}
    return CircuitFit.model_validate(vars(fit) | values | extras)


def findings(result: ElectrodeFitResult) -> list[Finding]:
    best = result.fits[0]
    parameters = [
        Finding(name=name, label=label, unit=unit, value=getattr(best, name), **dict(limits))
        for name, (label, unit) in _PARAMETERS.items()
        if (limits := getattr(best.intervals, name)) is not None
    ]
    return [
        finding(result, "best_circuit", "Best circuit"),
        *parameters,
        finding(best, "rms_residual_percent", "Residual of the best circuit, rms", "%"),
        Finding(
            name="kramers_kronig_residual_percent",
            label="Kramers-Kronig residual, rms",
            value=result.kramers_kronig.rms_residual_percent,
            unit="%",
        ),
    ]


def _fits_table(result: ElectrodeFitResult) -> Table:
    """The ends of each interval have columns such as q_low and capacitance_high_f."""
    table = dict(from_records(CircuitFit, result.fits, "intervals", "optimum"))
    for name in CircuitIntervals.model_fields:
        intervals = [getattr(fit.intervals, name) for fit in result.fits]
        for end in ("low", "high"):
            column = re.sub("(_ohm|_f)?$", rf"_{end}\1", name, count=1)
            table[column] = [getattr(interval, end, None) for interval in intervals]
    return table


def _spectrum_table(result: ElectrodeFitResult) -> Table:
    table = dict(from_columns(result.spectrum, "frequency_hz", "real_ohm", "imaginary_ohm"))
    for fit in result.fits:
        fitted = to_dataclass(Circuit, fit.optimum).impedance(np.array(table["frequency_hz"]))
        table[f"{fit.circuit}_real_ohm"] = fitted.real.tolist()
        table[f"{fit.circuit}_imaginary_ohm"] = fitted.imag.tolist()
    for name in ("real_residual_percent", "imaginary_residual_percent"):
        table[f"kramers_kronig_{name}"] = getattr(result.kramers_kronig, name)
    return table


def example() -> dict[str, Any]:
    frequency_hz = np.outer([1, 10, 100], [2.0, 3, 5, 10]).ravel()
    impedance = PRESETS["agcl_on_tissue"].impedance(frequency_hz)
    return {
        "spectrum": {
            "frequency_hz": frequency_hz.tolist(),
            "real_ohm": impedance.real.round().tolist(),
            "imaginary_ohm": impedance.imag.round().tolist(),
        }
    }


FIT = Analysis(
    name="electrode/fit",
    title="Electrode circuit from an impedance sweep",
    method=(
        "Three circuits are fitted to the sweep: a series resistance with a capacitor, with a "
        "constant phase element, and with that element beside a faradaic resistance. Each "
        "minimises Σ |Z_fit - Z|² / |Z|² from a grid search, so no starting guess is needed. They "
        "are ranked by AICc, but a faradaic resistance is chosen only if its interval is finite "
        "and it carries over 3% of the current. The linearised 95% intervals allow for "
        "correlated residuals. A linear Kramers-Kronig test tells "
        "whether a poor fit is the fault of the data or of the circuit."
    ),
    citation=CITATION,
    request=ElectrodeFitRequest,
    result=ElectrodeFitResult,
    run=run,
    findings=findings,
    plot=plot_fit,
    tables={"fits": _fits_table, "spectrum": _spectrum_table},
    example=example,
    uploads=Uploads("spectra", ("spectrum",)),
)
