"""The whole analysis: epochs, screening, both estimates of k for each group, and the test."""

from collections.abc import Sequence
from dataclasses import dataclass

from compute.errors import InputError
from compute.motor_units.comparison import Comparison, compare
from compute.motor_units.epochs import Contraction, MotorUnitSource, choose_epoch, source_names
from compute.motor_units.groups import (
    Group,
    fit_group,
    group_warnings,
    histogram_edges,
    points_of,
)
from compute.motor_units.pairing import duplicate_warnings
from compute.motor_units.regression import Bounds, regress
from compute.motor_units.selection import SkippedUnit, select_units
from compute.motor_units.trains import Screen
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

DEFAULT_SCREEN = Screen()


@dataclass(frozen=True)
class StageIndex:
    """The result of `estimate_stage_index`.

    Attributes
    ----------
    contractions : tuple[Contraction, ...]
        For each source, its cleaned trains and the epoch that was analysed, in seconds.
    groups : tuple[Group, ...]
        Each group's published estimate `k`, with its 95% interval, its `likelihood` estimate and
        its units. They come in the order of their first sources, and the first is the reference.
    comparisons : tuple[Comparison, ...]
        The test of each later group against the reference.
    skipped : tuple[SkippedUnit, ...]
        The units that were left out, each with the reason.
    warnings : tuple[Notice, ...]
        Reasons to read the result with care.
    """

    contractions: tuple[Contraction, ...]
    groups: tuple[Group, ...]
    comparisons: tuple[Comparison, ...]
    skipped: tuple[SkippedUnit, ...]
    warnings: tuple[Notice, ...]


def estimate_stage_index(
    sources: Sequence[MotorUnitSource],
    screen: Screen = DEFAULT_SCREEN,
    *,
    paired: bool = False,
    a_bounds: Bounds | None = None,
    b_bounds: Bounds | None = None,
    progress: Progress = ignore_progress,
    seed: int = 0,
) -> StageIndex:
    """Estimate how regularly each group of motor units fires, as the Erlang stage index k.

    An interval is a refractory time t0 plus k exponential stages, so a higher k is more regular
    firing. The published estimator (Murphy 2025, equations 5 to 13) fits

        CV = (a + b G) / (1 + λ t0),    k = 1 / (a + b G)²

    to the units by least squares. CV is the coefficient of variation of a unit's intervals, λ its
    mean smoothed rate and t0 its shortest interval. G is 0 for the reference group and 1 for
    another. That estimator is biased upwards at small k, so each group also gets the estimate of
    `fit_likelihood`. Groups are compared over subjects where the sources have several, and
    otherwise over both units and time: see `compute.motor_units.comparison`.

    Parameters
    ----------
    sources : Sequence[MotorUnitSource]
        The contractions. The group of the first is the reference.
    screen : Screen
        The intervals and the units to keep.
    paired : bool
        Whether to compare only pairs of units with the same id, and the same subject if given.
    a_bounds, b_bounds : Bounds | None
        The lowest and the highest value allowed for a and for b, which have no unit. By default a
        is positive and b is free.
    progress : Progress
        Called with the fraction done. It may raise to cancel.
    seed : int
        Fixes the resamples behind the interval of the likelihood estimate.

    Returns
    -------
    StageIndex
        Both estimates for each group, the tests between groups, and any warnings.

    Raises
    ------
    InputError
        If there is no source; times are not finite or do not look like seconds; a source repeats an
        id or is too long; an epoch or a hold is not in the recording; a group has no usable unit;
        or a paired test has no pairs.

    Examples
    --------
    >>> from compute.motor_units import Wait, simulate_units
    >>> units = simulate_units(Wait.erlang(k=8, rate_hz=15), 0.03, n_units=10, n_intervals=300)
    >>> source = MotorUnitSource(tuple(unit.train for unit in units))
    >>> [group] = estimate_stage_index([source]).groups
    >>> group.likelihood.k_low < 8 < group.likelihood.k_high
    True
    """
    names = list(dict.fromkeys(source.group for source in sources))
    if not names:
        raise InputError("There are no sources; give at least one.", "sources")
    if paired and len(names) == 1:
        raise InputError(f"A paired test needs two groups; there is only {names[0]!r}.", "paired")
    contractions = [
        _contraction(sources[index], index, screen, where)
        for index, where in enumerate(source_names(sources))
    ]
    selection = select_units(contractions, screen, _part(progress, 0, len(names) + 1))
    duplicated = duplicate_warnings(selection.units, _part(progress, 0, len(names) + 1))
    members = [[unit for unit in selection.units if unit.group == name] for name in names]
    fit = regress([points_of(units) for units in members], a_bounds, b_bounds)
    edges_s = histogram_edges(selection.units)
    groups = [
        fit_group(
            units,
            fit.amplitudes[index],
            fit.at_bound[index],
            screen,
            edges_s,
            _part(progress, index + 1, len(names) + 1),
            seed,
        )
        for index, units in enumerate(members)
    ]
    comparisons, test_warnings = compare(groups, fit.shifts, sources, paired)
    warnings = (
        *(warning for contraction in contractions for warning in contraction.warnings),
        *selection.warnings,
        *duplicated,
        *(warning for group in groups for warning in group_warnings(group)),
        *test_warnings,
    )
    return StageIndex(
        tuple(contractions), tuple(groups), tuple(comparisons), selection.skipped, warnings
    )


def _contraction(source: MotorUnitSource, index: int, screen: Screen, where: str) -> Contraction:
    try:
        return choose_epoch(source, screen, where)
    except InputError as error:
        error.parameter = f"sources/{index}/{error.parameter}".rstrip("/")
        raise


def _part(progress: Progress, index: int, count: int) -> Progress:
    return lambda fraction: progress((index + fraction) / count)
