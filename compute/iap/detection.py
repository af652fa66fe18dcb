"""Finding the spikes of a recording.

A spike is a peak that stands out from the troughs beside it, wherever zero lies. It is judged
against the recording's best spikes, so that synaptic potentials and current steps are passed over.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np
import scipy

from compute.errors import InputError
from compute.iap.spike import FEWEST_SAMPLES, Spike
from compute.iap.traces import Trace, millivolt_scale, prepare
from compute.iap.windows import Event, cut
from compute.notices import Notice
from compute.signal import Signal

_SHARE_OF_TALLEST = 0.3
_SHARE_OF_SHARPEST = 0.15
_NOTCH_MS = 5.0
_MOST_PEAKS = 200_000
_MOST_SAMPLES_EACH = 500_000
_MOST_SAMPLES = 20_000_000
_RATE_LIMITS_HZ = (10.0, 2e6)

Neighbours = tuple[Event | None, Event, Event | None]


@dataclass(frozen=True)
class Detection:
    """What counts as a spike, and how much of the trace around it is fitted.

    Attributes
    ----------
    min_height_mv : float or None
        The least height above the troughs on both sides, in mV. None takes it from the noise and
        from the recording's tallest and sharpest spikes.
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


def find_spikes(
    sweeps: Sequence[Signal], settings: Detection | None = None, smoothing_points: int = 1
) -> Spikes:
    """Find the action potentials in an intracellular recording, and cut a window around each.

    A spike is a peak that stands out from the troughs beside it, wherever 0 mV lies. Stimulus
    artefacts and the flat tops of clipped spikes are left out of its samples.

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
        used; and `warnings`.

    Raises
    ------
    InputError
        If the signal has gaps, is not a voltage, has a rate outside 10 Hz to 2 MHz, holds no spike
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
    traces = [prepare(sweep, scale) for sweep in usable]
    events = [_events(trace, settings) for trace in traces]
    if not any(events):
        raise _no_spike(traces, settings)
    min_height, sharpness = _thresholds(traces, events, settings)
    found = []
    for trace, candidates in zip(traces, events, strict=True):
        kept = [e.height_mv >= min_height and _sharpness(trace, e) >= sharpness for e in candidates]
        found += [(trace, neighbours) for neighbours in _with_neighbours(candidates, kept)]
    spikes = _cut_evenly(found, settings, smoothing_points)
    long_enough = tuple(spike for spike in spikes if spike.time_ms.size >= FEWEST_SAMPLES)
    if not long_enough:
        raise InputError(
            f"Too few samples: the longest spike has {max(s.time_ms.size for s in spikes)} in its "
            f"window, and a fit needs {FEWEST_SAMPLES}. Sample faster, or widen the window.",
            "signal",
        )
    notices += _warnings(traces, len(found), len(spikes), long_enough)
    return Spikes(long_enough, len(found), min_height, notices)


def _cut_evenly(
    found: list[tuple[Trace, Neighbours]], settings: Detection, smoothing_points: int
) -> list[Spike]:
    window = settings.before_peak_ms, settings.after_peak_ms
    spikes, total = [], 0
    for index in np.linspace(0, len(found) - 1, min(len(found), settings.max_spikes)):
        trace, (previous, event, following) = found[round(index)]
        spikes.append(cut(trace, previous, event, following, *window, smoothing_points))
        total += spikes[-1].time_ms.size
        if spikes[-1].time_ms.size > _MOST_SAMPLES_EACH or total > _MOST_SAMPLES:
            raise InputError(
                f"The spikes' windows hold over {_MOST_SAMPLES_EACH} samples each or "
                f"{_MOST_SAMPLES} in all. Lower before_peak_ms, after_peak_ms or max_spikes.",
                "detection",
            )
    return spikes


def _usable(sweeps: Sequence[Signal]) -> list[Signal]:
    usable = [sweep for sweep in sweeps if sweep.values.size >= FEWEST_SAMPLES]
    if not usable:
        longest = max((sweep.values.size for sweep in sweeps), default=0)
        message = f"Too few samples: the signal has {longest}, and a fit needs {FEWEST_SAMPLES}."
        raise InputError(message, "signal")
    for sweep in usable:
        sweep.require_finite()
        if not _RATE_LIMITS_HZ[0] <= sweep.sampling_rate_hz <= _RATE_LIMITS_HZ[1]:
            raise InputError(
                f"The sampling rate is {sweep.sampling_rate_hz:g} Hz; a spike can be fitted at "
                f"{_RATE_LIMITS_HZ[0]:g} Hz to {_RATE_LIMITS_HZ[1] / 1e6:g} MHz.",
                "signal/sampling_rate_hz",
            )
    return usable


def _events(trace: Trace, settings: Detection) -> list[Event]:
    """Every deflection above the noise that is brief enough, with its notches and humps."""
    potential = trace.potential_mv
    reach = int(np.clip(2 * settings.max_half_width_ms / trace.step_ms, 3, potential.size))
    smallest = settings.min_height_mv or trace.smallest_event_mv
    # The slight tilt breaks ties, or equal samples on one summit would each count as a peak.
    tilted = potential - np.linspace(0, 1e-6, potential.size)
    lowest_near = scipy.ndimage.minimum_filter1d(tilted, 2 * reach + 1)
    peaks, _ = scipy.signal.find_peaks(
        tilted,
        height=lowest_near + smallest,
        plateau_size=(1, reach),
        prominence=smallest,
        wlen=2 * reach + 1,
    )
    if peaks.size > _MOST_PEAKS:
        raise InputError(
            f"The signal has {peaks.size} peaks, and at most {_MOST_PEAKS} can be examined. "
            "Choose a stretch with start_s and end_s, or raise detection.min_height_mv.",
            "signal",
        )
    troughs = [a + int(potential[a:b].argmin()) for a, b in pairwise(peaks)]
    edges = [0, *map(int, troughs), potential.size - 1]
    events: list[Event] = []
    for peak, (first, last) in zip(map(int, peaks), pairwise(edges), strict=False):
        event = Event.between(potential, max(first, peak - reach), min(last, peak + reach))
        if events and _continues(trace, events[-1], event):
            event = Event.between(potential, events.pop().first, event.last)
        events.append(event)
    return [e for e in events if 0 < e.width * trace.step_ms <= settings.max_half_width_ms]


def _continues(trace: Trace, earlier: Event, later: Event) -> bool:
    """Whether `later` is the far side of a notch in `earlier`, or its slow afterpotential."""
    if earlier.last != later.first:
        return False
    potential = trace.potential_mv
    gap = later.peak - earlier.peak
    foot = potential[max(earlier.first, earlier.peak - 2 * gap) : earlier.peak + 1].min()
    lower_summit = min(potential[earlier.peak], potential[later.peak])
    shallow = potential[later.first] - foot > 0.45 * (lower_summit - foot)
    close = gap * trace.step_ms < _NOTCH_MS
    hump = later.width > (1.5 if shallow else 3) * earlier.width and gap < 2 * later.width
    return bool((close and shallow) or (hump and gap * trace.step_ms < 4 * _NOTCH_MS))


def _with_neighbours(events: list[Event], is_spike: list[bool]) -> Iterator[Neighbours]:
    """Each spike between its neighbours: spikes, or deflections as brief that fell short."""
    widest = max((event.width for event in compress(events, is_spike)), default=0.0)
    brief = [(e, kept) for e, kept in zip(events, is_spike, strict=True) if e.width <= 2 * widest]
    padded = [None, *(event for event, _ in brief), None]
    return ((padded[i], event, padded[i + 2]) for i, (event, kept) in enumerate(brief) if kept)


def _sharpness(trace: Trace, event: Event) -> float:
    return event.height_mv / (event.width * trace.step_ms)


def _thresholds(
    traces: list[Trace], events: list[list[Event]], settings: Detection
) -> tuple[float, float]:
    """The least height, and height over width, of a spike."""
    if settings.min_height_mv is not None:
        return settings.min_height_mv, 0.0
    pairs = [(trace, event) for trace, some in zip(traces, events, strict=True) for event in some]
    min_height = _SHARE_OF_TALLEST * max(event.height_mv for _, event in pairs)
    sharpest = max(_sharpness(*pair) for pair in pairs if pair[1].height_mv >= min_height)
    return min_height, _SHARE_OF_SHARPEST * sharpest


def _no_spike(traces: list[Trace], settings: Detection) -> InputError:
    lowest = min(trace.potential_mv.min() for trace in traces)
    highest = max(trace.potential_mv.max() for trace in traces)
    smallest = settings.min_height_mv or min(trace.smallest_event_mv for trace in traces)
    message = (
        f"No spike was found. The signal lies between {lowest:.4g} and {highest:.4g} mV, and no "
        f"peak rises and falls by {smallest:.3g} mV with a half-width under "
        f"{settings.max_half_width_ms:g} ms."
    )
    if any(trace.is_artefact.any() for trace in traces):
        message += " Some deflections were taken for artefacts: too abrupt, or too few samples."
    advice = " Check the channel, unit and sampling rate, or change the limits in detection."
    return InputError(message + advice, "signal")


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
    if clipped := sum(spike.clipped for spike in spikes):
        message = (
            f"{clipped} of {len(spikes)} spikes are clipped: the top is flat, as when an amplifier "
            "saturates. The flat samples were left out, so the peak is an extrapolation."
        )
        notices.append(Notice("clipping", message, "caution"))
    height = float(np.median([np.ptp(spike.potential_mv) for spike in spikes]))
    if not 15 <= height <= 200:
        message = (
            f"The spikes are about {height:.3g} mV tall, where action potentials are 15 to 200 mV. "
            "Check the unit and gain, and that these are not synaptic potentials or interference."
        )
        notices.append(Notice("unusual_spike_height", message, "caution"))
    samples = float(np.median([spike.half_width_ms / spike.step_ms for spike in spikes]))
    if samples < 6:
        message = (
            f"Only {samples:.1f} samples span a spike's half-width: too few to determine its shape."
        )
        notices.append(Notice("undersampled", message, "caution"))
    return tuple(notices)
