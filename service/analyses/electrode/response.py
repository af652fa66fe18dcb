"""electrode/response: an electrode's impedance and transfer function."""

import numpy as np

from api_schemas.common import Finding
from api_schemas.electrode import ElectrodeResponseRequest, ElectrodeResponseResult
from api_schemas.electrode.circuit import CircuitParameters
from api_schemas.electrode.response import ImpedanceCurve, RingResponse, TransferCurve
from compute.arrays import ComplexArray, FloatArray
from compute.electrode import (
    Circuit,
    Electrode,
    bootstrapped,
    dc_gain,
    exact_ring_ratio,
    ring_ratio,
    transfer,
)
from compute.errors import InputError
from compute.notices import Notice
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass
from service.analyses.declaration import Analysis
from service.analyses.electrode.circuits import (
    CITATION,
    describe_electrode,
    resolve_circuit,
    resolve_electrode,
)
from service.analyses.electrode.plots import plot_response
from service.analyses.reporting import Table, finding, from_columns

_DEFAULT_FREQUENCIES_HZ = np.logspace(-1, 4, 101)
_LOWEST_HZ = 1e-9
_HEADLINE_HZ = 100.0


def run(request: ElectrodeResponseRequest, context: Context) -> ElectrodeResponseResult:
    electrode = resolve_electrode(request.electrode, context)
    frequency_hz = _frequencies(request, context)
    response = transfer(electrode, frequency_hz)
    impedance = electrode.circuit.impedance(frequency_hz)
    ring = bootstrap = None
    if request.ring is not None:
        ring = _with_ring(electrode, resolve_circuit(request.ring, context, "ring"), frequency_hz)
    if request.bootstrap_gain is not None:
        bootstrap = _curve(bootstrapped(electrode, frequency_hz, request.bootstrap_gain))
    if np.isnan(impedance).any() or (ring is not None and None in ring.gain):
        message = "A polarising electrode passes no direct current: its impedance at 0 Hz is null."
        context.warn([Notice("impedance_infinite", message, "note")])
    return ElectrodeResponseResult(
        electrode=describe_electrode(electrode),
        frequency_hz=frequency_hz.tolist(),
        **dict(_curve(response)),
        dc_gain=dc_gain(electrode),
        impedance=ImpedanceCurve(
            real_ohm=impedance.real.tolist(),
            imaginary_ohm=impedance.imag.tolist(),
            magnitude_ohm=np.abs(impedance).tolist(),
            phase_deg=np.angle(impedance, deg=True).tolist(),
        ),
        ring=ring,
        bootstrap=bootstrap,
    )


def _frequencies(request: ElectrodeResponseRequest, context: Context) -> FloatArray:
    if request.frequency_hz is None:
        context.choices["frequency_hz"] = _DEFAULT_FREQUENCIES_HZ.tolist()
        return _DEFAULT_FREQUENCIES_HZ
    if tiny := [value for value in request.frequency_hz if 0 < value < _LOWEST_HZ]:
        message = f"A frequency must be 0, or at least {_LOWEST_HZ:g} Hz; received {tiny[0]:g}."
        raise InputError(message, "frequency_hz")
    return np.array(request.frequency_hz)


def _with_ring(tip: Electrode, ring: Circuit, frequency_hz: FloatArray) -> RingResponse:
    ratio = ring_ratio(tip.circuit, ring, frequency_hz)
    return RingResponse(
        **dict(_curve(transfer(tip, frequency_hz) * ratio)),
        parameters=CircuitParameters.model_validate(ring),
        ratio=_curve(ratio),
        exact_ratio=_curve(exact_ring_ratio(tip, ring, frequency_hz)),
    )


def _curve(ratio: ComplexArray) -> TransferCurve:
    return TransferCurve(gain=np.abs(ratio).tolist(), phase_deg=np.angle(ratio, deg=True).tolist())


def findings(result: ElectrodeResponseResult) -> list[Finding]:
    circuit = to_dataclass(Circuit, result.electrode)
    at_hz = np.array([_HEADLINE_HZ])
    response = _curve(transfer(Electrode(circuit, result.electrode.coupling), at_hz))
    return [
        finding(result, "dc_gain", "Gain at 0 Hz"),
        Finding(name="gain_at_100_hz", label="Gain at 100 Hz", value=response.gain[0]),
        Finding(
            name="phase_at_100_hz_deg",
            label="Phase lead at 100 Hz",
            value=response.phase_deg[0],
            unit="°",
        ),
        Finding(
            name="impedance_at_100_hz_ohm",
            label="Impedance at 100 Hz",
            value=abs(circuit.impedance(at_hz)[0]),
            unit="Ω",
        ),
    ]


def _response_table(result: ElectrodeResponseResult) -> Table:
    table = dict(from_columns(result, "frequency_hz", "gain", "phase_deg"))
    table |= {f"impedance_{name}": column for name, column in result.impedance}
    curves = {"bootstrap": result.bootstrap}
    if ring := result.ring:
        curves |= {"ring": ring, "ring_ratio": ring.ratio, "ring_exact_ratio": ring.exact_ratio}
    for name, curve in curves.items():
        if curve is not None:
            table |= {f"{name}_gain": curve.gain, f"{name}_phase_deg": curve.phase_deg}
    return table


RESPONSE = Analysis(
    name="electrode/response",
    title="Frequency response of an electrode",
    method=(
        "The impedance is Z = Rs + 1 / (1/Rf + Q (jω)^α). An electrode that is coupled to the "
        "source over part of its surface, η, divides the signal by H = η Z / ((η + 1) Z - Rs), a "
        "leaky high-pass filter. A connected ring multiplies H by about Z_ring / (Z_tip + Z_ring), "
        "and feeding the output back as the ground with gain β gives G = H / (1 - β H)."
    ),
    citation=CITATION,
    request=ElectrodeResponseRequest,
    result=ElectrodeResponseResult,
    run=run,
    findings=findings,
    plot=plot_response,
    tables={"response": _response_table},
    example=lambda: {"electrode": {"preset": "crd2_platinum"}, "frequency_hz": [1, 10, 100, 1000]},
)
