"""The service and the library have the same defaults, though neither may import the other's."""

from dataclasses import MISSING, fields
from typing import get_args

import pytest
from pydantic import TypeAdapter, ValidationError

from api_schemas import cardiac, electrode, emg, iap, motor_units, myoelectric
from api_schemas.cardiac.cell import CellModelName
from api_schemas.cardiac.slab import PressureRampInput, SlabElectrodeInput, SlabStimulusInput
from api_schemas.electrode.circuit import PresetName
from api_schemas.electrode.fit import SweepColumn
from api_schemas.iap.spikes import IapDetection, Shape
from api_schemas.myoelectric.simulate import PoolGroupInput
from api_schemas.myoelectric.snr import UnitType
from compute.cardiac import bidomain, cells, measurement
from compute.electrode import PRESETS, Electrode
from compute.electrode.sweep import MOST_POINTS
from compute.emg import Constants, SpectrumSettings
from compute.emg.planck import FIBRE_LENGTH_CM
from compute.iap import Detection, Fibre, FitSettings
from compute.iap.model import HIGHEST_SHAPE, LOWEST_SHAPE
from compute.motor_units import Screen
from compute.myoelectric import UNIT_TYPES, MeasureSettings, Neuron, SimulationSettings, UnitGroup

NAMESAKES = [
    (emg.PlanckFitRequest, Constants),
    (emg.PlanckFitRequest, SpectrumSettings),
    (motor_units.StageIndexRequest, Screen),
    (myoelectric.MyoelectricSnrRequest, Neuron),
    (myoelectric.MyoelectricSimulateRequest, SimulationSettings),
    (myoelectric.MyoelectricMeasureRequest, MeasureSettings),
    (PoolGroupInput, UnitGroup),
    (IapDetection, Detection),
    (iap.IapFitRequest, FitSettings),
    (iap.SfapRequest, Fibre),
    (electrode.ElectrodeInput, Electrode),
    (cardiac.MapMeasureRequest, measurement.MeasureSettings),
    (cardiac.MapSimulateRequest, bidomain.Experiment),
    (SlabElectrodeInput, bidomain.Disc),
    (SlabStimulusInput, bidomain.Stimulus),
    (PressureRampInput, bidomain.PressureRamp),
    (cardiac.MapCellRequest, cells.Pacing),
]


def is_plain(value):
    """A number, a word or a list of them. None in a request leaves the choice to the service."""
    items = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(item, int | float | str) for item in items)


@pytest.mark.parametrize(("model", "record"), NAMESAKES, ids=lambda kind: kind.__name__)
def test_fields_of_one_name_have_one_default(model, record):
    stated = {
        name: one.default for name, one in model.model_fields.items() if is_plain(one.default)
    }
    library = {
        field.name: list(field.default) if isinstance(field.default, tuple) else field.default
        for field in fields(record)
        if field.name in stated and field.default is not MISSING
    }
    assert library
    assert {name: stated[name] for name in library} == library


def test_the_screen_is_the_same_in_milliseconds():
    stated = motor_units.StageIndexRequest.model_fields["interval_range_ms"].default
    assert stated == [1e3 * Screen().shortest_s, 1e3 * Screen().longest_s]


@pytest.mark.parametrize(
    ("choices", "table"),
    [
        (PresetName, PRESETS),
        (UnitType, UNIT_TYPES),
        (emg.PlanckFitRequest.model_fields["muscle"].annotation, FIBRE_LENGTH_CM),
        (CellModelName, cells.MODELS),
    ],
)
def test_a_request_offers_what_the_library_has(choices, table):
    assert set(get_args(choices)) == set(table)


def test_bounds_that_both_state_are_equal():
    shape = TypeAdapter(Shape).json_schema()
    assert (shape["minimum"], shape["maximum"]) == (LOWEST_SHAPE, HIGHEST_SHAPE)
    with pytest.raises(ValidationError, match=f"at most {MOST_POINTS} items"):
        TypeAdapter(SweepColumn).validate_python([1.0] * (MOST_POINTS + 1))
