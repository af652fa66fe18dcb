"""A cluster whose database or broker freezes, turns read-only or goes away."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

from service.core.problems import SetupError
from service.jobs import supervisor
from service.jobs.broker import Broker
from service.settings import Settings
from service.storage.schema import open_database
from tests.support.client import expect, kind
from tests.support.deployment import Deployment
from tests.support.services import Postgres, Redis
from tests.support.waiting import free_port, until
from tests.support.work import QUICK, frozen_workers, until_running

BOUNDED_S = 45  # Against a hang. The fault benchmark holds the times to their targets.


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, postgres, redis):
    with Postgres() as postgres, Redis() as redis:
        addresses = {"database_url": postgres.new_database(), "broker_url": redis.new_broker()}
        folder, port = tmp_path_factory.mktemp("cluster"), free_port()
        with closing(Deployment(folder, fit_workers=1, **addresses)) as deployment:
            deployment.server = deployment.spawn("serve", "--port", "0")
            deployment.worker = deployment.spawn("worker", "--metrics-port", str(port))
            deployment.worker.wait_for("working")
            yield SimpleNamespace(
                postgres=postgres,
                redis=redis,
                deployment=deployment,
                api=deployment.client(),
                worker=deployment.client(url=f"http://127.0.0.1:{port}"),
            )


def cause(client):
    return expect(client.get("/readyz"), 503)["detail"]


def until_ready(cluster):
    until(lambda: all(one.get("/readyz").is_success for one in (cluster.api, cluster.worker)))


def test_a_full_lane_goes_on_though_its_job_ends_while_redis_is_away(cluster):
    api = cluster.api
    with frozen_workers(cluster.deployment):
        running, queued = until_running(api, api.start(QUICK))["id"], api.start(QUICK)
        cluster.redis.stop()
        assert cause(api) == cause(cluster.worker) == "The broker cannot be reached."
    assert {api.job(one, wait=True)["status"] for one in (running, queued)} == {"succeeded"}
    api.run(QUICK)
    cluster.redis.start()
    until_ready(cluster)
    api.run(QUICK)
    cluster.deployment.worker.wait_for("broker recovered")
    assert "myoserve_job_seconds_count" in cluster.worker.get("/metrics").text


def test_a_demoted_redis_is_named_and_ends_no_worker(cluster):
    with cluster.redis.demoted():
        assert cause(cluster.api) == cause(cluster.worker) == "The broker is a read-only replica."
        health = cluster.deployment.command("health", "--port", cluster.worker.base_url.port)
        assert health.returncode == 1 and "replica" in health.stderr
        assert cluster.worker.get("/healthz").is_success
        cluster.api.run(QUICK)
    until_ready(cluster)
    cluster.api.run(QUICK)


def test_a_read_only_database_is_not_ready_and_its_readings_are_logged(cluster):
    api = cluster.api
    job = api.run(QUICK)
    with cluster.postgres.read_only():
        until(lambda: not api.get("/readyz").is_success)
        assert cause(api) == cause(cluster.worker) == "The database is read-only."
        for refusal in (api.submit(QUICK), api.delete(job["links"]["self"])):
            assert kind(refusal) == "unavailable" and "read-only" in refusal.json()["detail"]
        assert api.job(job["id"]) == job
        event = cluster.deployment.server.wait_for("audit event not stored")
        assert (event["action"], event["target"], event["actor"]) == ("read", job["id"], "local")
    until_ready(cluster)
    api.run(QUICK)


def test_a_frozen_database_hangs_no_call_and_no_shutdown(cluster):
    api, deployment = cluster.api, cluster.deployment
    with frozen_workers(deployment):
        running = until_running(api, api.start(QUICK))["id"]
        with cluster.postgres.frozen(), ThreadPoolExecutor(32) as threads:
            paths = ["/metrics", "/readyz", *["/v1/jobs"] * 30]
            scrape, *answers = threads.map(lambda path: api.get(path, timeout=BOUNDED_S), paths)
            assert {kind(answer) for answer in answers} == {"unavailable"}
            assert "myoserve_database_up 0" in scrape.text
    until_ready(cluster)
    assert api.job(running, wait=True)["status"] == "succeeded"

    with cluster.postgres.frozen():
        for process in deployment.processes:
            process.popen.terminate()
        assert {process.popen.wait(BOUNDED_S) for process in deployment.processes} == {0}


def test_a_stuck_lane_is_shown(tmp_path, monkeypatch):
    settings = Settings(data_dir=tmp_path, shutdown_grace_s=0)
    with (
        closing(open_database(settings)) as database,
        closing(supervisor.Supervisor(settings, database)) as lanes,
    ):
        lanes.take_jobs("long", lambda _: lanes.stopping.wait())
        lanes.check()

        def an_hour_on():
            return time.monotonic() + 3600 * next(hours)

        hours = iter(range(1, 100))
        monkeypatch.setattr(supervisor, "time", SimpleNamespace(monotonic=an_hour_on))
        with pytest.raises(TimeoutError, match="long lane has been stuck"):
            lanes.check()


def test_a_message_arrives_and_a_long_queue_needs_few(redis):
    broker = Broker(Settings(broker_url=redis.new_broker()))
    with closing(broker.link("fit")) as sender, closing(broker.link("fit")) as receiver:
        for number in range(300):
            sender.publish(f"job_{number}")
        assert [*iter(lambda: receiver.receive(2), None)] == [f"job_{n}" for n in range(256)]


def test_a_wrong_password_is_named_and_not_shown(redis):
    url = redis.new_broker().replace("//", "//nobody:hunter2@")
    with pytest.raises(ConnectionError, match=r"^The broker refuses the password\.$"):
        Broker(Settings(broker_url=url)).check()


@pytest.mark.usefixtures("redis")
def test_a_broker_s_certificate_is_checked_unless_the_operator_says_not(tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext"
    names = "subjectAltName=DNS:localhost", "-keyout", key, "-out", certificate
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    files = "--tls-key-file", key, "--tls-cert-file", certificate

    def broker(host, query=""):
        return Broker(Settings(broker_url=f"rediss://{host}:{port}/0?{query}"))

    with Redis("--tls-port", port, "--tls-auth-clients", "no", *files):
        trusting = f"ssl_ca_certs={certificate}"
        for refused in (broker("localhost"), broker("127.0.0.1", trusting)):
            with pytest.raises(ConnectionError, match="certificate"):
                refused.check()
        broker("127.0.0.1", "ssl_cert_reqs=none").check()
        with closing(broker("localhost", trusting).link("fit")) as link:
            link.publish("job_1")
            assert until(lambda: link.receive(1)) == "job_1"
    with pytest.raises(SetupError, match="ssl_cert_reqs"):
        broker("localhost", "ssl_cert_reqs=requierd")
