"""One model for many spikes: common shapes, mean rates, and gains refitted to the mean spike."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import scipy

from compute.arrays import FloatArray
from compute.errors import InputError
from compute.iap.assessment import Assessment, assess
from compute.iap.batch import ONSET, fit_candidates, model_of, row_of
from compute.iap.condensing import condense
from compute.iap.model import ErlangModel
from compute.iap.spike import FEWEST_SAMPLES, Spike
from compute.iap.windows import WIDTHS_BEFORE
from compute.progress import Progress, ignore_progress

SHORTEST_WINDOW_SHARE = 2 / 3
"""A spike whose window is shorter than this share of the median is left out of the mean."""

_NODES = 150  # A quarter of a full fit's detail, since only the mean of these rates is reported.
_PRESENT_WITHIN_STEPS = 0.75  # Evenly spaced samples are within half a step; further off is a gap.


@dataclass(frozen=True)
class GeneralModel:
    """The fit to the mean spike. A rate's SD is NaN unless two spikes use its term."""

    assessment: Assessment
    rate_sd_per_ms: tuple[float, ...]
    n_averaged: int = 0


def with_full_windows(spikes: Sequence[Spike]) -> list[Spike]:
    """The spikes but those whose window, cut short by a neighbour or an end, would shrink a mean's.

    More baseline than every whole window has does not count, since its length varies freely.
    """
    before = np.array([spike.rise_ms - spike.time_ms[0] for spike in spikes])
    before = before.clip(max=WIDTHS_BEFORE * np.median([spike.half_width_ms for spike in spikes]))
    after = np.array([spike.time_ms[-1] - spike.rise_ms for spike in spikes])
    full = [reach >= SHORTEST_WINDOW_SHARE * np.median(reach) for reach in (before, after)]
    return list(compress(spikes, full[0] & full[1])) or list(spikes)


def mean_spike(spikes: Sequence[Spike]) -> Spike:
    """Average spikes, aligned where each upstroke passes half height.

    Spikes whose window is under two thirds of the median, on either side, are left out. The mean
    covers the window that the others share, at the finest of their sampling intervals.
    A spike counts only where it has samples, and a time is kept if half of the spikes do.

    Parameters
    ----------
    spikes : sequence of Spike
        One or more, from `find_spikes`.

    Returns
    -------
    Spike
        The mean, in mV against ms, with time 0 at half height of the upstroke.

    Raises
    ------
    InputError
        If the windows share fewer than 20 samples.
    """
    spikes = with_full_windows(spikes)
    step = min(spike.step_ms for spike in spikes)
    first = max(spike.time_ms[0] - spike.rise_ms for spike in spikes)
    last = min(spike.time_ms[-1] - spike.rise_ms for spike in spikes)
    time = first + step * np.arange(int((last - first) / step + 1e-6) + 1)
    total, count = np.zeros((2, time.size))
    for spike in spikes:
        own = spike.time_ms - spike.rise_ms
        following = np.searchsorted(own, time).clip(1, own.size - 1)
        nearest = np.minimum(np.abs(own[following] - time), np.abs(own[following - 1] - time))
        present = nearest < _PRESENT_WITHIN_STEPS * spike.step_ms
        total[present] += scipy.interpolate.CubicSpline(own, spike.potential_mv)(time[present])
        count += present
    kept = count >= len(spikes) / 2
    if kept.sum() < FEWEST_SAMPLES:
        raise InputError(
            f"The spikes' windows share {kept.sum()} samples, and their mean needs "
            f"{FEWEST_SAMPLES}. Choose similar spikes with sweep, start_s and end_s.",
            "signal",
        )
    time, potential = time[kept], total[kept] / count[kept]
    return Spike(
        time_ms=time,
        potential_mv=potential,
        step_ms=step,
        rise_ms=0.0,
        half_width_ms=float(np.median([spike.half_width_ms for spike in spikes])),
        peak_ms=float(time[potential.argmax()]),
        peak_mv=float(potential.max()),
    )


def generalise(
    spikes: Sequence[Spike],
    fit_to_mean: Assessment,
    progress: Progress = ignore_progress,
    shapes_known: bool = False,
) -> GeneralModel:
    """Refit the spikes of the mean with the shapes that best fit it, and average the rates.

    Each refit starts from that fit, so that a term plays the same part in every spike.
    """
    mean, common = fit_to_mean.spike, fit_to_mean.model
    spikes = with_full_windows(spikes)
    rates = np.empty((len(spikes), 3))
    for index, spike in enumerate(spikes):
        target, row = condense(spike, _NODES), row_of(common)
        row[ONSET] += spike.rise_ms
        own = model_of(target, fit_candidates(target, row[None], 40, 1e-6).rows[0])
        rates[index] = np.where(own.heights_mv > 0, own.shapes / own.times_to_peak_ms, np.nan)
        progress((index + 1) / len(spikes))
    fallback = common.shapes / common.times_to_peak_ms
    mean_rates = np.nanmean(np.where(np.isnan(rates).all(axis=0), fallback, rates), axis=0)
    model = _refit_gains(mean, common, mean_rates)
    known = [column[~np.isnan(column)] for column in rates.T[np.argsort(model.times_to_peak_ms)]]
    deviations = [float(column.std(ddof=1)) if column.size > 1 else np.nan for column in known]
    return GeneralModel(
        assess(mean, model, shapes_known=shapes_known), tuple(deviations), len(spikes)
    )


def _refit_gains(mean: Spike, common: ErlangModel, rates_per_ms: FloatArray) -> ErlangModel:
    """Hold shapes and rates; find the onset by Brent's method, and rest and gains linearly."""
    target = condense(mean, 4 * _NODES)

    def model(onset_ms: float) -> ErlangModel:
        return model_of(target, np.hstack([common.shapes / rates_per_ms, onset_ms, common.shapes]))

    around = common.onset_ms + mean.half_width_ms * np.array([-0.5, 0.5])
    low, high = around.clip(*mean.onset_limits_ms)
    found = scipy.optimize.minimize_scalar(
        lambda offset: mean.squared_residual(model(low + offset)),
        bounds=(0, high - low),
        method="bounded",
        options={"xatol": 1e-6 * mean.half_width_ms},
    )
    return model(low + found.x)
