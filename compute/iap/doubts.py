"""The warnings of a set of fits: one for each kind of doubt, however many spikes it concerns."""

from collections.abc import Iterator, Sequence

import numpy as np

from compute.iap.assessment import Assessment
from compute.iap.general import GeneralModel
from compute.notices import Notice

_LOWEST_R_SQUARED = 0.95
_LARGEST_MISFIT = 0.1
_DEEPEST_UNDERSHOOT = 0.05
_WIDEST_MUSCLE_SPIKE_MS = 15.0


def fit_doubts(
    fits: Sequence[Assessment], general: GeneralModel | None, n_ambiguous: int, n_unconverged: int
) -> Iterator[Notice]:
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
    if count := sum(not _fixes_every_term(fit) for fit in fits):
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


def _fixes_every_term(fit: Assessment) -> bool:
    shortest, longest = fit.spike.time_to_peak_limits_ms
    return all(
        1.001 * shortest < term.time_to_peak_ms < 0.999 * longest
        and term.height_standard_error_mv < term.height_mv
        for term in fit.terms
    )
