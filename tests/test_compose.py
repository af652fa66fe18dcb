"""The compose file, checked as text and then run as ordinary processes, without Docker."""

import json
import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from service.settings import Settings
from tests.support.deployment import ROOT, Deployment
from tests.support.services import Redis
from tests.support.waiting import free_port
from tests.support.work import EMG_FILE, FIT

TEXT = (ROOT / "docker-compose.yml").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text()
REQUIRED = r"\$\{\w+:\?[^}]+\}"
COMPOSE = yaml.safe_load(re.sub(REQUIRED, "chosen", TEXT))
SERVICES = COMPOSE["services"]


def test_no_secret_has_a_default_and_only_the_api_is_published():
    assert "${" not in re.sub(REQUIRED, "", TEXT)
    assert SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"] == "chosen"
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]


def test_what_the_file_refers_to_exists():
    settings = {f"MYOSERVE_{name.upper()}" for name in Settings.model_fields}
    assert set(re.findall(r"MYOSERVE_\w+", TEXT + DOCKERFILE)) <= settings
    for service in SERVICES.values():
        assert all("healthcheck" in SERVICES[needed] for needed in service.get("depends_on", ()))
        assert {mount.split(":")[0] for mount in service.get("volumes", ())} <= {
            *COMPOSE["volumes"]
        }
    kept = re.findall(r"(?m)^!(.+)", (ROOT / ".dockerignore").read_text())
    assert all((ROOT / path).exists() for path in kept)


def test_the_image_has_locked_versions_and_is_not_root():
    assert "--constraint requirements.lock" in DOCKERFILE
    assert re.findall(r"(?m)^USER (.+)", DOCKERFILE) == ["10001"]
    lock = (ROOT / "requirements.lock").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; .+)?", line) for line in lock)


class ComposeRedis(Redis):
    def command(self):
        return [*SERVICES["redis"]["command"], "--bind", "127.0.0.1", "--port", str(self.port)]

    def answers(self):
        check = [*SERVICES["redis"]["healthcheck"]["test"][1:]]
        check[1:1] = ["-p", str(self.port), "-a", SERVICES["redis"]["environment"]["REDISCLI_AUTH"]]
        return b"PONG" in subprocess.run(check, capture_output=True).stdout


@pytest.mark.usefixtures("redis")
def test_its_very_commands_serve_a_job(tmp_path, postgres):
    with ComposeRedis() as redis:
        settings = {
            name.removeprefix("MYOSERVE_").lower(): value.replace(
                "postgres:5432/myoserve", postgres.new_database().rpartition("@")[2]
            ).replace("redis:6379", f"127.0.0.1:{redis.port}")
            for name, value in SERVICES["api"]["environment"].items()
        }
        with closing(Deployment(tmp_path, port=free_port(), **settings)) as deployment:
            key, ports = deployment.create_key("lab"), {"8001": free_port(), "8002": free_port()}
            for name in ("api", "fit-worker", "long-worker"):
                program, *arguments = SERVICES[name]["command"]
                assert (Path(sys.executable).parent / program).exists()
                deployment.spawn(*(str(ports.get(one, one)) for one in arguments))
            deployment.processes[0].wait_for("serving")
            check = json.loads(re.search(r"HEALTHCHECK .* CMD (.+)", DOCKERFILE)[1])
            subprocess.run([sys.executable, *check[1:]], env=deployment.environment, check=True)
            api = deployment.client(key, f"http://127.0.0.1:{deployment.settings['port']}")
            assert api.run(FIT, None, [EMG_FILE])["result"]
            assert api.run("map/cell")["result"]
            for name, process in zip(("fit", "long"), deployment.processes[1:], strict=True):
                process.wait_for("working")
                _, _, *check = SERVICES[f"{name}-worker"]["healthcheck"]["test"]
                assert deployment.command(*(ports.get(one, one) for one in check)).returncode == 0
