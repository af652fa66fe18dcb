"""Every analysis that the service offers, by name."""

from service.analyses import cardiac, electrode, emg, groups, iap, motor_units, myoelectric
from service.analyses.declaration import AnyAnalysis

CATALOG: dict[str, AnyAnalysis] = {
    analysis.name: analysis
    for family in (emg, motor_units, myoelectric, iap, electrode, cardiac, groups)
    for analysis in family.ANALYSES
}
