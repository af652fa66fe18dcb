"""Fitting Erlang terms to every spike of a recording, and warning of fits not to be trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.errors import InputError
from compute.iap.assessment import Assessment, assess
from compute.iap.condensing import condense
from compute.iap.general import GeneralModel, generalise, mean_spike
from compute.iap.model import Component, ErlangModel
from compute.iap.optimisers import (
    OPTIMISERS,
    Descent,
    Optimiser,
    optimise,
    placed_on,
    published_start,
)
from compute.iap.search import FINE_NODES, search
from compute.iap.spike import Spike
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

Method = Literal["search", "gamma"] | Optimiser

_MANY_SPIKES = 30
"""Beyond this many, each search takes hints from the mean spike, which is far quicker."""

_CHI_SQUARED_95 = 7.81
"""The 95% point for three degrees of freedom, one for each shape."""

_SAME_RMSE_RATIO = 1.01
"""With many samples the likelihood-ratio test separates models that no plot could tell apart."""

_ROUNDING = 1e-7
"""Of the spike's SD: RMSEs that differ by less differ only by the solver's tolerance."""

# The limits beyond which a fit is warned of. They are conventions, not values from the paper.
_LOWEST_R_SQUARED = 0.95
_LARGEST_MISFIT = 0.1  # Of the spike's SD. R² alone passes a systematic error of twice this.
_DEEPEST_UNDERSHOOT = 0.05  # Of the spike's height.
_WIDEST_MUSCLE_SPIKE_MS = 15.0  # About ten times the half-width of the paper's spike.
_AT_LIMIT = 1e-3  # A time to peak within this share of a bound was set by it, not by the data.


@dataclass(frozen=True)
class FitSettings:
    """`real_shapes` frees α in one of the paper's optimisers, as the gamma method always does."""

    method: Method = "search"
    shapes: tuple[float, ...] | None = None
    start: tuple[Component, ...] | None = None
    real_shapes: bool = False
    max_iterations: int = 300

    @property
    def frees_shapes(self) -> bool:
        return self.real_shapes or self.method == "gamma"


@dataclass(frozen=True)
class RunnerUp:
    """Another triple's best model, and whether the spike fails to tell it from the best."""

    model: ErlangModel
    rmse_mv: float
    fits_as_well: bool


@dataclass(frozen=True)
class SpikeFit:
    """`history` is the sum of squared residuals, in mV², as the method went along."""

    assessment: Assessment
    runners_up: tuple[RunnerUp, ...]
    history: tuple[float, ...]
    converged: bool


@dataclass(frozen=True)
class RecordingFit:
    """A fit for each spike and, if there are several, their general model."""

    fits: tuple[SpikeFit, ...]
    general: GeneralModel | None
    warnings: tuple[Notice, ...]


def fit_spike(
    spike: Spike, settings: FitSettings | None = None, hints: Sequence[ErlangModel] = ()
) -> SpikeFit:
    settings = settings or FitSettings()
    if settings.method == "search":
        ranking = search(spike, _shapes(settings), hints)
        best = assess(spike, ranking.models[0])
        others = tuple(_runner_up(best, model) for model in ranking.models[1:])
        return SpikeFit(best, others, ranking.history, converged=True)
    if settings.method == "gamma" and settings.start is None:
        start = search(spike, _shapes(settings), hints).models[0]
    else:
        start = _start(spike, settings)
    optimiser = "modified_newton" if settings.method == "gamma" else settings.method
    target = condense(spike, FINE_NODES)
    descent = optimise(target, start, optimiser, settings.frees_shapes, settings.max_iterations)
    best = assess(spike, descent.model, settings.frees_shapes)
    return SpikeFit(best, (), descent.history, descent.converged)


def fit_spikes(
    spikes: Sequence[Spike],
    settings: FitSettings | None = None,
    progress: Progress = ignore_progress,
) -> RecordingFit:
    common, general, notices = None, None, []
    if len(spikes) > 1:
        try:
            common = fit_spike(mean_spike(spikes), settings)
        except InputError as error:
            notices.append(Notice("no_general_model", str(error)))
    hints = []
    if common and len(spikes) > _MANY_SPIKES and not (settings or FitSettings()).frees_shapes:
        hints = [common.assessment.model, *(other.model for other in common.runners_up)]
    fits = []
    for spike in spikes:
        fits.append(fit_spike(spike, settings, hints))
        progress(0.9 * len(fits) / len(spikes))
    if common:
        general = generalise(spikes, common.assessment, lambda done: progress(0.9 + 0.1 * done))
    notices += _fit_warnings(
        [fit.assessment for fit in fits],
        general,
        n_ambiguous=sum(any(other.fits_as_well for other in fit.runners_up) for fit in fits),
        n_unconverged=sum(not fit.converged for fit in fits),
    )
    return RecordingFit(tuple(fits), general, tuple(notices))


def compare_optimisers(
    spike: Spike, settings: FitSettings | None = None
) -> dict[Optimiser, Descent]:
    """The paper's comparison: its three optimisers, from one start, on one spike."""
    settings = settings or FitSettings()
    target, start = condense(spike, FINE_NODES), _start(spike, settings)
    return {
        name: optimise(target, start, name, settings.frees_shapes, settings.max_iterations)
        for name in OPTIMISERS
    }


def _shapes(settings: FitSettings) -> FloatArray | None:
    return None if settings.shapes is None else np.array(settings.shapes, dtype=np.float64)


def _start(spike: Spike, settings: FitSettings) -> ErlangModel:
    if settings.start is None:
        return published_start(spike, _shapes(settings))
    return placed_on(spike, ErlangModel(settings.start))


def _runner_up(best: Assessment, model: ErlangModel) -> RunnerUp:
    """A likelihood-ratio test at 95%; a difference of under 1% in RMSE never counts."""
    count = best.spike.time_ms.size
    rmse = best.spike.rmse_mv(model)
    allowance = max(np.exp(_CHI_SQUARED_95 / (2 * count)), _SAME_RMSE_RATIO)
    rounding = _ROUNDING * best.spike.potential_mv.std()
    return RunnerUp(model.in_order(), rmse, bool(rmse <= allowance * best.rmse_mv + rounding))


def _fit_warnings(
    fits: Sequence[Assessment], general: GeneralModel | None, n_ambiguous: int, n_unconverged: int
) -> Iterator[Notice]:
    """One warning of each kind, however many spikes it concerns."""

    def among(count: int) -> str:
        return "In this spike" if len(fits) == 1 else f"In {count} of {len(fits)} spikes"

    if poor := [fit.r_squared for fit in fits if _is_poor(fit)]:
        yield Notice(
            "poor_fit",
            f"{among(len(poor))} the model suits the trace poorly (R² down to {min(poor):.3f}). "
            "Look at the residual before using the parameters.",
        )
    if count := sum(map(_undershoots, fits)):
        yield Notice(
            "afterhyperpolarisation",
            f"{among(count)} the potential ends below its level before the spike, as in neurons. "
            "The model cannot follow that: its terms are positive, and it has one resting level.",
        )
    if count := sum(fit.spike.half_width_ms > _WIDEST_MUSCLE_SPIKE_MS for fit in fits):
        yield Notice(
            "slow_spike",
            f"{among(count)} the half-width is over {_WIDEST_MUSCLE_SPIKE_MS:g} ms, where the "
            "model was made for spikes of 1 to 2 ms. It may suit this cell poorly whatever R² is.",
        )
    if count := sum(not _every_term_is_identifiable(fit) for fit in fits):
        yield Notice(
            "term_not_fixed",
            f"{among(count)} a term is unused, at a limit, or uncertain by more than its height. "
            "The sum of the terms holds, but that term's parameters mean little.",
        )
    if n_ambiguous:
        yield Notice(
            "shapes_not_unique",
            f"{among(n_ambiguous)} other shapes fit as well as the best: see runners_up.",
        )
    if n_unconverged:
        yield Notice(
            "fit_not_converged",
            f"{among(n_unconverged)} the optimiser was still gaining at max_iterations.",
        )
    if general is not None and _is_poor(general.assessment):
        yield Notice(
            "poor_general_model",
            f"The general model fits the mean spike poorly (R² {general.assessment.r_squared:.3f})"
            ": the spikes differ too much, or the model does not suit them.",
        )


def _is_poor(fit: Assessment) -> bool:
    return fit.r_squared < _LOWEST_R_SQUARED or fit.misfit > _LARGEST_MISFIT


def _undershoots(fit: Assessment) -> bool:
    """Whether the window's last half-width lies clearly below the potential before the spike."""
    spike = fit.spike
    before = np.median(spike.potential_mv[spike.time_ms <= spike.foot_ms])
    after = np.median(spike.potential_mv[spike.time_ms >= spike.time_ms[-1] - spike.half_width_ms])
    return bool(before - after > _DEEPEST_UNDERSHOOT * (spike.peak_mv - before))


def _every_term_is_identifiable(fit: Assessment) -> bool:
    shortest, longest = fit.spike.time_to_peak_limits_ms
    return all(
        (1 + _AT_LIMIT) * shortest < term.time_to_peak_ms < (1 - _AT_LIMIT) * longest
        and term.height_standard_error_mv < term.height_mv
        for term in fit.terms
    )
