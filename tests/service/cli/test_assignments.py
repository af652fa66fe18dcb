import pytest

from service.analyses.catalog import CATALOG
from service.cli.assignments import assign
from service.cli.exits import CommandError

FIT, SLAB, STAGES = "emg/planck-fit", "map/simulate", "motor-units/stage-index"


def assigned(analysis, *assignments, start=None):
    request = start or {}
    assign(request, CATALOG[analysis].request.model_json_schema(), assignments)
    return request


@pytest.mark.parametrize(
    ("analysis", "assignment", "expected"),
    [
        (FIT, "signal.channel=EMG1", {"signal": {"channel": "EMG1"}}),
        (FIT, "signal.channel=1", {"signal": {"channel": 1}}),
        (FIT, 'signal.channel="1"', {"signal": {"channel": "1"}}),
        (FIT, "signal.channel=1.5", {"signal": {"channel": "1.5"}}),
        (FIT, "signal.channel=a,b=c", {"signal": {"channel": "a,b=c"}}),
        (FIT, "labels.subject=7", {"labels": {"subject": "7"}}),
        (FIT, "labels.a.b=true", {"labels": {"a.b": "true"}}),
        (FIT, "labels.note=[bold]", {"labels": {"note": "[bold]"}}),
        (FIT, 'labels={"a": "b"}', {"labels": {"a": "b"}}),
        (FIT, "subject_reference=1.10", {"subject_reference": "1.10"}),
        (FIT, "band_hz=10, 4e2", {"band_hz": [10, 400]}),
        (FIT, "band_hz=[10, 400]", {"band_hz": [10, 400]}),
        (FIT, "mains_hz=50", {"mains_hz": 50}),
        (FIT, "mains_hz=auto", {"mains_hz": "auto"}),
        (FIT, "exclude_rest=false", {"exclude_rest": False}),
        (FIT, "temperature_c=null", {"temperature_c": None}),
        ("emg/planck-cohort", "job_ids=a,12", {"job_ids": ["a", "12"]}),
        ("map/measure", "levels_percent=70", {"levels_percent": [70]}),
        (STAGES, "sources.1.group=b", {"sources": [{}, {"group": "b"}]}),
        (SLAB, "tissue_mm.2=3", {"tissue_mm": [24, 12.5, 3]}),
    ],
)
def test_a_value_is_read_as_its_field_wants(analysis, assignment, expected):
    assert assigned(analysis, assignment) == expected


def test_an_item_changes_and_the_rest_of_the_request_stays():
    expected = CATALOG[SLAB].example()
    expected["electrodes"][0]["x_mm"] = 4
    assert assigned(SLAB, "electrodes.0.x_mm=4", start=CATALOG[SLAB].example()) == expected


def test_one_default_electrode_can_be_moved():
    default = CATALOG[SLAB].request().electrodes
    moved = CATALOG[SLAB].request(**assigned(SLAB, "electrodes.0.x_mm=4")).electrodes
    assert [one.x_mm for one in moved] == [4, *(one.x_mm for one in default[1:])]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("band_hz", "a name, = and a value"),
        ("band=1,2", "Did you mean band_hz?"),
        ("channel=1", "Did you mean signal.channel?"),
        ("seed.low=1", "no part 'low'"),
        ("trials.first.channel=1", "by a number"),
        ("trials.99999999.channel=1", "by a number"),
        ("signal.values.3=1", "from 0 to 0"),
    ],
)
def test_a_wrong_path_is_explained(assignment, message):
    with pytest.raises(CommandError) as refusal:
        assigned(FIT, assignment)
    assert message in str(refusal.value)
