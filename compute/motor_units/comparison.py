"""Whether one group of units fires more regularly than another.

The units of one recording share a person, a session and a common drive, so they are not independent
and a test over them alone finds differences where there are none. The test is therefore over
subjects. Without subjects, a difference must hold both over the units and over time.

What is tested is y = ln(CV (1 + x)), which is -½ ln k by equation 9 of Murphy (2025). It is taken
over short blocks of time, from the intervals that are near the unit's median, so that missed and
false discharges hardly move it.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.motor_units.epochs import MotorUnitSource
from compute.motor_units.groups import Group, points_of
from compute.motor_units.pairing import match_units
from compute.motor_units.regression import AmplitudeEstimate, paired_shift
from compute.motor_units.selection import Unit
from compute.motor_units.trains import SAME_TIME_S
from compute.notices import Notice, listed
from compute.statistics import SIGNIFICANCE, holm_adjusted, median

Verdict = Literal["more regular", "less regular", "no clear difference", "not tested"]

_USUAL = (0.5, 1.6)
"""In medians. A missed discharge gives about 2, and a false one leaves a piece below 0.5."""
_BLOCK_INTERVALS = (10, 20)
"""A block lasts 20 usual intervals, about 2 s, or as few as 10 if a contraction is short."""
_FEWEST_BLOCKS = 3
_FEWEST_IN_BLOCK = 5
_LEAST_BLOCK_SHARE = 0.4
"""A unit that fires for less of a block is left out of it, since x depends on the count."""
_RATE_RATIO = 1.1
"""With t0 half the mean interval, a rate that is 10% higher raises the published k by 13%."""


@dataclass(frozen=True)
class Comparison:
    """One group against the reference. A negative shift is a lower CV, and so a higher k."""

    group: str
    reference: str
    shift: AmplitudeEstimate
    """The published b. Its error is over subjects if the test is, and otherwise over units."""
    n_pairs: int | None
    """Of units."""
    p_value_adjusted: float
    verdict: Verdict
    test: AmplitudeEstimate
    """The shift in y that decides: over subjects, or the weaker of the two below."""
    over_units: AmplitudeEstimate
    over_blocks: AmplitudeEstimate
    n_subjects: int | None
    """Null unless the test is over subjects."""
    subjects_paired: bool


@dataclass(frozen=True)
class _Sample:
    """The units of one group that enter a comparison, and each one's y in each block."""

    units: Sequence[Unit]
    y: Sequence[FloatArray]

    @cached_property
    def unit_means(self) -> FloatArray:
        return np.array([np.nanmean(y) if np.isfinite(y).any() else np.nan for y in self.y])

    @property
    def block_means(self) -> FloatArray:
        """Each unit counts from its own mean, so one that starts or stops moves no block."""
        means, blocks = self.unit_means, [np.empty(0)]
        for rows in self.rows_by(lambda unit: unit.source).values():
            y = np.array([self.y[row] for row in rows]) - means[rows, None]
            blocks.append(np.nanmean(y[:, np.isfinite(y).any(axis=0)], axis=0) + means[rows].mean())
        return np.concatenate(blocks)

    def rows_by(self, key: Callable[[Unit], Hashable]) -> dict[Hashable, list[int]]:
        rows = defaultdict(list)
        for row, (unit, y) in enumerate(zip(self.units, self.y, strict=True)):
            if np.isfinite(y).any():
                rows[key(unit)].append(row)
        return rows


def compare(
    groups: Sequence[Group],
    shifts: Sequence[AmplitudeEstimate],
    sources: Sequence[MotorUnitSource],
    paired: bool,
) -> tuple[list[Comparison], list[Notice]]:
    """Test each group against the first. `shifts` has the regression's b for each."""
    reference, *others = groups
    tests, warnings = [], []
    for other, shift in zip(others, shifts, strict=True):
        test, notices = _test(reference, other, shift, sources, paired)
        tests.append(test)
        warnings += notices
    adjusted = holm_adjusted(np.array([one.test.p_value for one in tests])).tolist()
    comparisons = [
        replace(one, p_value_adjusted=p_value, verdict=_verdict(one.test, p_value))
        for one, p_value in zip(tests, adjusted, strict=True)
    ]
    for other, comparison in zip(others, comparisons, strict=True):
        warnings += _rate_warnings(reference, other, comparison.verdict)
        warnings += _shift_warnings(comparison)
    if untested := [repr(each.group) for each in comparisons if each.verdict == "not tested"]:
        message = (
            f"The group {listed(untested)} has no test: too few units or pairs, no scatter among "
            "them, under about 3 s of firing, or a coefficient at its bound."
        )
        warnings.append(Notice("shift_not_tested", message, "caution"))
    return comparisons, warnings


def _test(
    reference: Group,
    other: Group,
    shift: AmplitudeEstimate,
    sources: Sequence[MotorUnitSource],
    paired: bool,
) -> tuple[Comparison, list[Notice]]:
    """A comparison that still lacks its verdict."""
    at_bound = reference.at_bound or other.at_bound
    units: tuple[Sequence[Unit], Sequence[Unit]] = reference.units, other.units
    warnings: list[Notice] = []
    if paired:
        units, warnings = match_units(reference, other, sources)
        shift = shift if at_bound else paired_shift(*map(points_of, units))
    before, after = _samples(*units)
    over_units = (_paired_t if paired else _welch_t)(before.unit_means, after.unit_means)
    blocks = before.block_means, after.block_means
    enough = min(one.size for one in blocks) >= _FEWEST_BLOCKS
    over_blocks = _welch_t(*blocks) if enough else AmplitudeEstimate(np.nan)

    subjects = _Subjects.of(before, after)
    if subjects:
        test = subjects.test(lambda sample, rows: float(sample.unit_means[rows].mean()))
        amplitudes = subjects.test(
            lambda sample, rows: points_of([sample.units[row] for row in rows]).amplitude
        )
        shift = shift if at_bound else amplitudes
        warnings += subjects.warnings(reference, other)
    else:
        test = _weaker(over_units, over_blocks)
        warnings.append(_no_subjects_warning(reference, other))
    comparison = Comparison(
        group=other.name,
        reference=reference.name,
        shift=shift,
        n_pairs=len(units[0]) if paired else None,
        p_value_adjusted=np.nan,
        verdict="not tested",
        test=AmplitudeEstimate(test.value) if at_bound else test,
        over_units=over_units,
        over_blocks=over_blocks,
        n_subjects=len({*subjects.rows[0], *subjects.rows[1]}) if subjects else None,
        subjects_paired=bool(subjects and subjects.paired),
    )
    return comparison, warnings


def _samples(before: Sequence[Unit], after: Sequence[Unit]) -> tuple[_Sample, _Sample]:
    """Both groups get blocks of one length, because the shortest interval depends on the count."""
    spans_s: dict[int, tuple[float, float]] = {}
    for unit in (*before, *after):
        start_s, end_s = spans_s.get(unit.source, (np.inf, -np.inf))
        times_s = unit.screened.times_s
        spans_s[unit.source] = min(start_s, times_s[0]), max(end_s, times_s[-1])
    usual_s = median(np.array([median(unit.screened.intervals_s) for unit in (*before, *after)]))
    third_s = min(end - start for start, end in spans_s.values()) / _FEWEST_BLOCKS - SAME_TIME_S
    block_s = min(max(third_s, _BLOCK_INTERVALS[0] * usual_s), _BLOCK_INTERVALS[1] * usual_s)

    def sample(units: Sequence[Unit]) -> _Sample:
        return _Sample(units, [block_y(unit, spans_s[unit.source], block_s) for unit in units])

    return sample(before), sample(after)


def block_y(unit: Unit, span_s: tuple[float, float], block_s: float) -> FloatArray:
    """ln(CV (1 + x)) in each whole block, with x the shortest interval over the mean; else NaN."""
    kept_s, times_s = unit.screened.intervals_s, unit.screened.times_s
    median_s, intervals_s = median(kept_s), np.diff(times_s)
    n_blocks = int((span_s[1] - span_s[0]) / block_s)
    block = ((times_s[:-1] - span_s[0]) / block_s).astype(np.int64)
    low_s = max(_USUAL[0] * median_s, kept_s.min())
    high_s = min(_USUAL[1] * median_s, kept_s.max())
    usual = (intervals_s >= low_s) & (intervals_s <= high_s) & (block < n_blocks)
    block, intervals_s = block[usual], intervals_s[usual]
    counts = np.bincount(block, minlength=n_blocks)
    enough = counts >= max(_FEWEST_IN_BLOCK, _LEAST_BLOCK_SHARE * block_s / median_s)
    n = np.where(enough, counts, np.nan)
    mean_s = np.bincount(block, intervals_s, n_blocks) / n
    sd_s = np.sqrt(np.bincount(block, (intervals_s - mean_s[block]) ** 2, n_blocks) / (n - 1))
    shortest_s = np.full(n_blocks, np.inf)
    np.minimum.at(shortest_s, block, intervals_s)
    return np.log(np.where(sd_s > SAME_TIME_S, sd_s / mean_s * (1 + shortest_s / mean_s), np.nan))


@dataclass(frozen=True)
class _Subjects:
    """Which units of each group belong to each subject in the test."""

    samples: tuple[_Sample, _Sample]
    rows: list[dict[Hashable, list[int]]]
    paired: bool
    left_out: list[str]

    @classmethod
    def of(cls, before: _Sample, after: _Sample) -> "_Subjects | None":
        """None unless every unit has a subject, and one group has several.

        Subjects are paired if at least half of the smaller group's are in both.
        """
        rows = [sample.rows_by(lambda unit: unit.subject) for sample in (before, after)]
        fewer, more = sorted(map(len, rows))
        if any(None in one for one in rows) or fewer < 1 or more < 2:
            return None
        shared = [subject for subject in rows[0] if subject in rows[1]]
        if len(shared) < max(2, fewer / 2):
            return cls((before, after), rows, False, [])
        alone = sorted(map(str, rows[0].keys() ^ rows[1].keys()))
        return cls(
            (before, after), [{key: one[key] for key in shared} for one in rows], True, alone
        )

    def test(self, value: Callable[[_Sample, list[int]], float]) -> AmplitudeEstimate:
        before, after = (
            np.array([value(sample, own) for own in rows.values()])
            for sample, rows in zip(self.samples, self.rows, strict=True)
        )
        return (_paired_t if self.paired else _welch_t)(before, after)

    def warnings(self, reference: Group, other: Group) -> list[Notice]:
        warnings, names = [], f"the groups {reference.name!r} and {other.name!r}"
        if self.left_out:
            message = (
                f"Subject {listed(self.left_out)} is in only one of {names}, and so counts "
                "towards k but not towards the test."
            )
            warnings.append(Notice("unpaired_subjects", message, "note"))
        if min(map(len, self.rows)) == 1:
            message = f"One of {names} has a single subject, who is given the others' scatter."
            warnings.append(Notice("single_subject", message, "caution"))
        return warnings


def _paired_t(before: FloatArray, after: FloatArray) -> AmplitudeEstimate:
    changes = (after - before)[np.isfinite(after - before)]
    if changes.size < 2:
        return AmplitudeEstimate(median(changes))
    error = float(changes.std(ddof=1) / np.sqrt(changes.size))
    return AmplitudeEstimate(float(changes.mean()), error, changes.size - 1)


def _welch_t(before: FloatArray, after: FloatArray) -> AmplitudeEstimate:
    """Welch's test, its freedom rounded down. A group of one takes the other's variance."""
    before, after = before[np.isfinite(before)], after[np.isfinite(after)]
    sizes = np.array([before.size, after.size])
    if sizes.min() < 1 or sizes.max() < 2:
        return AmplitudeEstimate(median(after) - median(before))
    change = float(after.mean() - before.mean())
    variances = np.array([one.var(ddof=1) for one in (before, after) if one.size > 1]) / sizes
    freedom = sizes.max() - 1
    if sizes.min() > 1 and variances.any():
        freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    return AmplitudeEstimate(change, float(np.sqrt(variances.sum())), int(freedom + 1e-9))


def _weaker(over_units: AmplitudeEstimate, over_blocks: AmplitudeEstimate) -> AmplitudeEstimate:
    """The test with the larger p, or one that could not be made."""
    return max(over_units, over_blocks, key=lambda one: np.nan_to_num(one.p_value, nan=np.inf))


def _verdict(test: AmplitudeEstimate, p_value: float) -> Verdict:
    if np.isnan(p_value):
        return "not tested"
    if p_value >= SIGNIFICANCE:
        return "no clear difference"
    return "more regular" if test.value < 0 else "less regular"


def _no_subjects_warning(reference: Group, other: Group) -> Notice:
    subjects = {unit.subject for unit in (*reference.units, *other.units)}
    if subjects == {None}:
        cause = "Give each source its subject, to test over subjects."
    elif None in subjects:
        cause = "Only some of the sources have a subject: give one to each."
    else:
        cause = "A test over subjects needs several in a group."
    message = (
        "The verdict describes these recordings and not a population: two sessions can differ "
        f"with no effect of the condition. {cause}"
    )
    return Notice("not_tested_over_subjects", message, "caution")


def _shift_warnings(comparison: Comparison) -> list[Notice]:
    """A reader who sees an interval of b without zero would take it for the verdict."""
    if comparison.verdict != "no clear difference" or not comparison.shift.p_value < SIGNIFICANCE:
        return []
    message = (
        f"For the group {comparison.group!r}, the interval of the published b excludes zero, but "
        "the test behind the verdict finds no clear difference. Missed discharges and a drive "
        "that the units share can both move b: do not quote it as a difference."
    )
    return [Notice("shift_not_confirmed", message, "note")]


def _rate_warnings(reference: Group, other: Group, verdict: Verdict) -> list[Notice]:
    """A faster unit has a lower CV at the same k, which x only partly allows for."""
    ratio = other.mean_rate_hz / reference.mean_rate_hz
    if 1 / _RATE_RATIO < ratio < _RATE_RATIO:
        return []
    before, after = reference.likelihood, other.likelihood
    # The ends of the two intervals that face each other are combined as independent errors.
    low, high = (before, after) if verdict == "more regular" else (after, before)
    margin = np.hypot(np.log(low.k_high / low.k), np.log(high.k / high.k_low))
    message = (
        f"The group {other.name!r} fires at {other.mean_rate_hz:.3g} Hz and {reference.name!r} at "
        f"{reference.mean_rate_hz:.3g} Hz. That alone moves the published k and the verdict, but "
        "not k_likelihood"
    )
    if verdict not in ("more regular", "less regular"):
        return [Notice("rates_differ", f"{message}: compare that too.", "note")]
    if np.log(high.k / low.k) > margin:
        return [Notice("rates_differ", f"{message}, which also differs in that way.", "note")]
    message += ", which does not confirm the difference. Do not quote it as a change in stages."
    return [Notice("rates_differ", message, "serious")]
