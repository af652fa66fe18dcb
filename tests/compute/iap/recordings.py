"""The public intracellular recordings, and how many spikes each holds."""

from compute.signal import Signal
from tests.service.readers.support import read

SPIKE_COUNTS = {
    "field-data/iap/spikes_shrink_and_broaden.abf": 357,
    "field-data/iap/ramp_10_spikes.abf": 10,
    "field-data/iap/steps_7_spikes.abf": 7,
    "field-data/iap/subthreshold_sine.abf": 0,
    "field-data/iap/igor_v2_voltage.ibw": 9,
    "field-data/iap/igor_v5_voltage.ibw": 26,
    "field-data/iap/milliseconds_no_header.txt": 9,
    "field-data/iap/variable_time_step.txt": 7,
    "field-data/iap/winwcp.wcp": 0,
    "data/iap/iap_celegans_muscle.txt": 27,
    "data/iap/iap_motoneuron_v73.mat": 1,
    "data/iap/iap_neuron_ramp_abf2.abf": 15,
}
OPTIONS = {
    "milliseconds_no_header.txt": {"time_unit": "ms"},
    "variable_time_step.txt": {"time_column": "1", "time_unit": "ms"},
}
UNSTATED_RATE_HZ = 5000
"""Of the C. elegans recording."""


def sweeps_of(path):
    return [
        Signal(one.values, one.sampling_rate_hz or UNSTATED_RATE_HZ, one.unit, sweep=one.sweep)
        for one in read(path, **OPTIONS.get(path.name, {})).channels
        if one.unit != "pA"
    ]
