"""No generated request gets a 5xx, or an answer that the OpenAPI document does not describe."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.deployment import Deployment
from tests.support.work import EMG_FILE, FIT

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)
EXAMPLES = os.environ.get("FUZZ_EXAMPLES", "10")


@pytest.mark.slow
def test_schemathesis_finds_nothing(tmp_path):
    small = {"max_fit_s": 2.5, "max_long_s": 2.5, "max_grid_cells": 20_000}
    with Deployment(tmp_path, **small) as deployment:
        deployment.api.run(FIT, None, [EMG_FILE])
        command = [
            *(Path(sys.executable).parent / "schemathesis", "run"),
            *(f"{deployment.url}/openapi.json", "--checks", CHECKS),
            *("--phases", "examples,fuzzing", "--max-examples", EXAMPLES),
            *("--generation-deterministic", "--suppress-health-check", "all"),
            *("--request-timeout", "120", "--no-color", "--no-shrink", "--continue-on-failure"),
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-20_000:]
        assert not deployment.server.events("failure")  # Not even in a job that ended later.
