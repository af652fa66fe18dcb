"""What holds for every analysis, because it is declared in the catalog."""

import csv
import io
import re
from xml.etree import ElementTree

import pytest

from api_schemas.jobs import Job
from service.analyses.catalog import CATALOG
from tests.support.client import expect, kind
from tests.support.examples import REFERENCES, example_job

DRAWN_AGAIN = ("plot_svg", "report")
every_analysis = pytest.mark.parametrize("name", CATALOG)


def test_the_catalog_lists_every_analysis_with_its_example(api):
    items = expect(api.get("/v1/analyses"), 200)["items"]
    assert {item["name"]: item["example"] for item in items} == {
        name: analysis.example() for name, analysis in CATALOG.items()
    }


@every_analysis
@pytest.mark.every_stack
def test_the_example_runs_and_its_views_render(api, name):
    """The SVG and the report each draw the plot again, and have slow tests of their own."""
    analysis = CATALOG[name]
    job = example_job(api, name)
    Job[analysis.result].model_validate(job)
    assert api.job(job["id"]) == job
    names = [finding["name"] for finding in job["findings"]]
    assert names and len(set(names)) == len(names)

    links = {link: path for link, path in job["links"].items() if link not in DRAWN_AGAIN}
    views = {link: api.get(path) for link, path in links.items()}
    assert {link: view.status_code for link, view in views.items()} == dict.fromkeys(views, 200)
    assert views["plot_png"].content.startswith(b"\x89PNG")
    tables = [view.text for link, view in views.items() if link.startswith("table_")]
    assert len(tables) == len(analysis.tables) > 0
    for table in tables:
        assert len({len(row) for row in csv.reader(io.StringIO(table))}) == 1


@every_analysis
@pytest.mark.slow
def test_the_example_is_drawn_as_svg(api, name):
    drawing = api.get(example_job(api, name)["links"]["plot_svg"])
    assert drawing.status_code == 200
    assert ElementTree.fromstring(drawing.content).tag.endswith("svg")


@every_analysis
def test_the_same_request_gives_the_same_result(api, name):
    first, second = example_job(api, name), api.run(name, CATALOG[name].example() | REFERENCES)
    own_id = {"recording_id": None}  # A simulation stores a new recording each time.
    assert first["result"] | own_id == second["result"] | own_id
    assert first["provenance"] == second["provenance"]


@every_analysis
def test_an_unknown_field_is_refused(api, name):
    response = api.submit(name, CATALOG[name].example() | {"lables": {}})
    assert kind(response) == "invalid-input"
    assert response.json()["errors"] == [
        {"pointer": "/lables", "detail": "Unknown field. Did you mean labels?"}
    ]


@every_analysis
def test_field_names_are_matlab_identifiers(name):
    for model in (CATALOG[name].request, CATALOG[name].result):
        schema = model.model_json_schema()
        for part in (schema, *schema.get("$defs", {}).values()):
            for field in part.get("properties", {}):
                assert re.fullmatch(r"[a-z][a-z0-9_]{0,62}", field)
