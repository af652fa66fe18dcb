"""The whole analysis: epochs, screening, both estimates of k for each group, and the test."""

from collections.abc import Sequence
from dataclasses import dataclass

from compute.errors import InputError
from compute.motor_units.epochs import Contraction, MotorUnitSource, choose_epoch
from compute.motor_units.groups import (
    Comparison,
    Group,
    compare,
    fit_group,
    group_warnings,
    histogram_edges,
    points_of,
)
from compute.motor_units.regression import Bounds, regress
from compute.motor_units.selection import SkippedUnit, select_units, source_name
from compute.motor_units.trains import Screen
from compute.notices import Notice
from compute.progress import Progress, ignore_progress

DEFAULT_SCREEN = Screen()


@dataclass(frozen=True)
class StageIndex:
    contractions: tuple[Contraction, ...]
    groups: tuple[Group, ...]
    """In the order of their first sources. The first is the reference."""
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
) -> StageIndex:
    """AmplitudeEstimate the Erlang stage index of each group of sources (Murphy 2025)."""
    names = list(dict.fromkeys(source.group for source in sources))
    if not names:
        raise InputError("There are no sources; give at least one.", "sources")
    if paired and len(names) == 1:
        raise InputError(f"A paired test needs two groups; there is only {names[0]!r}.", "paired")
    contractions = [_contraction(source, index, screen) for index, source in enumerate(sources)]
    selection = select_units(contractions, screen, _part(progress, 0, len(names) + 1))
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
        )
        for index, units in enumerate(members)
    ]
    comparisons, pairing_warnings = compare(groups, fit.shifts, sources if paired else None)
    warnings = (
        *(warning for contraction in contractions for warning in contraction.warnings),
        *selection.warnings,
        *(warning for group in groups for warning in group_warnings(group)),
        *pairing_warnings,
    )
    return StageIndex(
        tuple(contractions), tuple(groups), tuple(comparisons), selection.skipped, warnings
    )


def _contraction(source: MotorUnitSource, index: int, screen: Screen) -> Contraction:
    try:
        return choose_epoch(source, screen, source_name(index))
    except InputError as error:
        error.parameter = f"sources/{index}/{error.parameter}".rstrip("/")
        raise


def _part(progress: Progress, index: int, count: int) -> Progress:
    return lambda fraction: progress((index + fraction) / count)
