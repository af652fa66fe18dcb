"""The sampling rate, gaps and restarts that a column of times reveals."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.notices import Notice
from service.readers.limits import check_count, check_intact
from service.readers.recording import UnreadableFileError
from service.readers.signals.clocks import without_stalls
from service.readers.signals.resampling import even_step, has_variable_steps, resampled

Locate = Callable[[int], str]
"""Names a row for the user, as `line 12`."""

_LONGEST_BUNCH = 100
_STEPS_JUDGED = 100_000
_BRIEFEST_SWEEP_S = 0.01
_LONGEST_WAIT_S = 1.0
"""Rows stamped within less than a sweep, at least this often, are a computer's deliveries."""
_SMALLEST_PACKET = 4
"""Fewer rows with one stamp are times that were rounded."""
_MOST_LOST = 0.2
"""If more packets than this share seem lost, they more likely arrive at uneven times."""


@dataclass(frozen=True)
class SweepRows:
    """Rows that belong to one sweep."""

    rows: slice
    step: float | None
    """The mean interval over the whole span, in the unit of the times."""
    slots: IntArray | None = None
    """Each row's sample number, where some samples are missing."""
    times: FloatArray | None = None
    """Each row's time, where the steps vary and the rows are resampled."""

    @property
    def n_made(self) -> int:
        """The number of samples that `place` allocates."""
        if self.times is not None and self.step:
            return int((self.times[-1] - self.times[0]) / self.step + 1e-6) + 1
        return 0 if self.slots is None else int(self.slots[-1]) + 1

    def place(self, values: FloatArray) -> FloatArray:
        if self.times is not None and self.step:
            return resampled(self.times, values[self.rows], self.step, self.n_made)
        if self.slots is None:
            return values[self.rows]
        placed = np.full(self.slots[-1] + 1, np.nan)
        placed[self.slots] = values[self.rows]
        return placed


def find_sweep_rows(
    times: FloatArray,
    locate: Locate,
    warnings: list[Notice],
    *,
    seconds: float = 1.0,
    may_resample: bool = False,
) -> list[SweepRows]:
    """Split the rows where time starts again, and leave room for the samples that are missing.

    `seconds` is the likely size of the times' unit. `may_resample` is for rows whose rate nothing
    else states: a stated rate says that they are evenly spaced, whatever their stamps.
    """
    if np.count_nonzero(np.isfinite(times)) < 2:
        return [SweepRows(slice(0, times.size), None)]
    if is_even(times):
        return [SweepRows(slice(0, times.size), float(times[-1] - times[0]) / (times.size - 1))]
    times = _repaired(times, locate, warnings)
    starts = _restarts(times, locate)
    check_count(len(starts), "sweeps")
    if starts:
        message = f"Time starts again on {locate(starts[0])}, so the rows were split into sweeps."
        warnings.append(Notice("time_restarts", message, "note"))
    sweep_rows = []
    for start, end in pairwise([0, *starts, times.size]):
        if times[end - 1] <= times[start]:
            sweep_rows.append(SweepRows(slice(start, end), None))
            continue
        steps = np.diff(times[start:end])
        steps = without_stalls(steps, _typical(steps))
        if may_resample and has_variable_steps(steps) and (np.diff(times[start:end]) >= 0).all():
            sweep_rows.append(_variable(times, slice(start, end), warnings))
        else:
            sweep_rows += _spaced(times[start:end], steps, start, seconds, locate, warnings)
    return sweep_rows


def rate_from(step_s: float) -> float:
    """Without the last digits, which only reflect how the times were rounded."""
    check_intact(step_s, "file", "it states a sampling interval of zero")
    rate = 1 / step_s
    return float(np.round(rate) if abs(np.round(rate) - rate) < 1e-6 * rate else f"{rate:.10g}")


def _typical(steps: FloatArray) -> float:
    return float(np.median(steps[:_STEPS_JUDGED]))


def is_even(times: FloatArray) -> bool:
    """Whether every sample lies within a quarter of a step of its place."""
    step = (times[-1] - times[0]) / (times.size - 1)
    ramp = times[0] + step * np.arange(min(times.size, _STEPS_JUDGED))
    pieces = ((at, times[at : at + ramp.size]) for at in range(0, times.size, ramp.size))
    offsets = (np.abs(piece - ramp[: piece.size] - at * step).max() for at, piece in pieces)
    return all(offset < step / 4 for offset in offsets)


def _repaired(times: FloatArray, locate: Locate, warnings: list[Notice]) -> FloatArray:
    """Replace each missing or stray time by the one that its neighbours imply."""
    known = np.isfinite(times)
    steps = np.diff(times)
    step = _typical(np.diff(times[known]) / np.diff(np.flatnonzero(known)))
    if step > 0:
        returns = np.abs(steps[:-1] + steps[1:] - 2 * step) < step / 2
        known[1:-1] &= ~(returns & (np.abs(steps[1:] - step) > 10 * step))
    if known.all():
        return times
    message = (
        f"{np.count_nonzero(~known):,} row(s) have no usable time, first "
        f"{locate(int(np.argmin(known)))}. They were taken to follow on from their neighbours."
    )
    warnings.append(Notice("times_missing", message, "caution"))
    ramp = step * np.arange(times.size)
    return ramp + np.interp(np.arange(times.size), np.flatnonzero(known), (times - ramp)[known])


def _restarts(times: FloatArray, locate: Locate) -> list[int]:
    """The rows at which time falls back by more than a late stamp would explain."""
    steps = np.diff(times)
    falls = np.flatnonzero(steps < 0)
    if 3 * falls.size > steps.size or not (steps > 0).any():
        where = f"on {locate(int(falls[0]) + 1)} and many others" if falls.size else "at all"
        raise UnreadableFileError(
            f"The times do not rise {where}. Sort the rows by time, or give time_column "
            "(`none` if the table has no times) and sampling_rate_hz."
        )
    far = steps[falls] < -20 * _typical(steps[steps > 0])
    return [int(row) + 1 for row in falls[far | (times[falls + 1] <= times[0])]]


def _variable(all_times: FloatArray, rows: slice, warnings: list[Notice]) -> SweepRows:
    times = all_times[rows]
    step, steps = even_step(times), np.diff(times)
    message = (
        f"The time step varies, from {steps[steps > 0].min():.3g} to {steps.max():.3g} in the "
        f"times' unit, so the samples were interpolated to an even step of {step:g}. To take the "
        "rows as evenly spaced instead, give sampling_rate_hz with the file."
    )
    if all(warning.code != "resampled" for warning in warnings):
        warnings.append(Notice("resampled", message, "caution"))
    return SweepRows(rows, step, times=times)


def _spaced(
    times: FloatArray,
    steps: FloatArray,
    start: int,
    seconds: float,
    locate: Locate,
    warnings: list[Notice],
) -> list[SweepRows]:
    end = start + times.size
    if (by_packet := _steps_by_packet(times, seconds)) is not None:
        steps, is_gap = by_packet
    else:
        is_gap = _find_gaps(steps)
    step = float(steps[~is_gap].mean())
    gaps = np.flatnonzero(is_gap)
    missing = np.round(steps[gaps] / step) - 1
    if not (step > 0 and missing.sum() <= max(times.size, 1000)):
        check_count(gaps.size, "sweeps")
        message = (
            f"The times pause for longer than they run, first before {locate(start + gaps[0] + 1)}"
            ", so the rows were split into sweeps."
        )
        warnings.append(Notice("time_restarts", message, "note"))
        bounds = pairwise([start, *(start + gaps + 1).tolist(), end])
        return [SweepRows(slice(*rows), step if step > 0 else None) for rows in bounds]
    slots = np.ones(times.size, np.int64)
    slots[0] = 0
    slots[gaps + 1] += missing.astype(np.int64)
    np.cumsum(slots, out=slots)
    if gaps.size and _are_only_late(times, slots):
        gaps, slots, steps = gaps[:0], np.arange(times.size), np.diff(times)
    step = float(steps.sum()) / int(slots[-1])
    if gaps.size:
        message = (
            f"The times skip {missing.sum():,.0f} sample(s) in {gaps.size:,} place(s), first "
            f"before {locate(start + gaps[0] + 1)}. The samples are kept as gaps."
        )
        warnings.append(Notice("time_gaps", message, "note"))
    offsets = np.abs((times - times[0]) / step - slots)
    if offsets.max() > 0.55:
        message = (
            f"The times are uneven: {locate(start + int(offsets.argmax()))} lies "
            f"{offsets.max():.3g} intervals from its place. The samples were taken as evenly "
            "spaced at the mean rate; if they are not, resample them first."
        )
        warnings.append(Notice("uneven_times", message, "caution"))
    return [SweepRows(slice(start, end), step, slots if gaps.size else None)]


def _are_only_late(times: FloatArray, slots: IntArray) -> bool:
    """A loss delays every later stamp. If jittery stamps fit better without gaps, none was lost."""
    steps = np.diff(times)
    is_steady = np.mean(np.abs(steps - _typical(steps)) < _typical(steps) / 4) > 0.5
    return not is_steady and _scatter(times, np.arange(times.size)) < _scatter(times, slots)


def _scatter(times: FloatArray, slots: IntArray) -> float:
    """The standard deviation of the times about their straight line against the sample numbers."""
    across, up = slots - slots.mean(), times - times.mean()
    return float(np.std(up - across * (across @ up) / (across @ across)))


def _steps_by_packet(times: FloatArray, seconds: float) -> tuple[FloatArray, np.ndarray] | None:
    """For stamps in bunches: the steps at which the samples were taken, and which skip packets.

    Only the first stamp of each bunch says anything. Where the bunches are of one size, a wait
    of twice the usual length means that one was lost.
    """
    steps = np.diff(times)
    starts = np.append(0, np.flatnonzero(steps > 2 * steps.mean()) + 1)
    sizes, waits = np.diff(starts), np.diff(times[starts])
    if sizes.size < 3 or (size := int(np.median(sizes))) < _SMALLEST_PACKET:
        return None
    wait, length = _typical(waits), _typical(times[starts[1:] - 1] - times[starts[:-1]])
    is_brief = length * seconds < _BRIEFEST_SWEEP_S and wait * seconds <= _LONGEST_WAIT_S
    is_brief = is_brief or length == 0 or (size <= _LONGEST_BUNCH and sizes.size >= 10)
    if length > wait / 4 or not is_brief:
        return None
    if np.mean(sizes == size) >= 0.9:
        waits = without_stalls(waits, wait)
        is_lost = _find_gaps(waits) & (waits > 1.5 * wait * sizes / size)
    else:
        is_lost = waits / sizes > 4 * np.quantile(waits / sizes, 0.9)
    if is_lost.mean() > _MOST_LOST:
        is_lost[:] = False
    whole = ~is_lost
    whole[0] &= sizes[0] >= size  # The recording may begin within a bunch.
    step = waits[whole].sum() / sizes[whole].sum()
    spread, is_gap = np.full(steps.size, step), np.zeros(steps.size, bool)
    lasts = starts[1:][is_lost] - 1
    lost = np.maximum(1, np.round((waits[is_lost] / step - sizes[is_lost]) / size)) * size
    spread[lasts] += lost * step
    is_gap[lasts] = True
    return spread, is_gap


def _find_gaps(steps: FloatArray) -> np.ndarray:
    """Which steps skip samples, as opposed to being rounded, late, or between bunches of stamps."""
    typical = _typical(steps)
    multiples = steps[:_STEPS_JUDGED] / typical if typical > 0 else np.zeros(1)
    if np.mean(np.abs(multiples - np.maximum(1, np.round(multiples))) < 0.3) > 0.95:
        made_up_for = np.minimum(np.append(steps[1:], typical), np.append(typical, steps[:-1]))
        is_gap = (steps > 1.5 * typical) & (steps + made_up_for > 2.5 * typical)
        # Rounding doubles a step at regular distances, from the first row to the last.
        distances = np.diff(np.flatnonzero(is_gap), prepend=0, append=steps.size)
        is_rounding = distances.size > 5 and bool(
            distances.max() <= distances[1:-1].min() + 2 and steps.max() < 2.1 * typical
        )
    else:
        is_gap = steps > 4 * np.quantile(steps[steps > 0], 0.9)
        is_rounding = False
    if is_gap.any() and not steps.all():
        # Times with too few digits stand still, and then catch up.
        rises = np.flatnonzero(steps > 0)
        repeats = np.diff(rises, prepend=-1)
        is_gap[rises] &= (repeats == 1) | (steps[rises] > 3 * repeats * steps.mean())
    count = np.count_nonzero(is_gap)
    bunched = count >= max(10, steps.size / _LONGEST_BUNCH) and (
        steps[is_gap].sum() > steps[~is_gap].sum()
    )
    return np.zeros(steps.size, bool) if is_rounding or bunched else np.asarray(is_gap)
