"""Turning a request's electrode into the model's, for every analysis that takes one."""

from dataclasses import asdict

from api_schemas.electrode import (
    CircuitInput,
    ElectrodeFitResult,
    ElectrodeInput,
    ElectrodeParameters,
)
from compute.electrode import PRESETS, Circuit, Electrode
from service.analyses.context import Context


def resolve_electrode(given: ElectrodeInput, context: Context, at: str = "electrode") -> Electrode:
    """The electrode that `given` means. Its parameters go into the provenance under `at`."""
    return Electrode(resolve_circuit(given, context, at), given.coupling)


def resolve_circuit(given: CircuitInput, context: Context, at: str) -> Circuit:
    """The circuit that `given` means. Its parameters go into the provenance under `at`."""
    if given.preset is not None:
        circuit = PRESETS[given.preset]
    elif given.job_id is not None:
        result = context.result(given.job_id, "electrode/fit", ElectrodeFitResult)
        name = given.circuit or result.best_circuit
        circuit = Circuit(**next(f for f in result.fits if f.circuit == name).optimum.model_dump())
    else:
        q = given.q or given.capacitance_f
        assert given.series_resistance_ohm is not None and q is not None
        circuit = Circuit(
            given.series_resistance_ohm, q, given.alpha or 1.0, given.faradaic_resistance_ohm
        )
    context.choices |= {f"{at}/{name}": value for name, value in asdict(circuit).items()}
    return circuit


def describe_electrode(electrode: Electrode) -> ElectrodeParameters:
    """The electrode as a result states it."""
    return ElectrodeParameters(**asdict(electrode.circuit), coupling=electrode.coupling)
