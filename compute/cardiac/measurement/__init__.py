"""Finding and measuring action potentials in a MAP, microelectrode, patch or optical trace."""

from compute.cardiac.measurement.measure import measure_beats
from compute.cardiac.measurement.records import Measurement, MeasureSettings
from compute.cardiac.measurement.sweeps import measure_sweeps

__all__ = ["MeasureSettings", "Measurement", "measure_beats", "measure_sweeps"]
