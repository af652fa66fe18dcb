"""No generated request gets a 5xx, or an answer that the OpenAPI document does not describe."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from service.analyses.catalog import CATALOG
from tests.support.client import expect
from tests.support.deployment import Deployment
from tests.support.studies import run_study
from tests.support.work import EMG_FILE, FIT, QUICK, SMALL_FILE, frozen_workers

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)
EXAMPLES = os.environ.get("FUZZ_EXAMPLES", "10")
WITH_AN_ID = r"\{(job|recording|study)_id\}"
UNITS = b"unit,time (s)\n" + b"".join(b"%d,%.2f\n" % (n % 2, n / 20) for n in range(40))
SPECTRUM = b"frequency (Hz),real (ohm),imaginary (ohm)\n" + b"".join(
    b"%d,%d,-%d\n" % (10**n, 900 - n, 500 - n) for n in range(6)
)


def fuzz(deployment, *selection, parameters=None):
    """`parameters` gives, for each of some path parameters, the values to draw from."""
    parameters = parameters or {}
    lines = ["[parameters]"]
    lines += [f'"path.{name}" = {{ dictionary = "{name}" }}' for name in parameters]
    for name, values in parameters.items():
        lines += [f"[dictionaries.{name}]", f"values = {json.dumps(values)}"]
    (deployment.folder / "schemathesis.toml").write_text("\n".join(lines))
    deployment.api.get("/openapi.json")  # Schemathesis would not wait while it is first built.
    command = [
        *(Path(sys.executable).parent / "schemathesis", "run"),
        *(f"{deployment.url}/openapi.json", "--checks", CHECKS, *selection),
        *("--phases", "examples,fuzzing", "--max-examples", EXAMPLES),
        *("--generation-deterministic", "--suppress-health-check", "all"),
        *("--request-timeout", "280", "--no-color", "--no-shrink", "--continue-on-failure"),
    ]
    done = subprocess.run(command, cwd=deployment.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-20_000:] + done.stderr
    assert not deployment.server.events("failure")  # Not even in a job that ended later.


@pytest.mark.slow
def test_schemathesis_finds_nothing(tmp_path):
    small = {"max_fit_s": 2.5, "max_long_s": 2.5, "max_grid_cells": 20_000}
    with Deployment(tmp_path, **small) as deployment:
        deployment.api.submit(FIT, None, [EMG_FILE])
        fuzz(deployment, "--exclude-path-regex", WITH_AN_ID)


def test_schemathesis_finds_nothing_given_real_ids(deploy):
    deployment = deploy()
    api = deployment.api
    succeeded = api.run(QUICK)["id"]
    failed = api.refused(FIT, None, [SMALL_FILE])["job_id"]
    with frozen_workers(deployment):
        cancelled = api.start(QUICK)
        expect(api.post(f"/v1/jobs/{cancelled}/cancel"), 200)
    files = [SMALL_FILE, ("units.csv", UNITS), ("sweep.csv", SPECTRUM), b"1\n2\n3\n"]
    parameters = {
        "job_id": [succeeded, failed, cancelled],
        "recording_id": [api.upload(file)["id"] for file in files],
        "study_id": [run_study(api, {"analysis": FIT}, [("a.csv", SMALL_FILE)])[0]["id"]],
        "name": list(CATALOG[QUICK].tables),
        "index": [0, 1],
    }
    with_an_id = "--include-path-regex", WITH_AN_ID
    fuzz(deployment, *with_an_id, "--exclude-method", "DELETE", parameters=parameters)
    others = "--exclude-method-regex", "GET|POST|PATCH"
    fuzz(deployment, *with_an_id, *others, parameters=parameters)

    reached = {
        (call["method"].lower(), call["route"])
        for call in deployment.server.events("request")
        if call["status"] < 300 or (call["method"], call["status"]) == ("POST", 409)  # Too late.
    }
    paths = expect(api.get("/openapi.json"), 200)["paths"]
    routes = {(one, path) for path in paths for one in paths[path] if re.search(WITH_AN_ID, path)}
    assert routes - reached == set()
