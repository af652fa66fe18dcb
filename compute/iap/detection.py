"""Finding the spikes of a recording.

`traces` prepares each sweep, `deflections` measures whatever rises and falls in it, `rules` says
which of those are spikes, and `windows` cuts them out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from compute.errors import InputError
from compute.iap.deflections import Deflection, find_deflections
from compute.iap.rules import (
    Candidate,
    Reason,
    describe,
    judge,
    passed_over_warnings,
    subthreshold_warnings,
)
from compute.iap.spike import FEWEST_SAMPLES, Spike
from compute.iap.traces import Trace, millivolt_scale, prepare
from compute.iap.windows import cut
from compute.notices import Notice
from compute.quality.clipping import Clipping
from compute.signal import Signal

USUAL_HEIGHTS_MV = (15.0, 200.0)
"""From the calcium spikes of invertebrate muscle to more than any ion's gradient can drive."""
FEWEST_SAMPLES_IN_HALF_WIDTH = 6
"""Two for each term of the model."""
NEIGHBOUR_WIDTHS = 2
"""A deflection up to this many times as wide as the widest spike ends the window beside it."""

_MOST_SAMPLES_EACH = 500_000
_MOST_SAMPLES = 20_000_000
_RATE_LIMITS_HZ = (10.0, 2e6)

Neighbours = tuple[Deflection | None, Deflection, Deflection | None]


@dataclass(frozen=True)
class Detection:
    """What counts as a spike, and how much of the trace around it is fitted.

    Attributes
    ----------
    min_height_mv : float or None
        The least height above the troughs on both sides, in mV. None is 30 mV, or 40% of the
        tallest spike if that is less, and also passes over subthreshold deflections.
    max_half_width_ms : float
        The greatest width at half height, in ms. Wider deflections are current steps or drift.
    before_peak_ms, after_peak_ms : float or None
        How far a spike's window reaches to either side of its peak, in ms. None takes it from the
        spike's width, its baseline and its neighbours.
    max_spikes : int
        Of more spikes than this, an even spread is kept.
    """

    min_height_mv: float | None = None
    max_half_width_ms: float = 100.0
    before_peak_ms: float | None = None
    after_peak_ms: float | None = None
    max_spikes: int = 500


@dataclass(frozen=True)
class Spikes:
    """The spikes to fit: all `n_found`, or an even spread of them."""

    spikes: tuple[Spike, ...]
    n_found: int
    min_height_mv: float
    warnings: tuple[Notice, ...]
    n_passed_over: int = 0


def find_spikes(
    sweeps: Sequence[Signal], settings: Detection | None = None, smoothing_points: int = 1
) -> Spikes:
    """Find the action potentials in an intracellular recording, and cut a window around each.

    A spike is a peak that stands out from the troughs beside it, and is not a step, a rebound or a
    subthreshold wave (`compute.iap.rules`). Stimulus artefacts, missing samples and clipped samples
    are left out of its window, and a gap of over 0.2 ms ends the window.

    Parameters
    ----------
    sweeps : sequence of Signal
        The sweeps of one channel, in V, mV or µV. A missing unit is guessed, with a warning.
    settings : Detection, optional
        What counts as a spike. By default the data decide.
    smoothing_points : int
        The odd length of a moving average, in samples. 1 is none; Kim et al. (2013) use 5.

    Returns
    -------
    Spikes
        `spikes`, in mV against ms on each sweep's clock; `n_found`; the `min_height_mv` that was
        used; `warnings`; and `n_passed_over`, the deflections that were not taken for spikes.

    Raises
    ------
    InputError
        If the signal is not a voltage, has a rate outside 10 Hz to 2 MHz, holds no spike
        of 20 samples or more, or has too many peaks or samples to examine.

    Examples
    --------
    >>> from compute.iap import PUBLISHED_FIT, ErlangModel
    >>> model = ErlangModel(PUBLISHED_FIT, resting_mv=-80, onset_ms=2)
    >>> signal = Signal(model.potential_mv(np.arange(500) / 20), 20_000, "mV")
    >>> [round(spike.peak_mv) for spike in find_spikes([signal]).spikes]
    [13]
    """
    settings = settings or Detection()
    usable = _usable(sweeps)
    scale, notices = millivolt_scale(usable)
    traces, gap_notices = prepare(usable, scale)
    if not traces:
        message = f"Too few samples: a fit needs {FEWEST_SAMPLES} in a row, and gaps leave fewer."
        raise InputError(message, "signal")
    widest_ms = settings.max_half_width_ms
    candidates = [
        Candidate(trace, deflection)
        for trace in traces
        for deflection in find_deflections(trace, _smallest_mv(trace, settings), widest_ms)
    ]
    reasons, min_height = judge(candidates, widest_ms, settings.min_height_mv)
    passed_over = [(one, why) for one, why in zip(candidates, reasons, strict=True) if why]
    found = list(_with_neighbours(candidates, reasons))
    if not found:
        raise _no_spike(traces, settings, passed_over)
    spikes, rails = _cut_evenly(found, settings, smoothing_points)
    long_enough = tuple(spike for spike in spikes if spike.time_ms.size >= FEWEST_SAMPLES)
    if not long_enough:
        raise InputError(
            f"Too few samples: the longest spike has {max(s.time_ms.size for s in spikes)} in its "
            f"window, and a fit needs {FEWEST_SAMPLES}. Sample faster, or widen the window.",
            "signal",
        )
    effect = (
        f"They are in {sum(spike.clipped for spike in spikes)} of {len(spikes)} spikes and were "
        "left out, so the model there is an extrapolation."
    )
    warnings = (
        *notices,
        *gap_notices,
        *rails.warnings(effect, least="caution"),
        *passed_over_warnings(passed_over, min_height),
        *subthreshold_warnings([Candidate(trace, own) for trace, (_, own, _) in found]),
        *_cut_off_warnings(traces, found),
        *_warnings(traces, len(found), len(spikes), long_enough),
    )
    return Spikes(long_enough, len(found), min_height, warnings, len(passed_over))


def _cut_evenly(
    found: list[tuple[Trace, Neighbours]], settings: Detection, smoothing_points: int
) -> tuple[list[Spike], Clipping]:
    window = settings.before_peak_ms, settings.after_peak_ms
    spikes, rails, total = [], [], 0
    for index in np.linspace(0, len(found) - 1, min(len(found), settings.max_spikes)):
        trace, (previous, own, following) = found[round(index)]
        spike, clipping = cut(trace, previous, own, following, *window, smoothing_points)
        spikes.append(spike)
        rails.append((clipping.high, clipping.low))
        total += spike.time_ms.size
        if spike.time_ms.size > _MOST_SAMPLES_EACH or total > _MOST_SAMPLES:
            raise InputError(
                f"The spikes' windows hold over {_MOST_SAMPLES_EACH} samples each or "
                f"{_MOST_SAMPLES} in all. Lower before_peak_ms, after_peak_ms or max_spikes.",
                "detection",
            )
    return spikes, Clipping(*np.hstack(rails))


def _usable(sweeps: Sequence[Signal]) -> list[Signal]:
    counts = [int(np.isfinite(sweep.values).sum()) for sweep in sweeps]
    usable = [sweep for sweep, count in zip(sweeps, counts, strict=True) if count >= FEWEST_SAMPLES]
    if not usable:
        longest = max(counts, default=0)
        message = f"Too few samples: the signal has {longest}, and a fit needs {FEWEST_SAMPLES}."
        raise InputError(message, "signal")
    for sweep in usable:
        if not _RATE_LIMITS_HZ[0] <= sweep.sampling_rate_hz <= _RATE_LIMITS_HZ[1]:
            raise InputError(
                f"The sampling rate is {sweep.sampling_rate_hz:g} Hz; a spike can be fitted at "
                f"{_RATE_LIMITS_HZ[0]:g} Hz to {_RATE_LIMITS_HZ[1] / 1e6:g} MHz.",
                "signal/sampling_rate_hz",
            )
    return usable


def _smallest_mv(trace: Trace, settings: Detection) -> float:
    """The least deflection to examine. Those below a given height are still counted."""
    return min(settings.min_height_mv or np.inf, trace.smallest_deflection_mv)


def _with_neighbours(
    candidates: list[Candidate], reasons: list[Reason | None]
) -> Iterator[tuple[Trace, Neighbours]]:
    """Each spike between its neighbours: spikes, or deflections as brief that fell short."""
    for _, group in groupby(zip(candidates, reasons, strict=True), lambda pair: id(pair[0].trace)):
        judged = list(group)
        widest = max((one.deflection.width for one, why in judged if not why), default=0.0)
        brief = [pair for pair in judged if pair[0].deflection.width <= NEIGHBOUR_WIDTHS * widest]
        padded = [None, *(one.deflection for one, _ in brief), None]
        for index, (one, why) in enumerate(brief):
            if not why:
                yield one.trace, (padded[index], one.deflection, padded[index + 2])


def _no_spike(
    traces: list[Trace], settings: Detection, passed_over: list[tuple[Candidate, Reason]]
) -> InputError:
    lowest = min(trace.potential_mv.min() for trace in traces)
    highest = max(trace.potential_mv.max() for trace in traces)
    message = f"No spike was found. The signal lies between {lowest:.4g} and {highest:.4g} mV"
    if passed_over:
        message += f". {describe(passed_over)}"
    else:
        smallest = min(_smallest_mv(trace, settings) for trace in traces)
        message += (
            f", and no peak rises and falls by {smallest:.3g} mV with a half-width under "
            f"{settings.max_half_width_ms:g} ms."
        )
    if any(trace.is_artefact.any() for trace in traces):
        message += " Some deflections were taken for artefacts: too abrupt, or too few samples."
    advice = " Check the channel, unit and sampling rate, or change the limits in detection."
    return InputError(message + advice, "signal")


def _cut_off_warnings(traces: list[Trace], found: list[tuple[Trace, Neighbours]]) -> list[Notice]:
    """Count the ends of sweeps and edges of gaps that lie above the typical spike's half height."""
    level = np.median(
        [trace.potential_mv[own.peak] - own.height_mv / 2 for trace, (_, own, _) in found]
    )
    count = sum(int((trace.potential_mv[[0, -1]] > level).sum()) for trace in traces)
    message = (
        f"{count} of the signal's ends and gaps' edges lie above the spikes' half height. "
        "A spike that is cut off there is missed, or measured too small."
    )
    return [Notice("spike_cut_off", message, "note")] if count else []


def _warnings(
    traces: list[Trace], n_found: int, n_cut: int, spikes: tuple[Spike, ...]
) -> tuple[Notice, ...]:
    notices = []
    if blanked := sum(int(trace.is_artefact.sum()) for trace in traces):
        message = f"{blanked} samples were taken for stimulus artefacts and left out."
        notices.append(Notice("stimulus_artefact", message, "note"))
    if n_cut < n_found:
        message = f"Of {n_found} spikes, an even spread of {n_cut} was used: detection.max_spikes."
        notices.append(Notice("spikes_limited", message, "note"))
    if len(spikes) < n_cut:
        message = f"{n_cut - len(spikes)} spikes of under {FEWEST_SAMPLES} samples were left out."
        notices.append(Notice("spikes_skipped", message, "caution"))
    height = float(np.median([np.ptp(spike.potential_mv) for spike in spikes]))
    lowest, highest = USUAL_HEIGHTS_MV
    if not lowest <= height <= highest:
        message = (
            f"The spikes are about {height:.3g} mV tall, where action potentials are "
            f"{lowest:g} to {highest:g} mV. Check the unit and gain, and that these are not "
            "synaptic potentials or interference."
        )
        notices.append(Notice("unusual_spike_height", message, "caution"))
    samples = float(np.median([spike.half_width_ms / spike.step_ms for spike in spikes]))
    if samples < FEWEST_SAMPLES_IN_HALF_WIDTH:
        message = (
            f"Only {samples:.1f} samples span a spike's half-width: too few to determine its shape."
        )
        notices.append(Notice("undersampled", message, "caution"))
    return tuple(notices)
