import json
import os
import subprocess
import sys
import zipfile
from contextlib import closing

import pandas as pd
import pytest

from tests.support.deployment import MYOSERVE, ROOT, Deployment, Process
from tests.support.study_folder import MEASURE, PATTERN, before_and_after
from tests.support.work import QUICK

PACKAGES = ("api_schemas", "compute", "migrations", "myoserve", "service")


SCRIPT = f"""
import myoserve
study = myoserve.study("emg/fatigue", "data", pattern="{PATTERN}", channels="all", window_s=0.5)
job = study.compare("{MEASURE}", by="condition")
job.plot().savefig("paired.svg")
print(job.result.comparisons[0].model_dump_json())
study.save("table.csv")
print(myoserve.example("synthetic_emg.csv"))
"""

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, unpacked."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


@pytest.fixture
def as_a_user(site, tmp_path):
    """Runs a command in a folder that holds ten subjects' files and an empty one."""
    before_and_after(tmp_path / "data", 10)
    environment = os.environ | {"PYTHONPATH": str(site), "MYOSERVE_DATA_DIR": str(tmp_path / "db")}
    environment.pop("MYOSERVE_URL", None)
    return lambda *command: subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True
    )


def test_a_wheel_holds_everything_and_serves_from_outside_the_checkout(site, tmp_path):
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.*")):
        assert "__pycache__" in path.parts or (site / path.relative_to(ROOT)).exists()

    with closing(Deployment(tmp_path)) as deployment:
        serve = [*MYOSERVE, "serve", "--port", "0"]
        server = Process(serve, deployment.environment, tmp_path / "log", cwd=site)
        deployment.processes.append(server)
        api = deployment.client(url=server.url)
        assert api.get(api.run(QUICK)["links"]["report"]).is_success
        assert api.get("/").is_success


def assert_paired(comparison, folder):
    assert (comparison["paired"], comparison["n_subjects"]) == (True, 10)
    assert (comparison["reference"], comparison["verdict"]) == ("before", "lower")
    table = pd.read_csv(folder / "table.csv")
    failed = table[table["status"] != "succeeded"]
    assert (len(table), list(failed["error"])) == (21, ["The file is empty."])
    assert "<svg" in (folder / "paired.svg").read_text(encoding="utf-8")


def test_a_folder_becomes_a_paired_comparison_in_one_command(as_a_user, tmp_path):
    study = "study", "emg/fatigue", "data", "--pattern", PATTERN, "--channels", "all"
    outputs = "--compare", MEASURE, "--out", "table.csv", "--plot", "paired.svg", "--json"
    done = as_a_user(*MYOSERVE, *study, "--set", "window_s=0.5", *outputs)
    assert done.returncode == 1, done.stderr
    assert_paired(json.loads(done.stdout)["comparison"]["result"]["comparisons"][0], tmp_path)


def test_a_script_with_no_main_guard_does_the_same_and_stores_nothing(as_a_user, site, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = as_a_user(sys.executable, "script.py")
    assert done.returncode == 0, done.stderr
    comparison, example = done.stdout.splitlines()
    assert_paired(json.loads(comparison), tmp_path)
    assert example.startswith(str(site))
    assert not (tmp_path / "db").exists()
