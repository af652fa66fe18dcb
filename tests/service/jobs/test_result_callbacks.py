"""Results sent as HL7 and FHIR. The tests run the sweep's step themselves."""

import ssl
import subprocess
from contextlib import ExitStack, closing

import pytest
from pydantic import ValidationError

from service.jobs.callbacks import CallbackSender, is_allowed
from service.settings import Settings
from service.storage.database import Database
from tests.support.client import expect
from tests.support.in_process import in_process
from tests.support.receivers import fhir_store, interface_engine
from tests.support.waiting import free_port, until
from tests.support.work import FIT, LONG, QUICK

TOO_SHORT = {"signal": {"values": [1, 2, 3], "sampling_rate_hz": 1000}}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hospital")
    command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1 -keyout own.key -out own.pem"
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "own.pem", folder / "own.key")

    with ExitStack() as stack:

        class Site:
            engine = stack.enter_context(interface_engine())
            store = stack.enter_context(fhir_store())
            secure = stack.enter_context(fhir_store(tls=tls))
            closed = f"mllp://127.0.0.1:{free_port()}"
            authority = folder / "own.pem"
            settings = {  # noqa: RUF012
                "callback_allowed": [engine.url, store.url, secure.url, closed],
                "callback_secret": "s",
                "callback_attempts": 3,
                "callback_backoff_s": 0.001,
            }
            api = stack.enter_context(in_process(folder, **settings))

            def sent(self, job_id):
                def ended():
                    sender.send_due()
                    return (job := self.api.job(job_id))["callback_status"] != "pending" and job

                return until(ended)

        settings = Settings(data_dir=folder, **Site.settings)
        database = stack.enter_context(closing(Database(settings)))
        sender = stack.enter_context(closing(CallbackSender(settings, database)))
        yield Site()


@pytest.mark.slow
def test_hl7_is_sent_until_it_is_accepted_and_each_sending_is_audited(site):
    site.engine.answers = ["AE", "CR"]
    job = site.sent(site.api.start(QUICK, {"callback_url": site.engine.url}))
    assert (job["callback_status"], job["callback_error"]) == ("delivered", None)
    events = expect(site.api.get(f"/v1/audit?actor=callback&target={job['id']}"), 200)["items"]
    assert [(one["action"], one["detail"]) for one in events] == [("export", "hl7")] * 3
    message = site.api.get(job["links"]["hl7"], params={"lengths": "standard"}).text
    assert (site.engine.refused.count(message), site.engine.accepted.count(message)) == (2, 1)


@pytest.mark.slow
def test_the_last_reason_is_kept_when_the_attempts_run_out(site):
    site.engine.answers = ["AE", "AE", "AR"]
    for url, reason in ((site.engine.url, "AR (application reject)"), (site.closed, "refused")):
        job = site.sent(site.api.start(QUICK, {"callback_url": url}))
        assert job["callback_status"] == "failed" and reason in job["callback_error"]


@pytest.mark.slow
def test_a_transaction_that_is_sent_twice_creates_nothing_twice(site):
    site.store.answers, site.store.resources, site.store.bodies = [502], {}, []
    request = {"callback_url": site.store.url, "callback_format": "fhir"}
    job = site.sent(site.api.start(QUICK, request))
    bundle = site.api.get(job["links"]["fhir"], params={"type": "transaction"}).content
    assert job["callback_status"] == "delivered" and site.store.bodies == [bundle] * 2
    assert len(site.store.resources) == len(job["findings"]) + 2
    assert job["provenance"] == site.api.run(QUICK)["provenance"]


@pytest.mark.slow
@pytest.mark.parametrize("status", ["failed", "cancelled"])
def test_a_job_without_a_result_says_so(site, status):
    site.store.resources = {}
    for url, body in ((site.engine.url, None), (site.store.url, "fhir")):
        name, request = (FIT, TOO_SHORT) if status == "failed" else LONG
        job_id = site.api.start(name, request | {"callback_url": url, "callback_format": body})
        if status == "cancelled":
            site.api.post(f"/v1/jobs/{job_id}/cancel")
        job = site.sent(job_id)
        assert (job["status"], job["callback_status"]) == (status, "delivered")
    reason = job["error"]["detail"] if job["error"] else "was cancelled"
    lines = site.engine.accepted[-1].split("\r")
    assert lines[2].startswith("OBR") and lines[2].endswith("|X") and reason in lines[4]
    assert not [line for line in lines if line.startswith("OBX")]
    report, _device = site.store.resources.values()
    assert report["status"] == "cancelled" and reason in report["conclusion"]


@pytest.mark.slow
def test_a_refused_certificate_gives_its_reason_and_the_remedy_works(site, monkeypatch, caplog):
    request = {"callback_url": site.secure.url, "callback_format": "fhir"}
    job = site.sent(site.api.start(QUICK, request))
    assert job["callback_status"] == "failed" and site.secure.bodies == []
    assert "certificate was refused: self" in job["callback_error"]
    assert job["callback_error"] in [one.fields.get("reason") for one in caplog.records]
    monkeypatch.setenv("SSL_CERT_FILE", str(site.authority))
    assert site.sent(site.api.start(QUICK, request))["callback_status"] == "delivered"


@pytest.mark.slow
def test_a_callback_that_could_never_be_sent_is_refused(site):
    for request, pointer in (
        ({"callback_url": "mllp://127.0.0.1"}, "/callback_url"),
        ({"callback_url": f"{site.engine.url}/path"}, "/callback_url"),
        ({"callback_url": site.engine.url.replace("mllp", "http")}, "/callback_url"),
        ({"callback_url": site.store.url.replace("http", "mllp")[:-5]}, "/callback_url"),
        ({"callback_url": site.engine.url, "callback_format": "fhir"}, "/callback_format"),
        ({"callback_format": "fhir"}, "/callback_format"),
    ):
        assert site.api.refused(QUICK, request)["errors"][0]["pointer"] == pointer


def test_an_mllp_address_needs_a_port_and_no_secret():
    settings = Settings(callback_allowed="mllp://Engine.example:2575, mllp://[::1]:2575")
    assert is_allowed("mllp://engine.example:2575/", settings)
    assert is_allowed("mllp://[::1]:2575", settings)
    assert not is_allowed("mllp://engine.example:2576", settings)
    for wrong in (
        "mllp://engine.example",
        "ftp://a.example",
        "mllp://a.example:1 http://a.example",
    ):
        with pytest.raises(ValidationError):
            Settings(callback_allowed=wrong)
