"""Stand-ins for a hospital's systems, on loopback: hl7apy's MLLP server, and a FHIR store."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from fhir.resources.R4B.bundle import Bundle
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.core import Message
from hl7apy.mllp import AbstractHandler, MLLPServer
from hl7apy.parser import parse_message


@contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class _Acknowledger(AbstractHandler):
    def __init__(self, message, server):
        super().__init__(message)
        self.server = server

    def reply(self):
        message = parse_message(self.incoming_message, validation_level=VALIDATION_LEVEL.STRICT)
        assert message.validate()
        code = self.server.answers.pop(0) if self.server.answers else self.server.answer
        taken = self.server.accepted if code in ("AA", "CA") else self.server.refused
        taken.append(self.incoming_message)
        answer = Message("ACK", version="2.5.1")
        answer.msh.msh_9 = "ACK^R01^ACK"
        answer.msa.msa_1, answer.msa.msa_2 = code, message.msh.msh_10.value
        return answer.to_mllp()


def interface_engine(*answers, then="AA"):
    """Validates each message strictly, and gives `answers` in turn and after them `then`."""
    server = MLLPServer("127.0.0.1", 0, {})
    server.handlers["ORU^R01^ORU_R01"] = (_Acknowledger, server)
    server.answers, server.answer, server.accepted, server.refused = list(answers), then, [], []
    server.url = f"mllp://127.0.0.1:{server.server_address[1]}"
    return serving(server)


class _Transactions(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        bundle = Bundle.model_validate_json(body)
        assert (self.headers["Content-Type"], bundle.type) == (
            "application/fhir+json",
            "transaction",
        )
        for entry, sent in zip(bundle.entry, json.loads(body)["entry"], strict=True):
            address = f"{entry.resource.get_resource_type()}/{entry.resource.id}"
            assert (entry.request.method, entry.request.url) == ("PUT", address)
            self.server.resources[address] = sent["resource"]
        self.server.bodies.append(body)
        self.send_response(self.server.answers.pop(0) if self.server.answers else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


def fhir_store(*answers, tls=None):
    """Applies each transaction whatever it then answers, as when a proxy loses the reply."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Transactions)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.answers, server.resources, server.bodies = list(answers), {}, []
    server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/fhir"
    return serving(server)
