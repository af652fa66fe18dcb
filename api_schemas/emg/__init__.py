"""Requests and results of the EMG analyses, a module for each."""

from api_schemas.emg.cohort import PlanckCohortRequest, PlanckCohortResult
from api_schemas.emg.fatigue import EmgFatigueRequest, EmgFatigueResult
from api_schemas.emg.fit import PlanckFitRequest, PlanckFitResult
from api_schemas.emg.predict import PlanckPredictRequest, PlanckPredictResult
from api_schemas.emg.simulate import EmgSimulationRequest, EmgSimulationResult

__all__ = [
    "EmgFatigueRequest",
    "EmgFatigueResult",
    "EmgSimulationRequest",
    "EmgSimulationResult",
    "PlanckCohortRequest",
    "PlanckCohortResult",
    "PlanckFitRequest",
    "PlanckFitResult",
    "PlanckPredictRequest",
    "PlanckPredictResult",
]
