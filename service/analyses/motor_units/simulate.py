"""motor-units/simulate: discharge trains of a known stage index."""

import numpy as np

from api_schemas.common import Finding
from api_schemas.motor_units import DischargeSimulationRequest, DischargeSimulationResult
from api_schemas.motor_units.simulate import DEFAULT_K, DEFAULT_RATE_HZ, SimulatedUnitSummary
from api_schemas.recordings import MotorUnitDischarges
from compute.motor_units import Wait, first_order_error, interval_moments, simulate_units
from compute.motor_units.model import SimulatedUnit
from service.analyses.context import Context
from service.analyses.declaration import Analysis
from service.analyses.motor_units.plots import plot_simulated_discharges
from service.analyses.motor_units.stage_index import CITATION
from service.analyses.reporting import discharges_table, finding, from_records


def run(request: DischargeSimulationRequest, context: Context) -> DischargeSimulationResult:
    wait, t0_s = _wait(request, context), request.t0_ms / 1e3
    units = simulate_units(
        wait,
        t0_s,
        request.n_units,
        request.n_intervals,
        t0_spread=request.t0_spread_percent / 100,
        wait_spread=request.wait_spread_percent / 100,
        seed=request.seed,
    )
    exact = interval_moments(wait.k_eff, t0_s, wait.mean_s)
    return DischargeSimulationResult(
        k_eff=wait.k_eff,
        mean_interval_ms=1e3 * exact.mean_s,
        variance_ms2=1e6 * exact.variance_s2,
        cv=exact.cv,
        cv_first_order=exact.cv_first_order,
        first_order_error_percent=100 * first_order_error(exact.x),
        x=exact.x,
        discharge_rate_hz=1 / exact.mean_s,
        units=[
            MotorUnitDischarges(id=unit.train.id, times_s=unit.train.times_s.tolist())
            for unit in units
        ],
        unit_summaries=[_summary(unit) for unit in units],
    )


def _wait(request: DischargeSimulationRequest, context: Context) -> Wait:
    if request.stage_rates_hz:
        return Wait.of_stages(np.array(request.stage_rates_hz))
    k, rate_hz = request.k or DEFAULT_K, request.rate_hz or DEFAULT_RATE_HZ
    context.choices |= {"k": k, "rate_hz": rate_hz}
    return Wait.erlang(k, rate_hz)


def _summary(unit: SimulatedUnit) -> SimulatedUnitSummary:
    intervals_s = np.diff(unit.train.times_s)
    mean_s = float(intervals_s.mean())
    return SimulatedUnitSummary(
        id=unit.train.id,
        t0_ms=1e3 * unit.t0_s,
        rate_hz=1 / unit.wait_s,
        x=unit.moments.x,
        cv=unit.moments.cv,
        sample_mean_interval_ms=1e3 * mean_s,
        sample_cv=float(intervals_s.std(ddof=1)) / mean_s if mean_s else None,
    )


def findings(result: DischargeSimulationResult) -> list[Finding]:
    return [
        finding(result, "k_eff", "Effective number of stages"),
        finding(result, "cv", "Coefficient of variation"),
        finding(result, "mean_interval_ms", "Mean interval", "ms"),
        finding(result, "discharge_rate_hz", "Discharge rate", "Hz"),
    ]


SIMULATE = Analysis(
    name="motor-units/simulate",
    title="Simulated motor-unit discharge trains",
    method=(
        "Independent renewal trains whose intervals are a refractory time t0 followed by "
        "exponential stages: k equal ones of total mean 1/λ, or one for each rate given. The exact "
        "mean, variance and coefficient of variation of an interval are reported, with the "
        "effective number of stages k_eff = (Σ 1/μ)² / Σ 1/μ²."
    ),
    citation=CITATION,
    request=DischargeSimulationRequest,
    result=DischargeSimulationResult,
    run=run,
    findings=findings,
    plot=plot_simulated_discharges,
    tables={
        "discharges": lambda result: discharges_table(result.units),
        "units": lambda result: from_records(SimulatedUnitSummary, result.unit_summaries),
    },
    example=lambda: {
        "k": 8,
        "t0_ms": 40,
        "rate_hz": 20,
        "n_units": 8,
        "n_intervals": 200,
        "t0_spread_percent": 40,
    },
)
