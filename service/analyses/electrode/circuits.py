"""The electrode that a request means: a preset, an earlier fit or the parameters themselves."""

from dataclasses import asdict

import numpy as np

from api_schemas.electrode import ElectrodeFitResult, ElectrodeInput, ElectrodeParameters
from api_schemas.electrode.circuit import CircuitInput, CircuitName
from compute.arrays import FloatArray
from compute.electrode import POOR_FIT_PERCENT, PRESETS, Circuit, Electrode
from compute.errors import InputError
from compute.notices import Notice
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass

CITATION = (
    "Iravanian S, Uzelac I, Herndon C, Langberg JJ, Fenton FH (2020). Generation of monophasic "
    "action potentials and intermediate forms. Biophysical Journal. doi:10.1016/j.bpj.2020.05.039"
)


def resolve_electrode(given: ElectrodeInput, context: Context, at: str = "electrode") -> Electrode:
    """The electrode that `given` means. `at` is its path within the request."""
    return Electrode(resolve_circuit(given, context, at), given.coupling)


def resolve_circuit(given: CircuitInput, context: Context, at: str) -> Circuit:
    """The circuit that `given` means. `at` is its path within the request."""
    if given.preset is not None:
        return PRESETS[given.preset]
    if given.job_id is not None:
        return _fitted(given.job_id, given.circuit, context, at)
    series_ohm, q = given.series_resistance_ohm, given.q or given.capacitance_f
    assert series_ohm is not None and q is not None
    return Circuit(series_ohm, q, given.alpha or 1.0, given.faradaic_resistance_ohm)


def warn_if_coupling_assumed(given: ElectrodeInput, context: Context) -> None:
    """For an analysis that corrects for the electrode, whose amplitudes then rest on η."""
    if "coupling" not in given.model_fields_set:
        message = (
            f"The corrected amplitude rests on an assumed coupling of {given.coupling:g}, which no "
            "impedance sweep measures. Half that coupling would nearly double it, though durations "
            "hardly change. Give the electrode's coupling, or do not quote the amplitude."
        )
        context.warn([Notice("coupling_assumed", message, "caution")])


def describe_electrode(electrode: Electrode) -> ElectrodeParameters:
    """The electrode as a result states it."""
    return ElectrodeParameters(**asdict(electrode.circuit), coupling=electrode.coupling)


def _fitted(job_id: str, name: CircuitName | None, context: Context, at: str) -> Circuit:
    """A fit's optimum, with the warnings about it carried over to the job that uses it."""
    result = context.result(job_id, "electrode/fit", ElectrodeFitResult)
    fit = next(fit for fit in result.fits if fit.circuit == (name or result.best_circuit))
    context.choices[f"{at}/circuit"] = fit.circuit
    if fit.q is None and fit.capacitance_f is None:
        raise InputError(
            f"The sweep of that job does not determine the capacitance of the {fit.circuit} "
            "circuit, so it describes no electrode. Fit a sweep that reaches lower frequencies.",
            f"{at}/job_id",
        )
    if fit.rms_residual_percent > POOR_FIT_PERCENT:
        message = (
            f"The {fit.circuit} circuit of the {at} misses its own sweep by "
            f"{fit.rms_residual_percent:.3g}% rms, so its response is only approximate."
        )
        context.warn([Notice("electrode_poorly_fitted", message, "serious")])
    if fit.series_resistance_ohm is None:
        message = (
            f"The sweep of the {at} does not determine its series resistance, which sets the "
            "frequency at which its response rises. Fit a sweep that reaches higher frequencies."
        )
        context.warn([Notice("electrode_corner_unknown", message, "caution")])
    return to_dataclass(Circuit, fit.optimum)


def example_beats(n_samples: int, sampling_rate_hz: float) -> FloatArray:
    """A trace in mV shaped like monophasic action potentials, one every 400 ms."""
    since_s = (np.arange(n_samples) / sampling_rate_hz) % 0.4 - 0.05
    upstroke = 1 + np.tanh(since_s / 0.003)
    repolarisation = 1 - np.tanh((since_s - 0.17) / 0.03)
    return np.asarray(5 * upstroke * repolarisation * (1 - since_s), dtype=np.float64)
