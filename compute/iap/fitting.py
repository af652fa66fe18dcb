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
_WIDEST_MUSCLE_SPIKE_MS = 15.0  # About eight times the half-width of the paper's spike.
_AT_LIMIT = 1e-3  # A time to peak within this share of a bound was set by it, not by the data.


@dataclass(frozen=True)
class FitSettings:
    """How Erlang terms are fitted to a spike.

    Attributes
    ----------
    method : str
        "search" tries every triple of whole shapes from 1 to 10, and needs no start.
        "modified_newton" (Levenberg-Marquardt), "steepest_descent" and "conjugate_gradient" are the
        optimisers of Kim et al. (2013). "gamma" is modified Newton with real shapes, from `start`
        or else from the search's best.
    shapes : tuple of float or None
        Three shapes α to hold, or to start from if they are fitted. An optimiser that is given
        `start` takes the shapes from that.
    start : tuple of Component or None
        Three terms for an optimiser to start from. None is the paper's start, stretched to the
        spike's height and width. The search ignores it.
    real_shapes : bool
        Whether one of the paper's optimisers fits α too, as "gamma" always does.
    max_iterations : int
        The most steps that an optimiser takes. The search ignores it.
    """

    method: Method = "search"
    shapes: tuple[float, ...] | None = None
    start: tuple[Component, ...] | None = None
    real_shapes: bool = False
    max_iterations: int = 300

    @property
    def frees_shapes(self) -> bool:
        return self.real_shapes or self.method == "gamma"

    @property
    def knows_shapes(self) -> bool:
        """Whether the user holds the shapes, so that intervals need not include their choice."""
        return self.shapes is not None and not self.frees_shapes


@dataclass(frozen=True)
class RunnerUp:
    """Another triple's best model, and whether the spike fails to tell it from the best."""

    model: ErlangModel
    rmse_mv: float
    fits_as_well: bool


@dataclass(frozen=True)
class SpikeFit:
    """The fit to one spike.

    Attributes
    ----------
    assessment : Assessment
        The `model`, with its standard errors and intervals, `rmse_mv` and `r_squared`.
    runners_up : tuple of RunnerUp
        The next best triples of shapes. Only the search has any.
    history : tuple of float
        The sum of squared residuals, in mV², after each step or stage of the method.
    converged : bool
        False if an optimiser was still gaining at `max_iterations`.
    """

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
    """Fit three Erlang terms, the resting potential and the onset to one spike, by least squares.

        V(t) = V_rest + Σ γ_i s^α_i exp(-β_i s),    s = max(t - t_onset, 0),    γ_i ≥ 0

    The model is that of Kim et al. (2013). `fit_spikes` also gives warnings.

    Parameters
    ----------
    spike : Spike
        From `find_spikes` or `mean_spike`, in mV against ms.
    settings : FitSettings, optional
        The method, and any shapes or start. By default, the search over all whole shapes.
    hints : sequence of ErlangModel
        Fits to similar spikes, with time 0 at half height of the upstroke. Where its first pass
        leaves more than noise, the search goes on from these, which is quicker than a second pass.

    Returns
    -------
    SpikeFit
        The model with its errors and intervals, the runners-up, and the method's history.

    Examples
    --------
    >>> from compute.iap import PUBLISHED_FIT, find_spikes
    >>> from compute.signal import Signal
    >>> model = ErlangModel(PUBLISHED_FIT, resting_mv=-80, onset_ms=2)
    >>> signal = Signal(model.potential_mv(np.arange(500) / 20), 20_000, "mV")
    >>> fitted = fit_spike(find_spikes([signal]).spikes[0]).assessment.model
    >>> [(term.shape, round(term.rate_per_ms, 3)) for term in fitted.components]
    [(8.0, 6.6), (5.0, 2.9), (1.0, 0.3)]
    """
    settings = settings or FitSettings()
    if settings.method == "search":
        ranking = search(spike, _shapes(settings), hints)
        best = assess(spike, ranking.models[0], shapes_known=settings.knows_shapes)
        others = tuple(_runner_up(best, model) for model in ranking.models[1:])
        return SpikeFit(best, others, ranking.history, converged=True)
    if settings.method == "gamma" and settings.start is None:
        start = search(spike, _shapes(settings), hints).models[0]
    else:
        start = _start(spike, settings)
    optimiser = "modified_newton" if settings.method == "gamma" else settings.method
    target = condense(spike, FINE_NODES)
    descent = optimise(target, start, optimiser, settings.frees_shapes, settings.max_iterations)
    best = assess(spike, descent.model, settings.frees_shapes, settings.knows_shapes)
    return SpikeFit(best, (), descent.history, descent.converged)


def fit_spikes(
    spikes: Sequence[Spike],
    settings: FitSettings | None = None,
    progress: Progress = ignore_progress,
) -> RecordingFit:
    """Fit every spike of a recording as `fit_spike` does, and one general model to them all.

    The general model has the shapes that best fit the mean spike, the mean of the spikes' rates
    under those shapes, and gains refitted to the mean spike. Kim et al. (2013) average the gains
    too, but they span decades, so the largest would dominate.

    Parameters
    ----------
    spikes : sequence of Spike
        From `find_spikes`, in mV against ms.
    settings : FitSettings, optional
        The method, and any shapes or start. By default, the search over all whole shapes.
    progress : callable, optional
        Called with the share done, from 0 to 1. It may raise `CancelledError` to stop the work.

    Returns
    -------
    RecordingFit
        `fits`, one for each spike; `general`, which is None for a single spike or for spikes that
        cannot be averaged; and `warnings`.

    Examples
    --------
    >>> from compute.iap import PUBLISHED_FIT, find_spikes
    >>> from compute.signal import Signal
    >>> model = ErlangModel(PUBLISHED_FIT, resting_mv=-80, onset_ms=2)
    >>> signal = Signal(model.potential_mv(np.arange(500) / 20), 20_000, "mV")
    >>> result = fit_spikes(find_spikes([signal, signal]).spikes)
    >>> len(result.fits), round(result.general.assessment.model.resting_mv, 2)
    (2, -80.0)
    """
    settings = settings or FitSettings()
    common, general, notices = None, None, []
    if len(spikes) > 1:
        try:
            common = fit_spike(mean_spike(spikes), settings)
        except InputError as error:
            notices.append(Notice("no_general_model", str(error), "note"))
    hints = []
    if common and len(spikes) > _MANY_SPIKES and not settings.frees_shapes:
        hints = [common.assessment.model, *(other.model for other in common.runners_up)]
    fits = []
    for spike in spikes:
        fits.append(fit_spike(spike, settings, hints))
        progress(0.9 * len(fits) / len(spikes))
    if common:
        general = generalise(
            spikes,
            common.assessment,
            lambda done: progress(0.9 + 0.1 * done),
            settings.knows_shapes,
        )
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
    """Run the three optimisers of Kim et al. (2013) on one spike, from the same start.

    They are modified Newton (Levenberg-Marquardt), steepest descent and conjugate gradient.

    Parameters
    ----------
    spike : Spike
        From `find_spikes` or `mean_spike`, in mV against ms.
    settings : FitSettings, optional
        The start, the shapes and `max_iterations`. Its method matters only if it is "gamma", which
        frees the shapes.

    Returns
    -------
    dict of str to Descent
        For each optimiser: the `model` that it reached, the `history` of its sum of squared
        residuals in mV², and whether it `converged`.
    """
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
            "caution",
        )
    if count := sum(map(_undershoots, fits)):
        yield Notice(
            "afterhyperpolarisation",
            f"{among(count)} the potential ends below its level before the spike, as in neurons. "
            "The model cannot follow that: its terms are positive, and it has one resting level.",
            "note",
        )
    if count := sum(fit.spike.half_width_ms > _WIDEST_MUSCLE_SPIKE_MS for fit in fits):
        yield Notice(
            "slow_spike",
            f"{among(count)} the half-width is over {_WIDEST_MUSCLE_SPIKE_MS:g} ms, where the "
            "model was made for spikes of 1 to 2 ms. It may suit this cell poorly whatever R² is.",
            "caution",
        )
    if count := sum(not _every_term_is_identifiable(fit) for fit in fits):
        yield Notice(
            "term_not_fixed",
            f"{among(count)} a term is unused, at a limit, or uncertain by more than its height. "
            "The sum of the terms holds, but that term's parameters mean little.",
            "note",
        )
    if n_ambiguous:
        yield Notice(
            "shapes_not_unique",
            f"{among(n_ambiguous)} other shapes fit as well as the best: see runners_up.",
            "note",
        )
    if n_unconverged:
        yield Notice(
            "fit_not_converged",
            f"{among(n_unconverged)} the optimiser was still gaining at max_iterations.",
            "caution",
        )
    if general is not None and _is_poor(general.assessment):
        yield Notice(
            "poor_general_model",
            f"The general model fits the mean spike poorly (R² {general.assessment.r_squared:.3f})"
            ": the spikes differ too much, or the model does not suit them.",
            "caution",
        )
    elif general is not None and 2 * len(poor) > len(fits):
        yield Notice(
            "poor_general_model",
            f"The general model's R² of {general.assessment.r_squared:.3f} is for the mean spike, "
            f"and flatters it: the model suits {len(poor)} of the {len(fits)} spikes poorly.",
            "caution",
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
