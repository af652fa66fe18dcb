import json

import pytest
from fhir.resources.R4B.bundle import Bundle

from service.analyses.catalog import CATALOG
from service.exports.fhir import to_fhir
from tests.service.exports.jobs import AWKWARD_TEXTS, everywhere, made_up
from tests.support.examples import example_job


def leaves(node):
    if node and isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from leaves(child)
    else:
        yield node


def resources(content):
    """The report, observations and device of a bundle, once it is checked to be valid."""
    Bundle.model_validate_json(content)
    bundle = json.loads(content)
    assert not [leaf for leaf in leaves(bundle) if leaf in (None, "", [], {})]
    addresses = [entry["fullUrl"] for entry in bundle["entry"]]
    assert len(set(addresses)) == len(addresses)
    report, *observations, device = (entry["resource"] for entry in bundle["entry"])
    assert [result["reference"] for result in report["result"]] == addresses[1:-1]
    assert {one["device"]["reference"] for one in observations} == {addresses[-1]}
    return report, observations, device


@pytest.mark.parametrize("name", CATALOG)
def test_each_example_gives_a_valid_bundle_of_its_findings(api, name):
    job = example_job(api, name)
    response = api.get(job["links"]["fhir"])
    assert response.headers["content-type"] == "application/fhir+json"
    assert api.get(job["links"]["fhir"]).content == response.content
    report, observations, _ = resources(response.content)
    assert report["code"]["coding"] == [{"system": "urn:myoserve:analysis", "code": name}]
    for resource in (report, *observations):
        assert resource["status"] == "preliminary"
        assert resource["subject"] == {"reference": "Patient/p-17"}
        assert resource["encounter"] == {"identifier": {"value": "visit 4"}}
    for finding, observation in zip(job["findings"], observations, strict=True):
        assert observation["code"]["coding"][0]["code"] == finding["name"]
        assert observation.get("valueQuantity", {}).get("value") == finding["value"]
        assert observation.get("valueString") == finding["text"]


def test_a_quantity_has_its_ucum_code_and_its_interval():
    job = made_up({"value": 310.5, "low": 290.0, "unit": "Ω"})
    _, [observation], _ = resources(to_fhir(job))
    unit = {"unit": "Ω", "system": "http://unitsofmeasure.org", "code": "Ohm"}
    low, high = observation["component"]
    assert observation["valueQuantity"] == {"value": 310.5, **unit}
    assert low["valueQuantity"] == {"value": 290, **unit}
    assert "valueQuantity" not in high and "dataAbsentReason" in high


def test_a_null_finding_has_a_reason_and_zero_does_not():
    _, [null, zero], _ = resources(to_fhir(made_up({"unit": "ms"}, {"value": 0.0})))
    assert null["dataAbsentReason"]["coding"][0]["code"] == "unknown"
    assert "valueQuantity" not in null
    assert zero["valueQuantity"]["value"] == 0 and "dataAbsentReason" not in zero


def test_an_unknown_unit_is_given_as_text_and_not_as_ucum():
    _, [observation], _ = resources(to_fhir(made_up({"value": 2.5, "unit": "a.u."})))
    assert observation["valueQuantity"] == {"value": 2.5, "unit": "a.u."}


def test_warnings_and_the_research_statement_travel_with_each_observation():
    report, [observation], device = resources(to_fhir(made_up(warnings=["Hum in <b>."])))
    assert "not a medical device" in report["conclusion"]
    assert report["conclusionCode"][0]["coding"][0]["code"] == "doubt"
    assert observation["note"][1] == {"text": "Warning (doubt): Hum in \\<b>."}
    assert device["version"] == [{"type": {"text": "myoserve"}, "value": "0.0.7"}]


@pytest.mark.parametrize("text", AWKWARD_TEXTS)
def test_any_reference_is_carried_unchanged_as_an_identifier(text):
    report, _, _ = resources(to_fhir(everywhere(text)))
    assert report["subject"] == report["encounter"] == {"identifier": {"value": text}}


@pytest.mark.parametrize("blank", [" ", "\N{NO-BREAK SPACE}"])
def test_a_blank_reference_is_left_out(blank):
    report, _, _ = resources(to_fhir(everywhere(blank)))
    assert not {"subject", "encounter"} & set(report)


def test_a_literal_reference_must_name_a_type_that_its_place_allows():
    address = "https://fhir.example.org/r4/Patient/17"
    report, _, _ = resources(to_fhir(everywhere(address)))
    assert report["subject"] == {"reference": address}
    assert report["encounter"] == {"identifier": {"value": address}}


def test_a_transaction_puts_the_same_resources_under_their_ids(api):
    link = example_job(api, "electrode/response")["links"]["fhir"]
    collection, transaction = api.get(link), api.get(link, params={"type": "transaction"})
    assert resources(transaction.content) == resources(collection.content)
    assert (collection.json()["type"], transaction.json()["type"]) == ("collection", "transaction")
    assert not [entry for entry in collection.json()["entry"] if "request" in entry]
    for entry in transaction.json()["entry"]:
        address = "{resourceType}/{id}".format(**entry["resource"])
        assert entry["request"] == {"method": "PUT", "url": address}
    assert api.get(link, params={"type": "batch"}).status_code == 422
