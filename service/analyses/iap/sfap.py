"""iap/sfap: the potential outside a muscle fibre, and its peak-to-peak ratio."""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.iap import SfapRequest, SfapResult
from api_schemas.iap.sfap import IapOrigin, SfapComparison, SfapPotential, SfapSensitivity, SfapSet
from compute.iap import (
    PUBLISHED_FIT,
    Component,
    ErlangModel,
    Fibre,
    IapSource,
    compute_sfaps,
    fit_spikes,
    mean_spike,
    rosenfalck,
)
from compute.iap.sfap import (
    PUBLISHED_SENSITIVITY,
    Sensitivity,
    Sfaps,
    roughness_warnings,
    verification_warnings,
)
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass
from service.analyses.declaration import Analysis, SubmissionLimits, Uploads
from service.analyses.iap.plots import plot_sfap
from service.analyses.iap.spikes import (
    CITATION,
    about_the_waveform,
    fitted_model,
    load_spikes,
    to_components,
)
from service.analyses.reporting import Table, finding, from_records, from_rows


@dataclass(frozen=True)
class _Origin:
    name: IapOrigin
    source: IapSource
    components: tuple[Component, ...] = ()
    channel: str | None = None

    @classmethod
    def modelled(cls, name: IapOrigin, model: ErlangModel) -> "_Origin":
        return cls(name, IapSource.from_model(model), model.in_order().components)


def check(request: SfapRequest, limits: SubmissionLimits) -> None:
    to_dataclass(Fibre, request).require_electrode_beside(np.array(request.radial_distance_mm))


def run(request: SfapRequest, context: Context) -> SfapResult:
    fibre, distances = to_dataclass(Fibre, request), np.array(request.radial_distance_mm)
    origins = _origins(request, context)
    computed: list[Sfaps] = []

    def progress(fraction: float) -> None:
        context.progress((len(computed) + fraction) / len(origins))

    for origin in origins:
        computed.append(compute_sfaps(origin.source, distances, fibre, progress))
        context.warn([*computed[-1].warnings, *roughness_warnings(origin.source, fibre)])
    main = computed[0]
    if "measured" in [origin.name for origin in origins[:2]]:
        context.warn(verification_warnings(main, computed[1]))
    gap = np.subtract(astuple(main.sensitivity), astuple(PUBLISHED_SENSITIVITY))
    return SfapResult(
        **_described(origins[0], main),
        channel=next((origin.channel for origin in origins if origin.channel), None),
        comparisons=[
            SfapComparison(
                **_described(origin, other),
                largest_ratio_difference=main.largest_ratio_difference(other),
            )
            for origin, other in zip(origins[1:], computed[1:], strict=True)
        ],
        published_sensitivity=SfapSensitivity.model_validate(PUBLISHED_SENSITIVITY),
        sensitivity_minus_published=SfapSensitivity.model_validate(Sensitivity(*gap)),
    )


def _origins(request: SfapRequest, context: Context) -> list[_Origin]:
    """The main source, then those to compare with it."""
    origins = []
    if request.components:
        model = ErlangModel(to_components(request.components, "components"))
        origins.append(_Origin.modelled("components", model))
    elif request.job_id:
        model, fit = fitted_model(context, request.job_id, request.fit_index)
        origins.append(_Origin.modelled("fit", model))
        if request.signal is None:
            trace = np.array(fit.curves.time_ms), np.array(fit.curves.measured_mv)
            origins.append(_Origin("measured", IapSource.from_samples(*trace)))
    elif request.model or request.signal is None:
        origins.append(_named(request.model or "published", request))
    if request.signal is not None:
        found, channel = load_spikes(request, request.signal, context)
        spike = mean_spike(found.spikes) if len(found.spikes) > 1 else found.spikes[0]
        source = IapSource.from_samples(spike.time_ms, spike.potential_mv)
        origins.append(_Origin("measured", source, channel=channel))
        if len(origins) == 1:
            fitted = fit_spikes([spike])
            context.warn(about_the_waveform(fitted.warnings))
            origins.append(_Origin.modelled("fit", fitted.fits[0].assessment.model))
    others = [name for name in dict.fromkeys(request.compare_with) if name != origins[0].name]
    return origins + [_named(name, request) for name in others]


def _named(name: IapOrigin, request: SfapRequest) -> _Origin:
    if name == "rosenfalck":
        return _Origin.modelled(name, rosenfalck(request.velocity_m_per_s))
    return _Origin.modelled(name, ErlangModel(PUBLISHED_FIT))


def _described(origin: _Origin, sfaps: Sfaps) -> dict[str, Any]:
    return {
        "source": origin.name,
        "potentials": sfaps.potentials,
        "iap": {
            "components": origin.components,
            "time_ms": sfaps.iap_time_ms,
            "potential_mv": sfaps.iap_mv,
        },
        "sensitivity": sfaps.sensitivity,
        "ratio_curve": {
            "radial_distance_mm": sfaps.ratio_distances_mm,
            "peak_to_peak_ratio": sfaps.ratios.tolist(),
        },
    }


def findings(result: SfapResult) -> list[Finding]:
    nearest = min(result.potentials, key=lambda potential: potential.radial_distance_mm)
    at, slopes = f"at {nearest.radial_distance_mm:g} mm", result.sensitivity
    figures = [
        ("overall_slope_per_mm", "PPR slope, 0.047 to 0.3 mm", slopes.overall_per_mm),
        ("near_slope_per_mm", "PPR slope, up to 0.2 mm", slopes.near_per_mm),
        ("far_slope_per_mm", "PPR slope, from 0.2 mm", slopes.far_per_mm),
    ]
    found = [
        finding(result, "source", "Action potential"),
        finding(nearest, "peak_to_peak_ratio", f"PPR {at}"),
        finding(nearest, "peak_to_peak_mv", f"Peak-to-peak amplitude {at}", "mV"),
        *(
            Finding(name=name, label=label, value=value, unit="1/mm")
            for name, label, value in figures
        ),
    ]
    for other in result.comparisons:
        name, label = f"{other.source}_ratio_difference", f"Largest PPR difference: {other.source}"
        found.append(Finding(name=name, label=label, value=other.largest_ratio_difference))
    return found


def _potentials(result: SfapResult) -> list[tuple[str, SfapPotential]]:
    return [(each.source, potential) for each in _sets(result) for potential in each.potentials]


def _sets(result: SfapResult) -> list[SfapSet]:
    return [result, *result.comparisons]


def _potentials_table(result: SfapResult) -> Table:
    sources, potentials = zip(*_potentials(result), strict=True)
    return {"source": sources, **from_records(SfapPotential, potentials, "time_ms", "potential_mv")}


def _curves_table(result: SfapResult) -> Table:
    rows = [
        (source, potential.radial_distance_mm, *sample)
        for source, potential in _potentials(result)
        for sample in zip(potential.time_ms, potential.potential_mv, strict=True)
    ]
    return from_rows(("source", "radial_distance_mm", "time_ms", "potential_mv"), rows)


def _ratios_table(result: SfapResult) -> Table:
    ratios = {f"{each.source}_ratio": each.ratio_curve.peak_to_peak_ratio for each in _sets(result)}
    return {"radial_distance_mm": result.ratio_curve.radial_distance_mm, **ratios}


def _sensitivity_table(result: SfapResult) -> Table:
    slopes = {str(each.source): each.sensitivity for each in _sets(result)}
    slopes_of = {**slopes, "as printed in the paper": result.published_sensitivity}
    return {"source": list(slopes_of), **from_records(SfapSensitivity, list(slopes_of.values()))}


SFAP = Analysis(
    name="iap/sfap",
    title="Single-fibre action potential and peak-to-peak ratio",
    method=(
        "Computes the potential outside a muscle fibre as that of a line source in an anisotropic "
        "medium, with two waves that leave the end-plate and die at the ends. The intracellular "
        "potential is an Erlang model, a measured trace or Rosenfalck's. The peak-to-peak ratio "
        "(PPR) is the largest positive value before the negative peak, over that peak's size; its "
        "slopes on radial distance are regressed from 0.047 to 0.3 mm and on either side of 0.2 mm."
    ),
    citation=CITATION,
    request=SfapRequest,
    result=SfapResult,
    run=run,
    findings=findings,
    plot=plot_sfap,
    tables={
        "potentials": _potentials_table,
        "curves": _curves_table,
        "ratios": _ratios_table,
        "sensitivity": _sensitivity_table,
    },
    example=lambda: {"radial_distance_mm": [0.05, 0.1, 0.2, 0.3], "compare_with": ["rosenfalck"]},
    uploads=Uploads("channels", ("signal",)),
    check=check,
)
