"""Which deflections are spikes. Each of the others is passed over for one stated reason.

1. Step: it is too wide, or rectangular.
2. Rebound: it hardly rises above the baseline, and stands out only from the dips beside it.
3. Subthreshold: it peaks below `SPIKE_LEVEL_MV`, and far below the others or with no spike's form.
4. Small: it is under `FULL_HEIGHT_MV`, and under `SHARE_OF_TALLEST` of the tallest spike.

No rule compares widths, since the spikes of a train may broaden tenfold.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from compute.iap.deflections import TOP_LEVEL, Deflection
from compute.iap.traces import Trace
from compute.notices import Notice

RECTANGULAR_SHARE = 0.9
"""A top that lasts this share of the half-width is a pulse's. A clipped spike's is about 0.7."""
BASELINE_WIDTHS = 10
ABOVE_BASELINE_SHARE = 1 / 3
"""The baseline is the median over this many half-widths on either side. Even in a train as dense as
a sine wave, over half of a spike's height is above it."""
SPIKE_LEVEL_MV = -20.0
"""Sodium and calcium channels open below this, so a potential that gets here has fired."""
UPSTROKE_MV_PER_MS = 10.0
"""The rate of rise that conventionally marks a spike's threshold. Passive charging is slower."""
SYNAPTIC_HEIGHT_MV = 15.0
SYNAPTIC_WIDTH_MS = 20.0
"""Synaptic potentials and membrane oscillations are seldom both taller and briefer than this."""
PEAK_SPREAD_MV = 40.0
"""Spikes are all or none. An offset lowers all their peaks alike, so leaves them this close."""
FULL_HEIGHT_MV = 30.0
"""The usual least height of a spike. Those that shrink in a train count down to here."""
SHARE_OF_TALLEST = 0.4
"""The least height in a cell whose spikes are all small, as invertebrate muscle's are."""
NEAR_MISS_SHARE = 2 / 3
"""A deflection with this share of the least height may be a failing spike, and is worth a look."""


class Reason(StrEnum):
    """Why a deflection is no spike, in the words of the warning."""

    STEP = "too wide or rectangular"
    REBOUND = "hardly above the baseline"
    SUBTHRESHOLD = "subthreshold"
    SMALL = "too small"


@dataclass(frozen=True)
class Candidate:
    """A deflection, and the trace that it is in."""

    trace: Trace
    deflection: Deflection

    @property
    def peak_mv(self) -> float:
        return float(self.trace.potential_mv[self.deflection.peak])

    @property
    def upstroke_mv_per_ms(self) -> float:
        """The mean rate of rise from half height to the top, which a stimulus's jump is below."""
        one = self.deflection
        duration_ms = max(one.top_start - one.rise, 1e-9) * self.trace.step_ms
        return (TOP_LEVEL - 0.5) * one.height_mv / duration_ms

    @property
    def has_plainly_fired(self) -> bool:
        return self.peak_mv > SPIKE_LEVEL_MV or self.upstroke_mv_per_ms >= UPSTROKE_MV_PER_MS

    def is_step(self, widest_ms: float) -> bool:
        one = self.deflection
        rectangular = one.top_end - one.top_start >= RECTANGULAR_SHARE * one.width
        return rectangular or one.width * self.trace.step_ms > widest_ms

    def is_rebound(self) -> bool:
        one = self.deflection
        reach = int(BASELINE_WIDTHS * one.width) + 1
        potential, start, end = self.trace.potential_mv, int(one.rise) + 1, int(one.fall) + 1
        around = np.append(potential[max(start - reach, 0) : start], potential[end : end + reach])
        return bool(self.peak_mv - np.median(around) < ABOVE_BASELINE_SHARE * one.height_mv)

    def is_subthreshold(self, highest_mv: float) -> bool:
        if self.peak_mv <= min(SPIKE_LEVEL_MV, highest_mv - PEAK_SPREAD_MV):
            return True
        brief = self.deflection.width * self.trace.step_ms <= SYNAPTIC_WIDTH_MS
        tall = self.deflection.height_mv >= SYNAPTIC_HEIGHT_MV
        return not (self.has_plainly_fired or (tall and brief))


def judge(
    candidates: Sequence[Candidate], widest_ms: float, min_height_mv: float | None
) -> tuple[list[Reason | None], float]:
    """Why each candidate is passed over, or None for a spike; and the least height of a spike.

    A given `min_height_mv` takes the place of rules 3 and 4.
    """
    reasons = [
        Reason.STEP if one.is_step(widest_ms) else Reason.REBOUND if one.is_rebound() else None
        for one in candidates
    ]

    def remaining() -> list[tuple[int, Candidate]]:
        return [(index, one) for index, one in enumerate(candidates) if reasons[index] is None]

    if min_height_mv is None:
        highest = max((one.peak_mv for _, one in remaining()), default=0.0)
        for index, one in remaining():
            if one.is_subthreshold(highest):
                reasons[index] = Reason.SUBTHRESHOLD
        tallest = max((one.deflection.height_mv for _, one in remaining()), default=0.0)
        min_height_mv = min(FULL_HEIGHT_MV, SHARE_OF_TALLEST * tallest)
    for index, one in remaining():
        if one.deflection.height_mv < min_height_mv:
            reasons[index] = Reason.SMALL
    return reasons, min_height_mv


def describe(passed_over: Sequence[tuple[Candidate, Reason]]) -> str:
    """A sentence that counts the deflections passed over, and says where the tallest is."""
    counts = Counter(reason for _, reason in passed_over).most_common()
    tallest, reason = max(passed_over, key=lambda pair: pair[0].deflection.height_mv)
    trace, one = tallest.trace, tallest.deflection
    return (
        f"Deflections passed over: {', '.join(f'{n} as {why}' for why, n in counts)}. The tallest "
        f"({one.height_mv:.3g} mV, {reason}) is at {trace.time_ms(one.peak):.1f} ms of sweep "
        f"{trace.sweep}."
    )


def subthreshold_warnings(spikes: Sequence[Candidate]) -> list[Notice]:
    """`possibly_subthreshold`, if only their height and width speak for some of the spikes."""
    if not (count := sum(not one.has_plainly_fired for one in spikes)):
        return []
    message = (
        f"{count} of {len(spikes)} spikes neither reach {SPIKE_LEVEL_MV:g} mV nor rise at "
        f"{UPSTROKE_MV_PER_MS:g} V/s. They may be synaptic potentials or passive responses."
    )
    return [Notice("possibly_subthreshold", message, "caution")]


def passed_over_warnings(
    passed_over: Sequence[tuple[Candidate, Reason]], min_height_mv: float
) -> list[Notice]:
    """`events_passed_over`: a caution if any of them might be a spike, and otherwise a note."""
    if not passed_over:
        return []
    doubtful = any(
        one.deflection.height_mv >= NEAR_MISS_SHARE * min_height_mv and one.has_plainly_fired
        for one, _ in passed_over
    )
    message = (
        f"{describe(passed_over)} Spikes were counted from {min_height_mv:.3g} mV; "
        "detection.min_height_mv and max_half_width_ms change the limits."
    )
    return [Notice("events_passed_over", message, "caution" if doubtful else "note")]
