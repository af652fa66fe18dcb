"""electrode/dual-check: two recordings, ring off and on, against the electrode model."""

from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.electrode import DualCheckRequest, DualCheckResult
from compute.electrode import PRESETS, Electrode, dual_check, exact_ring_ratio
from service.analyses.channels import is_voltage
from service.analyses.context import Context
from service.analyses.conversions import inline_signal, to_pair
from service.analyses.declaration import Analysis, Uploads
from service.analyses.electrode.circuits import (
    CITATION,
    describe_electrode,
    example_beats,
    resolve_circuit,
    resolve_electrode,
)
from service.analyses.electrode.plots import plot_dual_check
from service.analyses.reporting import Table, finding, from_columns


def run(request: DualCheckRequest, context: Context) -> DualCheckResult:
    ring_off = context.signal(request.ring_off, "ring_off", [is_voltage])
    ring_on = context.signal(request.ring_on, "ring_on", [is_voltage])
    theory = None
    if request.electrode is not None and request.ring is not None:
        tip = resolve_electrode(request.electrode, context)
        theory = tip, resolve_circuit(request.ring, context, "ring")
    check = dual_check(ring_off, ring_on, theory, to_pair(request.band_hz))
    context.warn(check.warnings)
    context.choices["band_hz"] = list(check.band_hz)
    used = {"electrode": describe_electrode(theory[0]), "ring": theory[1]} if theory else {}
    names = {"ring_off_channel": ring_off.name, "ring_on_channel": ring_on.name}
    return DualCheckResult.model_validate({**vars(check), **used, **names, "unit": ring_off.unit})


def findings(result: DualCheckResult) -> list[Finding]:
    ratio = float(np.median(result.measured_ratio))
    found = [Finding(name="median_ratio", label="Ring on over ring off, median", value=ratio)]
    for name, theory in (("approximate", result.approximate), ("exact", result.exact)):
        if theory is not None:
            label = f"Deviation from the {name} theory, rms"
            found.append(finding(theory, "rms_deviation_db", label, "dB", prefix=f"{name}_"))
    if result.agrees is not None:
        verdict = "yes" if result.agrees else "no"
        found.append(Finding(name="agrees", label="Agrees with theory", text=verdict))
    return found


def _ratios_table(result: DualCheckResult) -> Table:
    table = dict(
        from_columns(result, "frequency_hz", "ring_off_power", "ring_on_power", "measured_ratio")
    )
    if result.approximate and result.exact:
        table |= {"approximate_ratio": result.approximate.ratio, "exact_ratio": result.exact.ratio}
    return table


def example() -> dict[str, Any]:
    rate_hz, tip, ring = 100.0, "crd2_platinum", "agcl_in_bath"
    off = example_beats(200, rate_hz)
    frequency_hz = np.fft.rfftfreq(off.size, 1 / rate_hz).clip(0.1)
    ratio = exact_ring_ratio(Electrode(PRESETS[tip]), PRESETS[ring], frequency_hz)
    on = np.fft.irfft(np.fft.rfft(off) * ratio)
    return {
        "ring_off": inline_signal(off.round(2), rate_hz),
        "ring_on": inline_signal(on.round(2), rate_hz),
        "electrode": {"preset": tip},
        "ring": {"preset": ring},
        "band_hz": [8, 40],
    }


DUAL_CHECK = Analysis(
    name="electrode/dual-check",
    title="Dual-electrode check of the electrode model",
    method=(
        "One site is recorded with a ring electrode disconnected from the tip, then connected. "
        "Welch's power spectra of the two are pooled into logarithmic bands, and the root of "
        "their ratio measures |H'/H|. It is compared with the prediction from the two impedances, "
        "Z_ring / (Z_tip + Z_ring), and with the same prediction without its approximation."
    ),
    citation=CITATION,
    request=DualCheckRequest,
    result=DualCheckResult,
    run=run,
    findings=findings,
    plot=plot_dual_check,
    tables={"ratios": _ratios_table},
    example=example,
    uploads=Uploads("channels", ("ring_off", "ring_on")),
)
