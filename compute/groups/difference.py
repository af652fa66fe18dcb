"""The difference between two groups' means, by the paired t test or by Welch's."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compute.arrays import FloatArray
from compute.statistics import t_quantile, two_sided_p

_FEWEST_SUBJECTS = 2
"""One subject shows no scatter."""
_ROUNDING = 1e-13
"""A standard error below this share of the largest value is rounding, and not scatter."""
_UNEQUAL = 1.5
"""In groups nearer in size than this ratio, the skews of the two means mostly cancel."""
_SKEW_ERRORS = 1.645
"""A group's skewness is this many standard errors from zero in a tenth of normal samples."""


@dataclass(frozen=True)
class Difference:
    """A group's mean less a reference group's. What the data cannot determine is NaN.

    Attributes
    ----------
    paired : bool
        Whether each subject was compared with themselves.
    group_mean, reference_mean : float
        Over the subjects that were used, in the unit of the values.
    n_group, n_reference : int
        How many those were.
    left_out : tuple[str, ...]
        The subjects that were not used.
    difference, difference_low, difference_high : float
        The difference, and its 95% interval.
    p_value : float
        Two-sided.
    degrees_of_freedom : float
        Of Student's t.
    is_skewed : bool
        Whether Welch's test had skewed values in groups of unequal size, where its p is too small.
    """

    paired: bool
    group_mean: float
    reference_mean: float
    n_group: int
    n_reference: int
    left_out: tuple[str, ...]
    difference: float
    difference_low: float
    difference_high: float
    p_value: float
    degrees_of_freedom: float
    is_skewed: bool

    @property
    def n_subjects(self) -> int:
        """The pairs, or else the subjects of both groups."""
        return self.n_group if self.paired else self.n_group + self.n_reference


def compare_groups(group: Mapping[str, float], reference: Mapping[str, float]) -> Difference:
    """Compare two groups that have one value for each subject.

    If two or more subjects are in both groups, those are paired and the rest are left out. With d
    their n differences, the standard error is sd(d)/√n, on n - 1 degrees of freedom.

    Otherwise the test is Welch's, which lets the groups differ in variance. With v = s²/n for each
    group, the standard error is √(v₁ + v₂), on (v₁ + v₂)² / (v₁²/(n₁ - 1) + v₂²/(n₂ - 1)) degrees
    of freedom. It takes the groups to be independent, so a lone subject who is in both is left out.

    Parameters
    ----------
    group, reference : Mapping[str, float]
        Each subject's value, finite and in any one unit.

    Returns
    -------
    Difference
        Without an interval or p if a group has under two subjects, or if nothing scatters.

    Examples
    --------
    >>> found = compare_groups({"a": 3, "b": 5, "c": 7}, {"a": 2, "b": 3, "c": 4})
    >>> found.paired, found.difference, round(found.p_value, 4)
    (True, 2.0, 0.0742)
    """
    shared = [subject for subject in group if subject in reference]
    both = set(shared)
    alone = [[one for one in side if one not in both] for side in (group, reference)]
    can_be_unpaired = min(map(len, alone)) >= _FEWEST_SUBJECTS
    paired = len(shared) >= _FEWEST_SUBJECTS or (bool(shared) and not can_be_unpaired)
    used, left_out = ([shared, shared], alone[0] + alone[1]) if paired else (alone, shared)
    ours = np.array([group[subject] for subject in used[0]], dtype=float)
    theirs = np.array([reference[subject] for subject in used[1]], dtype=float)
    means = [float(side.mean()) if side.size else math.nan for side in (ours, theirs)]
    difference = means[0] - means[1]
    error, freedom = _standard_error(ours, theirs, paired=paired)
    reach = t_quantile(freedom) * error
    return Difference(
        paired=paired,
        group_mean=means[0],
        reference_mean=means[1],
        n_group=ours.size,
        n_reference=theirs.size,
        left_out=tuple(left_out),
        difference=difference,
        difference_low=difference - reach,
        difference_high=difference + reach,
        p_value=two_sided_p(difference, error, freedom),
        degrees_of_freedom=freedom,
        is_skewed=error > 0 and not paired and _is_skewed(ours, theirs),
    )


def _standard_error(ours: FloatArray, theirs: FloatArray, *, paired: bool) -> tuple[float, float]:
    """With its degrees of freedom. Values are scaled, so that no unit overflows their squares."""
    if min(ours.size, theirs.size) < _FEWEST_SUBJECTS:
        return math.nan, math.nan
    scale = float(max(np.abs(ours).max(), np.abs(theirs).max())) or 1
    samples = [ours / scale - theirs / scale] if paired else [ours / scale, theirs / scale]
    variances = np.array([sample.var(ddof=1) / sample.size for sample in samples])
    if (error := math.sqrt(variances.sum())) < _ROUNDING:
        return math.nan, math.nan
    shares = variances / variances.sum()
    freedom = 1 / np.sum(shares**2 / [sample.size - 1 for sample in samples])
    return scale * error, float(freedom)


def _is_skewed(ours: FloatArray, theirs: FloatArray) -> bool:
    """Judged by the larger group, since a few values seldom show a tail."""
    smaller, larger = sorted((ours, theirs), key=len)
    if (n := larger.size) < _UNEQUAL * smaller.size or not np.ptp(larger):
        return False
    deviations = (larger - larger.mean()) / np.ptp(larger)
    skewness = np.mean(deviations**3) / np.mean(deviations**2) ** 1.5
    return bool(abs(skewness) > _SKEW_ERRORS * math.sqrt(6 * (n - 2) / ((n + 1) * (n + 3))))
