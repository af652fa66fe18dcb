import hashlib
import hmac
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from service.jobs.callbacks import is_allowed
from service.settings import Settings
from tests.support.work import QUICK, until_job


@pytest.fixture
def receiver():
    """Answers 500 and then 204 at /hooks/flaky, and redirects from anywhere else."""
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            calls.append((self.path, self.headers["Myoserve-Signature"], body))
            flaky = [call for call in calls if call[0] == "/hooks/flaky"]
            self.send_response((204 if flaky[1:] else 500) if self.path == "/hooks/flaky" else 307)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", calls
        server.shutdown()


@pytest.mark.every_stack
def test_callbacks_are_signed_retried_and_never_redirected(deploy, receiver):
    origin, calls = receiver
    api = deploy(
        callback_allowed=f"{origin}/hooks",
        callback_secret="shared secret",
        callback_attempts=3,
        callback_backoff_s=0.01,
        sweep_interval_s=0.05,
    ).api
    api.refused(QUICK, {"callback_url": f"{origin}/elsewhere"})
    jobs = [api.run(QUICK, {"callback_url": f"{origin}/hooks/{end}"}) for end in ("flaky", "moved")]
    ended = [
        until_job(api, job["id"], lambda job: job["callback_status"] != "pending") for job in jobs
    ]
    assert [job["callback_status"] for job in ended] == ["delivered", "failed"]
    assert sorted(path for path, _, _ in calls) == ["/hooks/flaky"] * 2 + ["/hooks/moved"] * 3
    for _, signature, body in calls:
        parts = dict(part.split("=") for part in signature.split(","))
        signed = parts["t"].encode() + b"." + body
        assert parts["v1"] == hmac.new(b"shared secret", signed, hashlib.sha256).hexdigest()
        assert json.loads(body)["status"] == "succeeded"


def test_no_address_is_allowed_by_default(api, receiver):
    origin, calls = receiver
    assert api.refused(QUICK, {"callback_url": origin})["errors"][0]["pointer"] == "/callback_url"
    assert calls == []


@pytest.mark.parametrize(
    ("address", "allowed"),
    [
        ("https://lab.example/hooks", True),
        ("https://LAB.example:443/hooks/a?b=c", True),
        ("http://lab.example/hooks", False),
        ("https://lab.example:8443/hooks", False),
        ("https://lab.example/hooks-other", False),
        ("https://lab.example/hooks/../admin", False),
        ("https://lab.example/hooks/%2e%2e/admin", False),
        ("https://lab.example.other.example/hooks", False),
        ("https://lab.example@other.example/hooks", False),
        ("https://[broken/hooks", False),
    ],
)
def test_the_allowed_list_compares_parsed_addresses(address, allowed):
    settings = Settings(callback_allowed="https://lab.example/hooks/", callback_secret="s")
    assert is_allowed(address, settings) is allowed
