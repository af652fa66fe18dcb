"""The stage-index analysis, as the API reports it."""

from dataclasses import asdict

from api_schemas.motor_units import StageIndexResult
from api_schemas.motor_units.stage_index import (
    AnalysedSource,
    ContractionTrace,
    IntervalHistogram,
    SkippedMotorUnit,
    StageIndexComparison,
    StageIndexGroup,
    StageIndexUnit,
)
from compute.motor_units import Source, StageIndex
from compute.motor_units.comparison import Comparison
from compute.motor_units.epochs import Contraction
from compute.motor_units.groups import Group
from compute.signal import thinned

_TRACE_POINTS = 800


def describe(analysis: StageIndex, sources: list[Source]) -> StageIndexResult:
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
            _source(index, contraction, sources[index], units)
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
    )


def _comparison(comparison: Comparison) -> StageIndexComparison:
    shift = comparison.shift
    facts = {name: value for name, value in asdict(comparison).items() if name != "shift"}
    return StageIndexComparison(
        **facts,
        b=shift.value,
        b_low=shift.interval[0],
        b_high=shift.interval[1],
        t_statistic=shift.t_statistic,
        degrees_of_freedom=shift.degrees_of_freedom,
        p_value=shift.p_value,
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
        )
        for unit, t0_s, wait_s in zip(group.units, fit.t0_s, fit.wait_s, strict=True)
    ]


def _source(
    index: int, contraction: Contraction, source: Source, units: list[StageIndexUnit]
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
