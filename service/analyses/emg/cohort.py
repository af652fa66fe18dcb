"""emg/planck-cohort: the paper's statistics, on rows or on earlier fits."""

from typing import Any

from api_schemas.common import Finding
from api_schemas.emg import PlanckCohortRequest, PlanckCohortResult, PlanckFitResult
from api_schemas.emg.cohort import (
    CohortCorrelation,
    CohortRegression,
    CohortRow,
    CohortSlope,
    CohortWeight,
)
from compute import emg
from compute.emg.cohort import PowerLaw, Slope
from compute.emg.fit import POOR_R_SQUARED
from compute.errors import InputError, blaming
from compute.notices import Notice
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass
from service.analyses.declaration import Analysis
from service.analyses.emg.inputs import CITATION, constants_of
from service.analyses.emg.plots import plot_cohort
from service.analyses.reporting import Table, finding, from_records

_SLOPES = {
    "peak_hz_per_c": ("Peak frequency against temperature", "Hz/°C"),
    "median_hz_per_c": ("Median frequency against temperature", "Hz/°C"),
    "median_percent_per_c": ("Relative median against temperature", "%/°C"),
    "median_hz_per_m_per_s": ("Median frequency against velocity", "Hz/(m/s)"),
    "velocity_m_per_s_per_c": ("Velocity against temperature", "(m/s)/°C"),
}


def run(request: PlanckCohortRequest, context: Context) -> PlanckCohortResult:
    constants = constants_of(request, context)
    if request.rows:
        names = [row.subject for row in request.rows]
        subjects = [to_dataclass(emg.Subject, row) for row in request.rows]
    else:
        assert request.job_ids
        names, subjects = [*request.job_ids], _fitted_subjects(request.job_ids, constants, context)
    cohort = emg.analyse_cohort(
        subjects, constants, request.reference_median_hz, request.reference_temperature_c
    )
    context.warn(cohort.warnings)
    references = {
        "reference_median_hz": cohort.reference_median_hz,
        "reference_temperature_c": cohort.reference_temperature_c,
    }
    context.choices |= references
    per_hz = 100 / cohort.reference_median_hz
    return PlanckCohortResult.model_validate(
        {
            **references,
            "n_subjects": len(subjects),
            "constants": constants,
            "slopes": [_slope(slope) for slope in cohort.slopes],
            "regressions": [
                {"name": name, **vars(fit)} for name, fit in cohort.regressions.items()
            ],
            "correlations": cohort.correlations,
            "irradiance_law": cohort.irradiance_law and _law(cohort.irradiance_law),
            "rows": [
                vars(row)
                | {"subject": name, "median_of_reference_percent": per_hz * row.median_frequency_hz}
                for name, row in zip(names, subjects, strict=True)
            ],
        }
    )


def _fitted_subjects(
    job_ids: list[str], constants: emg.Constants, context: Context
) -> list[emg.Subject]:
    subjects, poor, implied, differing = [], 0, 0, 0
    for index, job_id in enumerate(job_ids):
        context.progress(index / len(job_ids))
        with blaming(f"job_ids/{index}"):
            fit = context.result(job_id, "emg/planck-fit", PlanckFitResult)
            subjects.append(_subject(job_id, fit))
        poor += (fit.r_squared or 0) < POOR_R_SQUARED
        implied += fit.measured_temperature_c is None
        differing += vars(fit.constants) != vars(constants)
    message = (
        f"The velocities, and {implied} of the {len(job_ids)} temperatures, were derived from the "
        "very spectra that they are compared with. Their agreement with the theory shows only that "
        "the spectra have Planck's shape."
    )
    context.warn([Notice("predictors_model_implied", message, "caution")])
    if poor:
        message = f"{poor} of the {len(job_ids)} fits have an R² below {POOR_R_SQUARED}."
        context.warn([Notice("poor_fit", message, "caution")])
    if differing:
        message = (
            f"{differing} of the {len(job_ids)} fits used other constants than the theory here. "
            "Give this request the same muscle or fibre length, a and h."
        )
        context.warn([Notice("constants_differ", message, "caution")])
    return subjects


def _subject(job_id: str, fit: PlanckFitResult) -> emg.Subject:
    temperature_c = fit.measured_temperature_c or fit.implied_temperature_c
    if not (fit.characteristic_frequency_hz and fit.median_frequency_hz and temperature_c):
        reason = "fitted all channels" if fit.channels else "found no characteristic frequency"
        raise InputError(f"Job {job_id} {reason}. A cohort needs one successful fit from each job.")
    return emg.Subject(
        temperature_c=temperature_c,
        median_frequency_hz=fit.median_frequency_hz,
        peak_frequency_hz=fit.peak_frequency_hz,
        conduction_velocity_m_per_s=fit.implied_conduction_velocity_m_per_s,
        a_hz_per_c=fit.implied_a_hz_per_c or fit.constants.a_hz_per_c,
        emitting_area_m2=fit.implied_emitting_area_m2,
        irradiance_v2_per_m2=fit.implied_irradiance_v2_per_m2,
    )


def _slope(slope: Slope) -> dict[str, Any]:
    return vars(slope) | vars(slope.estimate) | {"slope": slope.estimate.value}


def _law(law: PowerLaw) -> dict[str, Any]:
    return vars(law) | {
        "coefficient": law.coefficient.value,
        "coefficient_standard_error": law.coefficient.standard_error,
        "exponent": law.exponent.value,
        "exponent_standard_error": law.exponent.standard_error,
        "exponent_low": law.exponent.low,
        "exponent_high": law.exponent.high,
    }


def findings(result: PlanckCohortResult) -> list[Finding]:
    found = [finding(result, "n_subjects", "Subjects")]
    for slope in result.slopes:
        label, unit = _SLOPES[slope.name]
        found.append(
            Finding(
                name=slope.name,
                label=label,
                value=slope.slope,
                low=slope.low,
                high=slope.high,
                unit=unit,
            )
        )
    if law := result.irradiance_law:
        label = "Exponent of irradiance against temperature"
        found.append(finding(law, "exponent", label, prefix="irradiance_"))
    return found


def _weights_table(result: PlanckCohortResult) -> Table:
    pairs = [(fit.name, weight) for fit in result.regressions for weight in fit.weights]
    weights = from_records(CohortWeight, [weight for _, weight in pairs])
    return {"regression": [name for name, _ in pairs], **weights}


def example() -> dict[str, Any]:
    """Table 1 of the paper."""
    names = (
        "subject", "emitting_area_m2", "conduction_velocity_m_per_s", "a_hz_per_c",
        "temperature_c", "irradiance_v2_per_m2", "peak_frequency_hz", "median_frequency_hz",
    )  # fmt: skip
    rows = (
        ("S1", 4.89e-4, 4.158, 1.187, 27.80, 2.3e-7, 93.62, 119),
        ("S2", 1.15e-4, 3.402, 1.186, 22.70, 1.5e-7, 75.00, 93),
        ("S3", 1.42e-4, 3.276, 1.189, 21.86, 1.7e-7, 65.00, 106),
        ("S4", 2.89e-4, 2.646, 1.191, 17.63, 1.1e-7, 54.18, 91),
        ("S5", 1.00e-4, 3.780, 1.188, 25.25, 2.1e-7, 86.33, 122),
        ("S6", 1.92e-4, 5.544, 1.190, 36.97, 3.8e-7, 127.99, 153),
        ("S7", 1.29e-4, 3.654, 1.192, 24.33, 2.0e-7, 83.00, 116),
        ("S8", 5.39e-4, 5.166, 1.189, 34.48, 3.4e-7, 110.00, 146),
        ("S9", 5.48e-4, 5.544, 1.190, 36.97, 3.9e-7, 103.00, 154),
    )
    return {"rows": [dict(zip(names, row, strict=True)) for row in rows]}


PLANCK_COHORT = Analysis(
    name="emg/planck-cohort",
    title="Planck's law across a cohort",
    method=(
        "Relates the subjects' peak and median frequencies and irradiance to their temperature and "
        "conduction velocity: Pearson correlations, multiple regressions on standard scores with "
        "their F tests, slopes through the origin beside those that Planck's law predicts, and a "
        "power law of irradiance by nonlinear least squares."
    ),
    citation=CITATION,
    request=PlanckCohortRequest,
    result=PlanckCohortResult,
    run=run,
    findings=findings,
    plot=plot_cohort,
    tables={
        "rows": lambda result: from_records(CohortRow, result.rows),
        "slopes": lambda result: from_records(CohortSlope, result.slopes),
        "correlations": lambda result: from_records(CohortCorrelation, result.correlations),
        "regressions": lambda result: from_records(CohortRegression, result.regressions, "weights"),
        "weights": _weights_table,
    },
    example=example,
)
