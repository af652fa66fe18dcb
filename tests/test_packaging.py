import subprocess
import sys
import zipfile
from contextlib import closing

import pytest

from tests.support.deployment import MYOSERVE, ROOT, Deployment, Process
from tests.support.work import QUICK

PACKAGES = ("api_schemas", "compute", "migrations", "service")


@pytest.mark.slow
def test_a_wheel_holds_everything_and_serves_from_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.*")):
        assert "__pycache__" in path.parts or (site / path.relative_to(ROOT)).exists()

    with closing(Deployment(tmp_path)) as deployment:
        serve = [*MYOSERVE, "serve", "--port", "0"]
        server = Process(serve, deployment.environment, tmp_path / "log", cwd=site)
        deployment.processes.append(server)
        api = deployment.client(url=server.url)
        assert api.get(api.run(QUICK)["links"]["report"]).is_success
        assert api.get("/").is_success
