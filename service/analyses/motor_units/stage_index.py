"""motor-units/stage-index: how regularly motor units fire, and whether groups differ."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from api_schemas.common import Finding
from api_schemas.motor_units import StageIndexRequest, StageIndexResult
from api_schemas.motor_units.stage_index import (
    AnalysedSource,
    ContractionTrace,
    IntervalHistogram,
    SkippedMotorUnit,
    StageIndexComparison,
    StageIndexGroup,
    StageIndexUnit,
)
from compute.errors import InputError
from compute.motor_units import (
    Screen,
    Source,
    StageIndex,
    Wait,
    estimate_stage_index,
    simulate_units,
)
from compute.motor_units.comparison import Comparison
from compute.motor_units.epochs import Contraction
from compute.motor_units.groups import Group
from compute.signal import thinned
from service.analyses.context import Context
from service.analyses.conversions import to_pair
from service.analyses.declaration import Analysis, Uploads
from service.analyses.motor_units.plots import plot_stage_index
from service.analyses.motor_units.sources import load_sources
from service.analyses.reporting import Table, finding, from_records, from_rows

CITATION = (
    "Murphy M (2025). Estimating Erlang-k Stage Index from Motor Unit Event Timings. "
    "Neuromechatronics Lab, Carnegie Mellon University."
)

_TRACE_POINTS = 800


def run(request: StageIndexRequest, context: Context) -> StageIndexResult:
    sources, origins = load_sources(request.sources, context)
    shortest_ms, longest_ms = request.interval_range_ms
    try:
        analysis = estimate_stage_index(
            sources,
            Screen(shortest_ms / 1e3, longest_ms / 1e3, request.min_intervals),
            paired=request.paired,
            a_bounds=to_pair(request.a_bounds),
            b_bounds=to_pair(request.b_bounds),
            progress=context.progress,
            seed=request.seed,
        )
    except InputError as error:  # It points at a contraction, and one table can hold many.
        error.parameter = re.sub(
            r"(?<=^sources/)\d+", lambda found: str(origins[int(found[0])]), error.parameter
        )
        raise
    context.warn(analysis.warnings)
    for origin, contraction in zip(origins, analysis.contractions, strict=True):
        if origins.count(origin) == 1:
            context.choices[f"sources/{origin}/epoch_s"] = list(contraction.epoch_s)
    return _result(analysis, sources, origins)


def _result(analysis: StageIndex, sources: list[Source], origins: list[int]) -> StageIndexResult:
    comparisons = [_comparison(comparison) for comparison in analysis.comparisons]
    first = comparisons[0] if comparisons else None
    units = [unit for group in analysis.groups for unit in _units(group)]
    return StageIndexResult(
        groups=[_group(group) for group in analysis.groups],
        b=first.b if first else None,
        b_low=first.b_low if first else None,
        b_high=first.b_high if first else None,
        p_value=first.p_value if first else None,
        comparisons=comparisons,
        units=sorted(units, key=lambda unit: unit.source),
        skipped_units=[SkippedMotorUnit.model_validate(unit) for unit in analysis.skipped],
        sources=[
            _source(index, contraction, sources[index], origins[index], units)
            for index, contraction in enumerate(analysis.contractions)
        ],
    )


def _group(group: Group) -> StageIndexGroup:
    fit = group.likelihood
    return StageIndexGroup(
        name=group.name,
        k=group.k,
        k_low=group.k_low,
        k_high=group.k_high,
        k_likelihood=fit.k,
        k_likelihood_low=fit.k_low,
        k_likelihood_high=fit.k_high,
        n_units=len(group.units),
        n_intervals=sum(unit.screened.intervals_s.size for unit in group.units),
        a=group.amplitude.value,
        a_low=group.amplitude.interval[0],
        a_high=group.amplitude.interval[1],
        k_first_order=group.k_first_order,
        first_order_error_percent=100 * group.first_order_error,
        ks_distance=fit.ks_distance,
        ks_p_value=fit.ks_p_value,
        histogram=IntervalHistogram(
            edges_ms=(1e3 * group.histogram_edges_s).tolist(),
            counts=group.histogram_counts.tolist(),
            fitted_counts=fit.expected_counts.tolist(),
        ),
        missed_percent=100 * fit.missed_share,
        false_percent=100 * fit.false_share,
        mean_rate_hz=group.mean_rate_hz,
        mean_cv=group.mean_cv,
        n_subjects=len({unit.subject for unit in group.units} - {None}) or None,
    )


def _comparison(comparison: Comparison) -> StageIndexComparison:
    shift, test = comparison.shift, comparison.test
    return StageIndexComparison(
        group=comparison.group,
        reference=comparison.reference,
        b=shift.value,
        b_low=shift.interval[0],
        b_high=shift.interval[1],
        t_statistic=test.t_statistic,
        degrees_of_freedom=test.degrees_of_freedom,
        p_value=test.p_value,
        p_value_adjusted=comparison.p_value_adjusted,
        n_pairs=comparison.n_pairs,
        verdict=comparison.verdict,
        tested_over="subjects" if comparison.n_subjects else "units and blocks",
        n_subjects=comparison.n_subjects,
        subjects_paired=comparison.subjects_paired,
        y_shift=test.value,
        y_shift_low=test.interval[0],
        y_shift_high=test.interval[1],
        p_value_units=comparison.over_units.p_value,
        p_value_blocks=comparison.over_blocks.p_value,
        p_value_b=shift.p_value,
    )


def _units(group: Group) -> list[StageIndexUnit]:
    fit = group.likelihood
    return [
        StageIndexUnit(
            id=unit.id,
            source=unit.source,
            group=unit.group,
            n_discharges=unit.screened.times_s.size,
            n_intervals=unit.screened.intervals_s.size,
            n_too_short=unit.screened.n_too_short,
            n_too_long=unit.screened.n_too_long,
            rate_hz=unit.regularity.rate_hz,
            t0_ms=1e3 * unit.regularity.t0_s,
            x=unit.regularity.x,
            mean_interval_ms=1e3 * unit.screened.intervals_s.mean(),
            cv=unit.regularity.cv,
            k=unit.regularity.k,
            t0_likelihood_ms=1e3 * t0_s,
            wait_likelihood_ms=1e3 * wait_s,
            subject=unit.subject,
        )
        for unit, t0_s, wait_s in zip(group.units, fit.t0_s, fit.wait_s, strict=True)
    ]


def _source(
    index: int, contraction: Contraction, source: Source, origin: int, units: list[StageIndexUnit]
) -> AnalysedSource:
    own = [unit for unit in units if unit.source == index]
    return AnalysedSource(
        index=index,
        group=contraction.group,
        epoch_s=list(contraction.epoch_s),
        epoch_from=contraction.epoch_from,
        holds_s=[list(hold_s) for hold_s in contraction.holds_s],
        n_units=len(own),
        n_units_skipped=len(contraction.trains) - len(own),
        n_intervals_dropped=sum(unit.n_too_short + unit.n_too_long for unit in own),
        trace=_trace(contraction, source.force.unit if source.force else None),
        subject=contraction.subject,
        request_index=origin,
    )


def _trace(contraction: Contraction, force_unit: str | None) -> ContractionTrace:
    force, rate = contraction.force, contraction.pooled_rate
    every_value = force.values if force else rate.smoothed(0.5)
    time_s, values = thinned((force or rate).times_s, every_value, _TRACE_POINTS)
    return ContractionTrace(
        quantity="force" if force else "pooled_rate",
        unit=force_unit if force else "Hz",
        time_s=time_s.round(4).tolist(),
        values=values.tolist(),
    )


def findings(result: StageIndexResult) -> list[Finding]:
    """Names carry the group's number, from 1, only where they would otherwise repeat."""
    several, many = len(result.groups) > 1, len(result.groups) > 2
    found: list[Finding] = []
    for number, comparison in enumerate(result.comparisons, 2):
        found += _comparison_findings(comparison, f"group_{number}_" if many else "")
    for number, group in enumerate(result.groups, 1):
        prefix, suffix = (f"group_{number}_", f", {group.name}") if several else ("", "")
        found += _group_findings(group, prefix, suffix)
    return found


def _comparison_findings(comparison: StageIndexComparison, prefix: str) -> Iterator[Finding]:
    pair = f"{comparison.group} against {comparison.reference}"
    yield finding(comparison, "verdict", f"Firing, {pair}", prefix=prefix)
    yield finding(comparison, "b", f"Shift b, {pair}", prefix=prefix)
    yield Finding(
        name=f"{prefix}p_value",
        label=f"{'Adjusted p' if prefix else 'p'} over {comparison.tested_over}, {pair}",
        value=comparison.p_value_adjusted,
    )


def _group_findings(group: StageIndexGroup, prefix: str, suffix: str) -> Iterator[Finding]:
    yield finding(group, "k", f"Stage index k{suffix}", prefix=prefix)
    yield finding(group, "k_likelihood", f"Stage index k by likelihood{suffix}", prefix=prefix)
    for name, label, unit in (
        ("mean_rate_hz", "Mean discharge rate", "Hz"),
        ("mean_cv", "Mean CV of the intervals", None),
        ("missed_percent", "Missed discharges", "%"),
        ("false_percent", "False discharges", "%"),
    ):
        if group.mean_cv is not None:  # Old jobs have none of these.
            yield finding(group, name, f"{label}{suffix}", unit, prefix=prefix)
    yield finding(group, "n_units", f"Motor units{suffix}", prefix=prefix)


def _epochs_table(result: StageIndexResult) -> Table:
    sources = result.sources
    counts = ("epoch_from", "n_units", "n_units_skipped", "n_intervals_dropped", "subject")
    return {
        "source": [source.index for source in sources],
        "group": [source.group for source in sources],
        "start_s": [source.epoch_s[0] for source in sources],
        "end_s": [source.epoch_s[1] for source in sources],
        **{name: [getattr(source, name) for source in sources] for name in counts},
    }


def _histograms_table(result: StageIndexResult) -> Table:
    rows = [
        (group.name, *edges_ms, count, fitted)
        for group in result.groups
        for edges_ms, count, fitted in zip(
            pairwise(group.histogram.edges_ms),
            group.histogram.counts,
            group.histogram.fitted_counts,
            strict=True,
        )
    ]
    return from_rows(("group", "from_ms", "to_ms", "count", "fitted_count"), rows)


def example() -> dict[str, Any]:
    def source(group: str, k: int) -> dict[str, Any]:
        units = simulate_units(Wait.erlang(k, 20), 0.05, 4, 50, t0_spread=0.3, seed=k)
        trains = [{"id": u.train.id, "times_s": u.train.times_s.round(4).tolist()} for u in units]
        return {"group": group, "units": trains}

    return {"sources": [source("before", 3), source("after", 9)]}


STAGE_INDEX = Analysis(
    name="motor-units/stage-index",
    title="Motor-unit regularity: the Erlang stage index",
    method=(
        "Each discharge interval is modelled as a refractory time t0 followed by k exponential "
        "stages. Within the hold of each contraction, intervals are screened and k is estimated "
        "twice: by least squares on CV = a / (1 + x), with x = λ t0 and k = 1 / a², as published; "
        "and by a pooled likelihood for the shifted gamma, truncated at the screen's limits, "
        "which allows for missed and false discharges and whose interval resamples the units. "
        "Groups are compared by a t test of ln(CV (1 + x)) over subjects, paired where they recur. "
        "Without subjects, a difference must hold both over units and over blocks of time."
    ),
    citation=CITATION,
    request=StageIndexRequest,
    result=StageIndexResult,
    run=run,
    findings=findings,
    plot=plot_stage_index,
    tables={
        "units": lambda result: from_records(StageIndexUnit, result.units),
        "groups": lambda result: from_records(StageIndexGroup, result.groups, "histogram"),
        "comparisons": lambda result: from_records(StageIndexComparison, result.comparisons),
        "skipped_units": lambda result: from_records(SkippedMotorUnit, result.skipped_units),
        "epochs": _epochs_table,
        "histograms": _histograms_table,
    },
    example=example,
    uploads=Uploads("motor_units", list_field="sources"),
)
