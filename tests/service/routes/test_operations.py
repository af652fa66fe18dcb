import re

import pytest
from prometheus_client.parser import text_string_to_metric_families

from service.analyses.catalog import CATALOG
from tests.support.client import expect, kind
from tests.support.deployment import Deployment
from tests.support.services import Postgres, Redis
from tests.support.waiting import until
from tests.support.work import QUICK


@pytest.mark.every_stack
def test_health_and_metrics(api):
    assert expect(api.get("/healthz"), 200) == expect(api.get("/readyz"), 200)
    job_id = api.run(QUICK)["id"]
    api.job(job_id)
    text = api.get("/metrics").text
    families = {family.name: family for family in text_string_to_metric_families(text)}
    routes = {sample.labels["route"] for sample in families["myoserve_http_requests"].samples}
    assert {f"/v1/{QUICK}", "/v1/jobs/{job_id}"} <= routes
    assert len(families["myoserve_jobs"].samples) == 4
    assert job_id not in text


def test_the_reference_needs_no_other_site(api):
    page = api.get("/docs").text
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert addresses and all(
        api.get(address).is_success for address in addresses if address[0] == "/"
    )
    assert "://" not in page


def test_every_example_in_the_reference_is_the_catalog_s_or_uploads(api):
    paths = expect(api.get("/openapi.json"), 200)["paths"]
    for name, analysis in CATALOG.items():
        content = paths[f"/v1/{name}"]["post"]["requestBody"]["content"]
        assert content["application/json"]["example"] == analysis.example()
    raw = paths["/v1/recordings"]["post"]["requestBody"]["content"]["application/octet-stream"]
    assert expect(api.post("/v1/recordings", content=raw["example"]), 201)["channels"]


@pytest.mark.usefixtures("postgres", "redis")
def test_an_outage_is_reported_and_ridden_out(tmp_path):
    with Postgres() as postgres, Redis() as redis:
        addresses = {"database_url": postgres.new_database(), "broker_url": redis.new_broker()}
        with Deployment(tmp_path, lease_s=2, sweep_interval_s=0.1, **addresses) as deployment:
            api = deployment.api
            redis.stop()
            assert kind(api.get("/readyz")) == "unavailable"
            job_id = api.start(QUICK)
            postgres.crash()
            response = api.submit(QUICK)
            assert (kind(response), "Retry-After" in response.headers) == ("unavailable", True)
            assert api.get("/healthz").is_success
            assert "myoserve_database_up 0" in api.get("/metrics").text
            postgres.start()
            redis.start()
            until(lambda: api.get("/readyz").is_success)
            assert api.job(job_id, wait=True)["status"] == "succeeded"
