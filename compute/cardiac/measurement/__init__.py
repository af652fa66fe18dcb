"""Finding and measuring action potentials in a MAP, microelectrode, patch or optical trace."""

from compute.cardiac.measurement.high_pass import undo_high_pass
from compute.cardiac.measurement.measure import measure_beats
from compute.cardiac.measurement.records import Beat, Form, Measurement, MeasureSettings, Summary

__all__ = [
    "Beat",
    "Form",
    "MeasureSettings",
    "Measurement",
    "Summary",
    "measure_beats",
    "undo_high_pass",
]
