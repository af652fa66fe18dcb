"""The statistics by which Lugo, Doti and Faubert (2015) test the law on a group of subjects."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import combinations

import numpy as np

from compute.arrays import FloatArray
from compute.emg import regression, relations
from compute.emg.planck import PUBLISHED, Constants
from compute.emg.regression import Coefficient, Correlation, Regression, varies
from compute.errors import InputError
from compute.notices import Notice

FEWEST_SUBJECTS = 3
"""The test of a correlation has n - 2 degrees of freedom."""

_TEMPERATURE, _VELOCITY = "temperature_c", "conduction_velocity_m_per_s"
_PEAK, _MEDIAN, _PERCENT = "peak_frequency_hz", "median_frequency_hz", "median_of_reference_percent"
_AREA, _A, _IRRADIANCE = "emitting_area_m2", "a_hz_per_c", "irradiance_v2_per_m2"

_REGRESSIONS = {  # The paper's Tables 3 to 7. The last predictor is the one under test.
    "peak_on_temperature": (_PEAK, _AREA, _A, _TEMPERATURE),
    "median_on_temperature": (_MEDIAN, _AREA, _A, _TEMPERATURE),
    "percent_on_temperature": (_PERCENT, _AREA, _A, _TEMPERATURE),
    "median_on_velocity": (_MEDIAN, _AREA, _A, _VELOCITY),
    "log_irradiance_on_log_temperature": tuple(
        f"log_{name}" for name in (_IRRADIANCE, _AREA, _A, _TEMPERATURE)
    ),
}

Columns = dict[str, FloatArray]


@dataclass(frozen=True)
class Subject:
    """One subject: a row of Table 1 of Lugo, Doti and Faubert (2015). Every value is positive.

    An optional value is used only if every subject of the cohort has it.

    Attributes
    ----------
    temperature_c : float
        dT, the muscle's temperature, in °C.
    median_frequency_hz, peak_frequency_hz : float
        The median and the peak of the subject's spectrum, in Hz.
    conduction_velocity_m_per_s : float | None
        c, the fibres' conduction velocity, in m/s.
    a_hz_per_c : float | None
        a = f0 / dT, in Hz per °C.
    emitting_area_m2 : float | None
        S, in m².
    irradiance_v2_per_m2 : float | None
        The spectrum's whole power over S, in V²/m².
    """

    temperature_c: float
    median_frequency_hz: float
    peak_frequency_hz: float | None = None
    conduction_velocity_m_per_s: float | None = None
    a_hz_per_c: float | None = None
    emitting_area_m2: float | None = None
    irradiance_v2_per_m2: float | None = None


@dataclass(frozen=True)
class Slope:
    name: str
    x: str
    y: str
    estimate: Coefficient
    theory: float


@dataclass(frozen=True)
class PowerLaw:
    coefficient: Coefficient
    exponent: Coefficient
    r_squared: float
    theory_coefficient: float
    theory_exponent: float = 2.0


@dataclass(frozen=True)
class Cohort:
    reference_median_hz: float
    reference_temperature_c: float
    correlations: tuple[Correlation, ...]
    regressions: dict[str, Regression]
    slopes: tuple[Slope, ...]
    irradiance_law: PowerLaw | None
    warnings: tuple[Notice, ...]


def analyse_cohort(
    subjects: Sequence[Subject],
    constants: Constants = PUBLISHED,
    reference_median_hz: float | None = None,
    reference_temperature_c: float | None = None,
) -> Cohort:
    """Relate a group's spectra to temperature and velocity, beside what the law predicts.

    These are the statistics of Tables 3 to 7 of Lugo, Doti and Faubert (2015): Pearson's
    correlations, multiple regressions on standard scores with their F tests, slopes through the
    origin, and the power law irradiance = coefficient dT^exponent, whose exponent is 2 in theory.

    Parameters
    ----------
    subjects : Sequence[Subject]
        At least three.
    constants : Constants
        The constants that give the theory's slopes.
    reference_median_hz : float | None
        The median frequency that counts as 100%, in Hz. By default the highest, as in the paper.
    reference_temperature_c : float | None
        The temperature at that median, in °C. By default that of the subject with the highest
        median or, if a reference median is given, the one that the law implies for it.

    Returns
    -------
    Cohort
        The statistics that the subjects allow, with a warning that names those they do not.

    Raises
    ------
    InputError
        If there are fewer than three subjects.

    Examples
    --------
    >>> cohort = analyse_cohort([Subject(25, 104), Subject(30, 127), Subject(36, 149)])
    >>> slope = cohort.slopes[0]
    >>> slope.name, round(slope.estimate.value, 2), round(slope.theory, 2)
    ('median_hz_per_c', 4.17, 4.17)
    """
    if len(subjects) < FEWEST_SUBJECTS:
        raise InputError(
            f"A cohort needs at least {FEWEST_SUBJECTS} subjects; received {len(subjects)}.", "rows"
        )
    highest = max(subjects, key=lambda subject: subject.median_frequency_hz)
    median_hz, temperature_c = highest.median_frequency_hz, highest.temperature_c
    if reference_median_hz is not None:
        median_hz = reference_median_hz
        temperature_c = median_hz / relations.slopes(constants=constants).median_hz_per_c
    temperature_c = reference_temperature_c or temperature_c
    theory = relations.slopes(temperature_c, constants)

    columns, warnings = _columns(subjects)
    varying = {name: column for name, column in columns.items() if varies(column)}
    correlations = tuple(regression.correlate(x, y, varying) for x, y in combinations(varying, 2))
    columns[_PERCENT] = 100 * columns[_MEDIAN] / median_hz
    regressions, skipped = _regressions(columns)
    law = _irradiance_law(varying, theory)
    if law is None and _IRRADIANCE in columns:
        skipped.append("irradiance_law")
    if skipped:
        message = (
            f"These could not be fitted: {', '.join(skipped)}. Each needs a response that varies, "
            "predictors that vary independently, and two subjects more than it has predictors."
        )
        warnings.append(Notice("regression_not_fixed", message, "caution"))
    slopes = _slopes(columns, theory)
    return Cohort(median_hz, temperature_c, correlations, regressions, slopes, law, tuple(warnings))


def _columns(subjects: Sequence[Subject]) -> tuple[Columns, list[Notice]]:
    """The columns that every subject has."""
    cells = {
        field.name: [getattr(subject, field.name) for subject in subjects]
        for field in fields(Subject)
    }
    columns = {
        name: np.array(row, dtype=np.float64) for name, row in cells.items() if None not in row
    }
    notices = []
    if missing := [name for name in cells if name not in columns]:
        message = f"Not every subject has {', '.join(missing)}: no statistic uses them."
        notices.append(Notice("column_missing", message, "note"))
    if constant := [name for name, column in columns.items() if not varies(column)]:
        message = (
            f"Every subject has the same {', '.join(constant)}: no correlation or multiple "
            "regression uses them."
        )
        notices.append(Notice("column_constant", message, "note"))
    return columns, notices


def _regressions(columns: Columns) -> tuple[dict[str, Regression], list[str]]:
    """The regressions that could be fitted, and the names of those that could not."""
    columns = columns | {f"log_{name}": np.log(column) for name, column in columns.items()}
    varying = {name for name in columns if varies(columns[name.removeprefix("log_")])}
    fitted, skipped = {}, []
    for name, (response, *predictors) in _REGRESSIONS.items():
        tested = {response, predictors[-1]}
        if not tested <= columns.keys():
            continue
        usable = {predictor: columns[predictor] for predictor in predictors if predictor in varying}
        if tested <= varying and (fit := regression.regress(response, columns[response], usable)):
            fitted[name] = fit
        else:
            skipped.append(name)
    return fitted, skipped


def _slopes(columns: Columns, theory: relations.Slopes) -> tuple[Slope, ...]:
    pairs = {
        "peak_hz_per_c": (_TEMPERATURE, _PEAK),
        "median_hz_per_c": (_TEMPERATURE, _MEDIAN),
        "median_percent_per_c": (_TEMPERATURE, _PERCENT),
        "median_hz_per_m_per_s": (_VELOCITY, _MEDIAN),
        "velocity_m_per_s_per_c": (_TEMPERATURE, _VELOCITY),
    }
    return tuple(
        Slope(
            name,
            x,
            y,
            regression.slope_through_origin(columns[x], columns[y]),
            getattr(theory, name),
        )
        for name, (x, y) in pairs.items()
        if x in columns and y in columns
    )


def _irradiance_law(varying: Columns, theory: relations.Slopes) -> PowerLaw | None:
    if _TEMPERATURE not in varying or _IRRADIANCE not in varying:
        return None
    fit = regression.power_law(varying[_TEMPERATURE], varying[_IRRADIANCE])
    return PowerLaw(*fit, theory.irradiance_v2_per_m2_per_c2) if fit else None
