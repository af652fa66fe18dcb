"""iap/fit: Erlang terms fitted to every spike of an intracellular recording."""

from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.iap import IapFitRequest, IapFitResult
from api_schemas.iap.fit import (
    IapCurves,
    IapGeneralModel,
    IapOptimiserRun,
    IapRunnerUp,
    IapSpikeFit,
    IapTerm,
)
from api_schemas.iap.spikes import IapComponent
from compute.iap import PUBLISHED_FIT, ErlangModel, FitSettings, compare_optimisers, fit_spikes
from compute.iap.assessment import Assessment
from compute.iap.fitting import SpikeFit
from compute.iap.general import GeneralModel
from compute.iap.intervals import NORMAL_95
from compute.iap.spike import Spike
from service.analyses.context import Context
from service.analyses.conversions import inline_signal, to_dataclass
from service.analyses.declaration import Analysis, Uploads
from service.analyses.iap.plots import plot_fit
from service.analyses.iap.spikes import CITATION, load_spikes, to_components
from service.analyses.reporting import Table, finding, from_records

_CURVE_POINTS = 2000
_CURVE_POINTS_IN_ALL = 60_000
_FEWEST_CURVE_POINTS = 100


def run(request: IapFitRequest, context: Context) -> IapFitResult:
    settings = to_dataclass(
        FitSettings,
        request,
        shapes=tuple(request.shapes) if request.shapes else None,
        start=to_components(request.start, "start") if request.start else None,
    )
    found, channel = load_spikes(request, request.signal, context)
    fitted = fit_spikes(found.spikes, settings, context.progress)
    context.warn(fitted.warnings)
    share = _CURVE_POINTS_IN_ALL // len(found.spikes)
    points = min(max(share, _FEWEST_CURVE_POINTS), _CURVE_POINTS)
    return IapFitResult(
        method=request.method,
        channel=channel,
        n_spikes_found=found.n_found,
        n_passed_over=found.n_passed_over,
        fits=[_spike_fit(fit, points) for fit in fitted.fits],
        general_model=_general_model(fitted.general) if fitted.general else None,
        optimisers=_comparison(found.spikes[0], settings) if request.compare_optimisers else [],
    )


def _parameters(model: ErlangModel) -> dict[str, Any]:
    return {
        "components": model.components,
        "resting_mv": model.resting_mv,
        "onset_ms": model.onset_ms,
    }


def _model_fit(fit: Assessment, points: int) -> dict[str, Any]:
    spike, model = fit.spike, fit.model
    shown = spike.breakpoints(points)
    time_ms, measured_mv = spike.time_ms[shown], spike.potential_mv[shown]
    model_mv = model.potential_mv(time_ms)
    curves = {
        "time_ms": time_ms,
        "measured_mv": measured_mv,
        "model_mv": model_mv,
        "residual_mv": measured_mv - model_mv,
        "terms_mv": [term.potential_mv(time_ms - model.onset_ms) for term in model.components],
    }
    return _parameters(model) | {
        "terms": fit.terms,
        "resting_standard_error_mv": fit.resting_standard_error_mv,
        "onset_standard_error_ms": fit.onset_standard_error_ms,
        "rmse_mv": fit.rmse_mv,
        "r_squared": fit.r_squared,
        "peak_ms": spike.peak_ms,
        "peak_mv": spike.peak_mv,
        "half_width_ms": spike.half_width_ms,
        "window_start_ms": spike.time_ms[0],
        "window_end_ms": spike.time_ms[-1],
        "n_samples": spike.time_ms.size,
        "curves": IapCurves.model_validate(curves),
    }


def _spike_fit(fit: SpikeFit, points: int) -> IapSpikeFit:
    runners_up = [
        IapRunnerUp(
            **_parameters(other.model), rmse_mv=other.rmse_mv, fits_as_well=other.fits_as_well
        )
        for other in fit.runners_up
    ]
    return IapSpikeFit(
        **_model_fit(fit.assessment, points),
        sweep=fit.assessment.spike.sweep,
        clipped=fit.assessment.spike.clipped,
        runners_up=runners_up,
        history=list(fit.history),
        converged=fit.converged,
    )


def _general_model(general: GeneralModel) -> IapGeneralModel:
    return IapGeneralModel(
        **_model_fit(general.assessment, _CURVE_POINTS),
        rate_sd_per_ms=list(general.rate_sd_per_ms),
        n_spikes_averaged=general.n_averaged,
    )


def _comparison(spike: Spike, settings: FitSettings) -> list[IapOptimiserRun]:
    return [
        IapOptimiserRun(
            method=name,
            components=[*map(IapComponent.model_validate, descent.model.in_order().components)],
            rmse_mv=spike.rmse_mv(descent.model),
            history=list(descent.history),
            converged=descent.converged,
        )
        for name, descent in compare_optimisers(spike, settings).items()
    ]


def findings(result: IapFitResult) -> list[Finding]:
    """Of the general model, or else of the first spike."""
    fit = result.general_model or result.fits[0]
    whose = "General model" if result.general_model else "Fit"
    shapes = ", ".join(f"{term.shape:.3g}" for term in fit.components)
    found = [
        Finding(name="n_spikes", label="Spikes fitted", value=len(result.fits)),
        Finding(name="shapes", label=f"{whose}: shapes by time to peak", text=shapes),
        finding(fit, "r_squared", f"{whose}: R²"),
        finding(fit, "rmse_mv", f"{whose}: RMS error", "mV"),
        _with_interval(
            "resting_mv", "Resting potential", fit.resting_mv, fit.resting_standard_error_mv, "mV"
        ),
        finding(fit, "peak_mv", "Measured peak", "mV"),
        finding(fit, "half_width_ms", "Half-width", "ms"),
    ]
    for n, term in enumerate(fit.terms, start=1):
        found += [
            finding(term, "height_mv", f"Term {n}: height", "mV", prefix=f"term_{n}_"),
            finding(term, "time_to_peak_ms", f"Term {n}: time to peak", "ms", prefix=f"term_{n}_"),
        ]
    if len(result.fits) > 1:
        lowest = min(each.r_squared for each in result.fits)
        found.append(Finding(name="lowest_r_squared", label="Lowest R² of a spike", value=lowest))
    found.append(finding(result, "n_spikes_found", "Spikes found"))
    found.append(finding(result, "n_passed_over", "Deflections passed over"))
    return found


def _with_interval(
    name: str, label: str, value: float | None, error: float | None, unit: str
) -> Finding:
    if value is None or error is None:
        return Finding(name=name, label=label, value=value, unit=unit)
    low, high = value - NORMAL_95 * error, value + NORMAL_95 * error
    return Finding(name=name, label=label, value=value, unit=unit, low=low, high=high)


def _fits_table(result: IapFitResult) -> Table:
    nested = "components", "terms", "curves", "runners_up", "history"
    return {
        "fit_index": range(len(result.fits)),
        "shapes": [[term.shape for term in fit.components] for fit in result.fits],
        **from_records(IapSpikeFit, result.fits, *nested),
    }


def _components_table(result: IapFitResult) -> Table:
    fits = _labelled_fits(result)
    return {
        "fit_index": [label for label, fit in fits for _ in fit.components],
        "term": [n for _, fit in fits for n in range(1, len(fit.components) + 1)],
        **from_records(IapComponent, [term for _, fit in fits for term in fit.components]),
        **from_records(IapTerm, [term for _, fit in fits for term in fit.terms]),
    }


def _curves_table(result: IapFitResult) -> Table:
    fits = _labelled_fits(result)
    table: dict[str, list[Any]] = {
        "fit_index": [label for label, fit in fits for _ in fit.curves.time_ms]
    }
    for name in ("time_ms", "measured_mv", "model_mv", "residual_mv"):
        table[name] = [value for _, fit in fits for value in getattr(fit.curves, name)]
    for n in range(3):
        table[f"term_{n + 1}_mv"] = [value for _, fit in fits for value in fit.curves.terms_mv[n]]
    return table


def _runners_up_table(result: IapFitResult) -> Table:
    rows = [(index, other) for index, fit in enumerate(result.fits) for other in fit.runners_up]
    return {
        "fit_index": [index for index, _ in rows],
        "shapes": [[term.shape for term in other.components] for _, other in rows],
        **from_records(IapRunnerUp, [other for _, other in rows], "components"),
    }


def _convergence_table(result: IapFitResult) -> Table:
    runs = {f"{run.method}_mv2": run.history for run in result.optimisers}
    return {"iteration": range(max(map(len, runs.values()), default=0)), **runs}


def _labelled_fits(result: IapFitResult) -> list[tuple[int | str, IapSpikeFit | IapGeneralModel]]:
    general = [("general", result.general_model)] if result.general_model else []
    return [*enumerate(result.fits), *general]


def example() -> dict[str, Any]:
    """The paper's published fit at 10 kHz, with 0.2 mV of noise."""
    values = ErlangModel(PUBLISHED_FIT, -80.0, 1.0).potential_mv(np.arange(120) / 10)
    values += np.random.default_rng(0).normal(0, 0.2, values.size)
    return {"signal": inline_signal(values.round(1), 10_000)}


FIT = Analysis(
    name="iap/fit",
    title="Erlang fit of intracellular action potentials",
    method=(
        "Finds the spikes of every sweep and fits each with a resting potential plus three terms "
        "γ s^α exp(-β s), s being the time since the onset. By default all 220 triples of whole α "
        "from 1 to 10 are searched, with γ ≥ 0; the paper's three optimisers and its gamma variant "
        "can be chosen instead. Several spikes also give a general model: common α, mean β, and γ "
        "fitted to the mean spike. The form of the terms is inferred from the paper's parameters."
    ),
    citation=CITATION,
    request=IapFitRequest,
    result=IapFitResult,
    run=run,
    findings=findings,
    plot=plot_fit,
    tables={
        "fits": _fits_table,
        "components": _components_table,
        "curves": _curves_table,
        "runners_up": _runners_up_table,
        "convergence": _convergence_table,
    },
    example=example,
    uploads=Uploads("channels", ("signal",)),
)
