"""motor-units/stage-index: how regularly motor units fire, and whether groups differ."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from api_schemas.common import Finding
from api_schemas.motor_units import StageIndexRequest, StageIndexResult
from api_schemas.motor_units.stage_index import (
    SkippedMotorUnit,
    StageIndexComparison,
    StageIndexGroup,
    StageIndexUnit,
)
from compute.motor_units import Screen, Wait, estimate_stage_index, simulate_units
from service.analyses.context import Context
from service.analyses.conversions import to_pair
from service.analyses.declaration import Analysis, Uploads
from service.analyses.findings import finding
from service.analyses.motor_units.common import CITATION
from service.analyses.motor_units.results import describe
from service.analyses.motor_units.sources import load_sources
from service.exports.plots.motor_units.stage_index import plot_stage_index
from service.exports.tables import Table, from_records, from_rows


def run(request: StageIndexRequest, context: Context) -> StageIndexResult:
    sources = load_sources(request.sources, context)
    shortest_ms, longest_ms = request.interval_range_ms
    analysis = estimate_stage_index(
        sources,
        Screen(shortest_ms / 1e3, longest_ms / 1e3, request.min_intervals),
        paired=request.paired,
        a_bounds=to_pair(request.a_bounds),
        b_bounds=to_pair(request.b_bounds),
        progress=context.progress,
    )
    context.warn(analysis.warnings)
    for index, contraction in enumerate(analysis.contractions):
        context.choices[f"sources/{index}/epoch_s"] = list(contraction.epoch_s)
    return describe(analysis, sources)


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
        label=f"{'Adjusted p' if prefix else 'p'} of the shift, {pair}",
        value=comparison.p_value_adjusted,
    )


def _group_findings(group: StageIndexGroup, prefix: str, suffix: str) -> Iterator[Finding]:
    yield finding(group, "k", f"Stage index k{suffix}", prefix=prefix)
    yield finding(group, "k_likelihood", f"Stage index k by likelihood{suffix}", prefix=prefix)
    yield finding(group, "n_units", f"Motor units{suffix}", prefix=prefix)


def _epochs_table(result: StageIndexResult) -> Table:
    sources = result.sources
    counts = ("epoch_from", "n_units", "n_units_skipped", "n_intervals_dropped")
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
        "and by a pooled likelihood for the shifted gamma, truncated at the screen's limits. "
        "Groups are compared by a t test of the shift b in CV = (a + b G) / (1 + x)."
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
