"""Every analysis that the service offers, by name."""

from service.analyses import (
    electrode,
    emg,
    iap,
    map_measure,
    map_simulation,
    motor_units,
    myoelectric,
)
from service.analyses.declaration import AnyAnalysis

CATALOG: dict[str, AnyAnalysis] = {
    analysis.name: analysis
    for family in (emg, motor_units, myoelectric, iap, electrode, map_measure, map_simulation)
    for analysis in family.ANALYSES
}
