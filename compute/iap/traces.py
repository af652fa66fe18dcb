"""Making a recorded sweep ready for spike detection: units, gaps, clipping and artefacts."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from compute.arrays import BoolArray, FloatArray, runs
from compute.errors import InputError
from compute.iap.spike import FEWEST_SAMPLES
from compute.notices import Notice, worst_first
from compute.quality.clipping import Clipping, find_clipping
from compute.quality.gaps import bridge_gaps
from compute.quality.noise import noise_sd
from compute.signal import Signal, millivolts_per

SMALLEST_DEFLECTION_MV = 4.0
NOISE_MULTIPLE = 10
"""Less than this many mV, or standard deviations of the noise, is not examined at all."""
BRIEFEST_SPIKE_MS = 0.2
"""The half-width of the fastest neurons' spikes. Anything briefer is an artefact."""
BRIEFEST_SPIKE_SAMPLES = 1.5
"""One stray sample has a half-width of 1."""
BRIEFEST_DIP_MS = 2.0
"""No membrane leaves its baseline downwards and returns this quickly."""
SQUARE_EDGE_SHARE = 0.6
"""A pulse both rises and falls by this share of its height from one sample to the next."""
JUMP_SHARE = 0.9
FASTEST_UPSTROKE_MS = 0.05
"""No upstroke covers that share of its height in this time, as a capacitive transient does."""
LONGEST_ARTEFACT_MS = 5.0
"""How far an artefact may reach from its peak, and how much baseline it is judged against."""
ARTEFACT_TAIL_WIDTHS = 3
"""An exponential tail is down to 6% this many half-widths after half height."""
LONGEST_BRIDGED_MS = BRIEFEST_SPIKE_MS
"""A longer gap could hide a spike."""

_LARGEST_MV = 1e6


@dataclass(frozen=True)
class Trace:
    """An unbroken stretch of a sweep, in mV, with a line across each artefact and short gap."""

    potential_mv: FloatArray
    is_artefact: BoolArray
    is_bridged: BoolArray
    clipping: Clipping
    step_ms: float
    start_ms: float
    sweep: int
    noise_mv: float

    @property
    def smallest_deflection_mv(self) -> float:
        return _smallest_deflection_mv(self.noise_mv)

    def time_ms(self, position: float) -> float:
        return self.start_ms + position * self.step_ms


def millivolt_scale(sweeps: list[Signal]) -> tuple[float, tuple[Notice, ...]]:
    """What to multiply the samples by. With no unit, those within ±0.5 are taken for volts."""
    unit = sweeps[0].unit
    largest = max(float(np.abs(sweep.values[np.isfinite(sweep.values)]).max()) for sweep in sweeps)
    notices: tuple[Notice, ...] = ()
    if not unit:
        unit = "V" if largest < 0.5 else "mV"
        message = f"The signal has no unit; from its size it was taken as {unit}. Set signal.unit."
        notices = (Notice("unit_assumed", message, "note"),)
    scale = millivolts_per(unit)
    if scale is None:
        raise InputError(
            f"The signal is in {unit!r}, and a membrane potential is in V, mV or µV. Choose "
            "another channel, or correct the unit.",
            "signal/unit",
        )
    if largest * scale > _LARGEST_MV:
        raise InputError(
            f"The signal reaches {largest:g} {unit}; a membrane potential stays within about "
            "200 mV of zero. Check the unit and the amplifier's gain.",
            "signal/unit",
        )
    return scale, notices


def prepare(sweeps: list[Signal], scale: float) -> tuple[list[Trace], list[Notice]]:
    """The stretches between the long gaps of every sweep, and one warning for each kind of gap."""
    traces: list[Trace] = []
    by_code: dict[str, list[Notice]] = {}
    for sweep in sweeps:
        gaps, rails = bridge_gaps(sweep, LONGEST_BRIDGED_MS / 1e3), find_clipping(sweep.values)
        step_ms, noise = 1e3 / sweep.sampling_rate_hz, noise_sd(sweep.values * scale)
        noise = noise if np.isfinite(noise) else 0.0
        for start, stop in runs(~gaps.left_out).tolist():
            if stop - start < FEWEST_SAMPLES:
                continue
            potential = gaps.signal.values[start:stop] * scale
            blanked = _artefacts(potential, step_ms, noise)
            if blanked.any():
                kept = np.flatnonzero(~blanked)
                potential[blanked] = np.interp(np.flatnonzero(blanked), kept, potential[kept])
            trace = Trace(
                potential_mv=potential,
                is_artefact=blanked,
                is_bridged=gaps.bridged[start:stop],
                clipping=Clipping(rails.high[start:stop], rails.low[start:stop]),
                step_ms=step_ms,
                start_ms=1e3 * sweep.start_s + start * step_ms,
                sweep=sweep.sweep or 0,
                noise_mv=noise,
            )
            traces.append(trace)
        for notice in gaps.warnings:
            where = f"Sweep {sweep.sweep or 0}: " if len(sweeps) > 1 else ""
            by_code.setdefault(notice.code, []).append(
                replace(notice, message=where + notice.message)
            )
    notices = []
    for worst, *others in map(worst_first, by_code.values()):
        more = f" {len(others) + 1} sweeps have such gaps." if others else ""
        notices.append(replace(worst, message=worst.message + more))
    return traces, notices


def moving_average(values: FloatArray, points: int) -> FloatArray:
    """The mean of an odd number of `points`, narrowing at the ends as MATLAB's `smooth` does."""
    if points == 1:
        return values
    index = np.arange(values.size)
    reach = np.minimum(points // 2, np.minimum(index, index[::-1]))
    totals = np.concatenate([[0.0], np.cumsum(values)])
    return np.asarray((totals[index + reach + 1] - totals[index - reach]) / (2 * reach + 1))


def _smallest_deflection_mv(noise_mv: float) -> float:
    return max(SMALLEST_DEFLECTION_MV, NOISE_MULTIPLE * noise_mv)


def _artefacts(potential: FloatArray, step_ms: float, noise_mv: float) -> BoolArray:
    """Mark the deflections, up or down, that are briefer or more abrupt than a membrane's."""
    marked = np.zeros(potential.size, dtype=np.bool_)
    reach = int(np.clip(LONGEST_ARTEFACT_MS / step_ms, 3, 2000))
    for values, is_dip in ((potential, False), (-potential, True)):
        peaks, found = scipy.signal.find_peaks(
            values,
            plateau_size=(1, reach),
            prominence=_smallest_deflection_mv(noise_mv),
            width=0,
            wlen=2 * reach + 1,
        )
        for peak, size, left, right in zip(
            peaks, found["prominences"], found["left_ips"], found["right_ips"], strict=True
        ):
            width, start, end = right - left, int(left), int(right)
            up, down = (
                values[start + 1] - values[start],
                values[end] - values[min(end + 1, values.size - 1)],
            )
            square = min(up, down) > SQUARE_EDGE_SHARE * size
            jumps = up > JUMP_SHARE * size and step_ms <= FASTEST_UPSTROKE_MS
            brief = width < BRIEFEST_SPIKE_SAMPLES or width * step_ms < BRIEFEST_SPIKE_MS
            abrupt = bool(square or jumps or brief)
            if not (abrupt or (is_dip and width * step_ms < BRIEFEST_DIP_MS)):
                continue
            before = values[max(peak - reach, 0) : peak]
            if _leaves_baseline(values[peak] - before, size, abrupt):
                outside = np.median(before) + 2 * noise_mv
                lead = _count_above(outside, values[max(start - int(width), 0) : start][::-1])
                longest = 0 if square else int(ARTEFACT_TAIL_WIDTHS * width)
                tail = _count_above(outside, values[end + 1 : end + 1 + longest])
                marked[max(start - lead - 1, 1) : min(end + tail + 3, values.size - 1)] = True
    return marked


def _leaves_baseline(above_mv: FloatArray, size_mv: float, abrupt: bool) -> bool:
    """Whether a peak, which is `above_mv` above the samples before it, starts from the baseline.

    A ripple on an upstroke or an afterhyperpolarisation is a small part of a larger swing. The
    level between two dips is the baseline itself, and a trough in a burst is at most half below it.
    """
    least_share = 0.3 if abrupt else 0.6
    return bool(size_mv > 0.4 * above_mv.max() and np.median(above_mv) > least_share * size_mv)


def _count_above(level: float, values: FloatArray) -> int:
    """How many of the first `values` are above `level`."""
    return int(np.append(values <= level, True).argmax())
