"""emg/planck-predict: the spectrum and the model's relations, from parameters."""

from itertools import pairwise

import numpy as np

from api_schemas.common import Finding
from api_schemas.emg import PlanckPredictRequest, PlanckPredictResult
from api_schemas.emg.predict import AcidityPrediction, FatigueInequality
from compute import emg
from compute.emg import planck
from compute.notices import Notice
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass
from service.analyses.declaration import Analysis
from service.analyses.emg.inputs import CITATION, constants_of
from service.analyses.emg.plots import plot_prediction
from service.analyses.reporting import Table, finding, from_columns, from_records


def run(request: PlanckPredictRequest, context: Context) -> PlanckPredictResult:
    constants = constants_of(request, context)
    temperature_c = context.choices["temperature_c"] = _temperature(request, constants)
    context.warn(planck.temperature_warnings(temperature_c, "muscle's"))
    muscle = emg.predict(temperature_c, request.reference_temperature_c, constants)
    young, old = (
        to_dataclass(emg.Body, body) for body in (request.ageing.young, request.ageing.old)
    )
    ageing = emg.ageing(muscle, young, old)
    if ageing.median_frequency_hz is None:
        message = "The declines with age add up to 100% or more, which the model cannot describe."
        context.warn([Notice("ageing_out_of_range", message, "serious")])
    states = [
        emg.MuscleState(
            planck.MEDIAN_PER_F0 * state.characteristic_frequency_hz,
            state.conduction_velocity_m_per_s,
        )
        for state in request.fatigue
    ]
    frequency_hz = np.linspace(request.band_hz[0], request.band_hz[1], request.n_points)
    power = planck.spectrum(
        frequency_hz, muscle.characteristic_frequency_hz, request.emitting_area_m2, constants
    )
    fatigue_spectra = [
        state.model_dump()
        | {
            "power_v2_per_hz": planck.spectrum_at_velocity(
                frequency_hz,
                state.characteristic_frequency_hz,
                state.conduction_velocity_m_per_s,
                request.emitting_area_m2,
                constants,
            )
        }
        for state in request.fatigue
    ]
    return PlanckPredictResult.model_validate(
        {
            **vars(muscle),
            "constants": constants,
            "slopes": emg.slopes(request.reference_temperature_c, constants),
            "acidity": [emg.acidity(muscle, ph, request.reference_ph) for ph in request.ph],
            "ageing": ageing,
            "fatigue": [emg.fatigue_step(*pair) for pair in pairwise(states)],
            "spectrum": {"frequency_hz": frequency_hz, "power_v2_per_hz": power},
            "fatigue_spectra": fatigue_spectra,
        }
    )


def _temperature(request: PlanckPredictRequest, constants: emg.Constants) -> float:
    if request.characteristic_frequency_hz:
        return request.characteristic_frequency_hz / constants.a_hz_per_c
    if request.conduction_velocity_m_per_s:
        return request.conduction_velocity_m_per_s / constants.wavelength_m / constants.a_hz_per_c
    return request.temperature_c or request.reference_temperature_c


def findings(result: PlanckPredictResult) -> list[Finding]:
    return [
        finding(result, "characteristic_frequency_hz", "Characteristic frequency", "Hz"),
        finding(result, "median_frequency_hz", "Predicted median frequency", "Hz"),
        finding(result, "mean_frequency_hz", "Predicted mean frequency", "Hz"),
        finding(result, "peak_frequency_hz", "Predicted peak frequency", "Hz"),
        finding(result, "conduction_velocity_m_per_s", "Conduction velocity in the model", "m/s"),
        finding(result, "temperature_c", "Muscle temperature in the model", "°C"),
    ]


def _fatigue_spectra_table(result: PlanckPredictResult) -> Table:
    states = enumerate(result.fatigue_spectra, 1)
    return {
        "frequency_hz": result.spectrum.frequency_hz,
        **{f"state_{number}_power_v2_per_hz": one.power_v2_per_hz for number, one in states},
    }


PLANCK_PREDICT = Analysis(
    name="emg/planck-predict",
    title="EMG spectrum predicted by Planck's law",
    method=(
        "Evaluates P(f) = (π S h / c²) f³ / (exp(f / f0) - 1), with f0 = a dT and c = 2 l f0, and "
        "what follows from it: the peak, median and mean frequencies, the irradiance, their slopes "
        "against temperature and velocity, and the effects of acidity, ageing and fatigue."
    ),
    citation=CITATION,
    request=PlanckPredictRequest,
    result=PlanckPredictResult,
    run=run,
    findings=findings,
    plot=plot_prediction,
    tables={
        "spectrum": lambda result: from_columns(result.spectrum, "frequency_hz", "power_v2_per_hz"),
        "fatigue_spectra": _fatigue_spectra_table,
        "acidity": lambda result: from_records(AcidityPrediction, result.acidity),
        "fatigue": lambda result: from_records(FatigueInequality, result.fatigue),
    },
    example=lambda: {"temperature_c": 30, "muscle": "tibialis_anterior"},
)
