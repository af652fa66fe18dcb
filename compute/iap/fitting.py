"""Fitting Erlang terms to every spike of a recording, by the search or by the paper's methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.errors import InputError
from compute.iap.assessment import Assessment, assess
from compute.iap.condensing import condense
from compute.iap.doubts import fit_doubts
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
    """Another triple's best model, and whether the spike fails to tell it from the winner."""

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
    notices += fit_doubts(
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
    allowance = max(np.exp(_CHI_SQUARED_95 / (2 * count)), 1.01)
    rounding = 1e-7 * best.spike.potential_mv.std()
    return RunnerUp(model.in_order(), rmse, bool(rmse <= allowance * best.rmse_mv + rounding))
