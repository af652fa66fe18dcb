import re
from dataclasses import replace

import pytest

from compute.cardiac.bidomain import Disc, Experiment, PressureRamp, Stimulus, check_experiment
from compute.cardiac.bidomain.checks import experiment_warnings
from compute.errors import InputError

LIMITS = (4e6, 1e11)
ONE = {"electrodes": (Disc("E", 4, 4),)}


def refusal(experiment):
    with pytest.raises(InputError) as raised:
        check_experiment(experiment, *LIMITS)
    return raised.value


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"dt_ms": 0.3}, "dt_ms"),
        ({"dx_mm": 0.125}, "dt_ms"),
        ({"dx_mm": 0.5, "dt_ms": 0.4}, "dt_ms"),
        ({"sigma_i_s_per_m": 2}, "dt_ms"),
        ({"sigma_i_s_per_m": (3, 0.1, 0.1), "sigma_e_s_per_m": (3, 0.3, 0.3)}, "dt_ms"),
        ({"press_conductance_s_per_m2": 500}, "dt_ms"),
        ({"tissue_mm": (200, 200, 20), "settle_ms": 20, "cycle_length_ms": 5} | ONE, "dx_mm"),
        ({"beats": 500, "output_interval_ms": 5}, "beats"),
        ({"beats": 100}, "output_interval_ms"),
    ],
)
def test_the_value_advised_works(changes, field):
    error = refusal(Experiment(**changes))
    assert error.parameter == field
    value = float(re.search(rf"Use {field} of ([\d.e-]+) or", str(error))[1])
    advised = replace(Experiment(**changes), **{field: int(value) if field == "beats" else value})
    check_experiment(advised, *LIMITS)
    assert "step_near_limit" not in {warning.code for warning in experiment_warnings(advised)}


@pytest.mark.parametrize(
    ("changes", "parameter", "advice"),
    [
        ({"tissue_mm": (20, 12.5, 5)}, "electrodes/4/x_mm", "from 0.5 to 19.5"),
        ({"electrodes": (Disc("E", 4, -1),)}, "electrodes/0/y_mm", "from 0.5 to 12"),
        ({"electrodes": (Disc("E", 4, 4, 15),)}, "electrodes/0/diameter_mm", "below 12.5"),
        ({"electrodes": (Disc("E", 4, 4, 0.2),)}, "electrodes/0/diameter_mm", "0.36 or more"),
        ({"electrodes": (Disc("P", 4, 4), Disc("Q", 5, 4, 2))}, "electrodes/1", "least 1.5 mm"),
        ({"electrodes": (Disc("P", 4, 4), Disc("P", 8, 4))}, "electrodes/1/name", "its own"),
        (
            {"tissue_mm": (1, 1, 1), "dx_mm": 0.5, "electrodes": (Disc("E", 0.5, 0.5),)},
            "electrodes",
            "ground",
        ),
        ({"bath_mm": 0.1}, "bath_mm", "least 0.25 mm"),
        ({"tissue_mm": (24, 12.5, 0.1)}, "tissue_mm/2", "least 0.25 mm"),
        ({"stimulus": Stimulus(width_mm=0.1)}, "stimulus/width_mm", "least 0.125 mm"),
        ({"stimulus": Stimulus(duration_ms=0.05)}, "stimulus/duration_ms", "least 0.1 ms"),
        ({"stimulus": Stimulus(duration_ms=400)}, "stimulus/duration_ms", "above 400"),
        ({"pressure_ramp": PressureRamp()}, "beats", "2 beats or more"),
        ({"pressure_ramp": PressureRamp(), "beats": 2, "electrodes": ()}, "pressure_ramp", "none"),
        ({"dt_ms": 0.001, "cycle_length_ms": 5000}, "cycle_length_ms", "within 694"),
        ({"intervals_ms": (9000,) * 8}, "intervals_ms", "within 69444"),
        ({"intervals_ms": (400, 2)}, "intervals_ms/1", "longer than 2 ms"),
        ({"intervals_ms": (300,), "beats": 20}, "beats", "Leave beats out"),
        ({"bath_mm": 0}, "electrodes", "electrodes: []"),
        (
            {"bath_mm": 0, "electrodes": (), "stimulus": Stimulus("extracellular")},
            "stimulus/kind",
            "transmembrane",
        ),
        ({"stimulus": Stimulus(box_mm=(1, 1, 0.1))}, "stimulus/box_mm", "least 0.125 mm"),
        ({"probes_mm": ((0, 0, 0), (24, 12.5, 5.1))}, "probes_mm/1/2", "z from 0 to 5"),
        ({"electrodes": (Disc("E", 4, 4, reference="E"),)}, "electrodes/0/reference", "Add one"),
        (
            {"electrodes": (Disc("A", 2, 4), Disc("E", 4, 4, reference="a"))},
            "electrodes/1/reference",
            "one of A",
        ),
    ],
)
def test_refusals_name_the_field_and_a_remedy(changes, parameter, advice):
    error = refusal(Experiment(**changes))
    assert error.parameter == parameter
    assert advice in str(error)


def test_electrodes_may_touch_each_other_and_the_edge():
    touching = Experiment(electrodes=(Disc("P", 0.5, 0.5), Disc("Q", 1.5, 0.5)))
    check_experiment(touching, *LIMITS)
    assert not experiment_warnings(touching)
