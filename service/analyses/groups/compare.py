"""groups/compare: one measure of a study's table, between conditions or groups."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from api_schemas.common import Finding
from api_schemas.groups.compare import (
    GroupComparison,
    GroupsCompareRequest,
    GroupsCompareResult,
    SubjectValue,
)
from compute.errors import InputError
from compute.groups import Difference, compare_groups
from compute.notices import Notice, listed
from compute.statistics import SIGNIFICANCE, holm_adjusted
from service.analyses.context import Context
from service.analyses.declaration import Analysis
from service.analyses.groups.plots import plot_comparisons, title_of
from service.analyses.groups.subjects import subject_values
from service.analyses.reporting import finding, from_records
from service.analyses.studies.rows import as_records

_BASELINE_NAMES = (
    *("baseline", "pre", "before", "control", "ctrl", "sham", "placebo", "vehicle"),
    *("healthy", "fresh", "rest"),
)
_MOST_COMPARISONS = 2000
_FEW_SUBJECTS = 5
"""With fewer in a group, the interval rests wholly on the values being normally distributed."""

Compared = dict[tuple[str | None, str], Difference]
"""By channel and group."""


def run(request: GroupsCompareRequest, context: Context) -> GroupsCompareResult:
    if request.study_id is None:
        rows = request.model_dump(include={"rows"})["rows"]
        context.choices["rows"] = {"n_values": len(rows)}
    else:
        rows = as_records(context.study_rows(request.study_id))
    values, n_left_out = subject_values(rows, request, context)
    reference = _reference(values, request, context)
    compared = _each_against(reference, values)
    adjusted = holm_adjusted(np.array([one.p_value for one in compared.values()]))
    context.warn(_warnings(compared, request.by))
    comparisons = [
        vars(one)
        | {"channel": channel, "group": group, "reference": reference}
        | {"n_subjects": one.n_subjects, "p_adjusted": p, "verdict": _verdict(one.difference, p)}
        for ((channel, group), one), p in zip(compared.items(), adjusted.tolist(), strict=True)
    ]
    return GroupsCompareResult.model_validate(
        {
            "measure": request.measure,
            "by": request.by,
            "reference": reference,
            "comparisons": comparisons,
            "subjects": values,
            "n_rows_used": sum(one.n_rows for one in values),
            "n_rows_left_out": n_left_out,
        }
    )


def _reference(
    values: Sequence[SubjectValue], request: GroupsCompareRequest, context: Context
) -> str:
    groups = list(dict.fromkeys(one.group for one in values))
    if len(groups) < 2:
        message = f"Every usable row has the {request.by} {groups[0]!r}; two groups are needed."
        raise InputError(message, "by")
    if request.reference is not None:
        if request.reference not in groups:
            message = f"No usable row has the {request.by} {request.reference!r}."
            raise InputError(f"{message} The groups are {listed(groups)}.", "reference")
        return request.reference
    by_name = {group.casefold(): group for group in reversed(groups)}
    chosen = next((by_name[name] for name in _BASELINE_NAMES if name in by_name), groups[0])
    context.choices["reference"] = chosen
    message = f"Differences are from {chosen!r}. Set reference to choose another group."
    context.warn([Notice("reference_assumed", message, "note")])
    return chosen


def _each_against(reference: str, values: Sequence[SubjectValue]) -> Compared:
    subjects: dict[tuple[str | None, str], dict[str, float]] = defaultdict(dict)
    for one in values:
        subjects[one.channel, one.group][one.subject] = one.value
    channels = dict.fromkeys(one.channel for one in values)
    groups = dict.fromkeys(one.group for one in values if one.group != reference)
    if len(channels) * len(groups) > _MOST_COMPARISONS:
        raise InputError(
            f"{len(channels)} channel(s) and {len(groups) + 1} groups make over "
            f"{_MOST_COMPARISONS} comparisons. Check by, or choose rows with where.",
            "by",
        )
    return {
        (channel, group): compare_groups(subjects[channel, group], subjects[channel, reference])
        for channel in channels
        for group in groups
    }


def _verdict(difference: float, p_adjusted: float) -> str:
    if math.isnan(p_adjusted):
        return "undetermined"
    if p_adjusted >= SIGNIFICANCE:
        return "no_clear_difference"
    return "higher" if difference > 0 else "lower"


def _warnings(compared: Compared, by: str) -> Iterator[Notice]:
    names = {key: " in ".join(filter(None, key[::-1])) for key in compared}
    untested = [names[key] for key, one in compared.items() if math.isnan(one.p_value)]
    if untested:
        message = (
            f"There is no test of {listed(untested)}. It needs two subjects in each group, whose "
            "values or changes are not all the same."
        )
        yield Notice("not_tested", message, "serious" if len(untested) == len(names) else "caution")
    tested = {names[key]: one for key, one in compared.items() if not math.isnan(one.p_value)}
    if few := [
        at for at, one in tested.items() if min(one.n_group, one.n_reference) < _FEW_SUBJECTS
    ]:
        message = (
            f"Under {_FEW_SUBJECTS} subjects in a group, for {listed(few)}: the interval holds "
            "only if the values are close to normally distributed."
        )
        yield Notice("few_subjects", message, "caution")
    if skewed := [at for at, one in tested.items() if one.is_skewed]:
        message = (
            f"The values are skewed and the groups differ in size, for {listed(skewed)}, so the p "
            "value may be too small. Compare the logarithms of the values too."
        )
        yield Notice("skewed_values", message, "caution")
    if partial := [f"{at} ({listed(one.left_out)})" for at, one in tested.items() if one.left_out]:
        message = (
            f"Some subjects have a value for each {by} and others do not, so some were left out of "
            f"{listed(partial, 4)}. If the groups are different people, give each their own code."
        )
        yield Notice("subjects_left_out", message, "caution")


def findings(result: GroupsCompareResult) -> list[Finding]:
    """Names carry the comparison's number, from 1, only where there are several."""
    found = []
    for number, one in enumerate(result.comparisons, 1):
        prefix = f"comparison_{number}_" if len(result.comparisons) > 1 else ""
        title = title_of(one)
        found += [
            finding(one, "verdict", f"Verdict, {title}", prefix=prefix),
            finding(one, "difference", f"Difference in {result.measure}, {title}", prefix=prefix),
            finding(one, "p_adjusted", f"Adjusted p, {title}", prefix=prefix),
        ]
    return found


def _example() -> dict[str, Any]:
    """Made-up slopes of six subjects."""
    slopes = {
        "before": [-0.62, -0.48, -0.81, -0.55, -0.70, -0.43],
        "after": [-0.41, -0.39, -0.52, -0.50, -0.44, -0.30],
    }
    rows = [
        {"subject": f"S{number}", "condition": condition, "median_slope_hz_per_s": slope}
        for condition, values in slopes.items()
        for number, slope in enumerate(values, 1)
    ]
    return {"rows": rows, "measure": "median_slope_hz_per_s", "by": "condition"}


COMPARE = Analysis(
    name="groups/compare",
    title="Comparison of a measure between groups",
    method=(
        "Averages each subject's repeats, then compares each group with the reference, channel by "
        "channel. Subjects who are in both groups are compared with themselves by the paired t "
        "test; groups of different subjects are compared by Welch's test. The p values are "
        "adjusted by Holm's method, and the 95% intervals are not. Rows with a serious warning are "
        "left out unless they are asked for."
    ),
    citation=(
        "Welch BL (1947). The generalization of Student's problem when several different "
        "population variances are involved. Biometrika 34: 28-35. Holm S (1979). A simple "
        "sequentially rejective multiple test procedure. Scand J Stat 6: 65-70."
    ),
    request=GroupsCompareRequest,
    result=GroupsCompareResult,
    run=run,
    findings=findings,
    plot=plot_comparisons,
    tables={
        "comparisons": lambda result: from_records(GroupComparison, result.comparisons),
        "subjects": lambda result: from_records(SubjectValue, result.subjects),
    },
    example=_example,
)
