from socketserver import BaseRequestHandler, TCPServer

import pytest

from service.exports.hl7 import to_hl7
from service.jobs import mllp
from tests.service.exports.jobs import made_up
from tests.support.receivers import interface_engine, serving

MESSAGE = to_hl7(made_up({"value": 1.0, "unit": "Ω"}, warnings=["\x0b筋\x1c"]), "standard")
ID = b"6789abcdef0123456789abcd"[-20:]
HEADER = b"\x0bMSH|^~\\&|engine||||20250101||ACK|1|P|2.5.1\r"


def answered_with(*pieces, hold=False, timeout_s=30):
    class Handler(BaseRequestHandler):
        def handle(self):
            received = b""
            while not received.endswith(b"\x1c\r"):
                received += self.request.recv(65536)
            for piece in pieces:
                self.request.sendall(piece)
            if hold:
                self.request.recv(1)

    with serving(TCPServer(("127.0.0.1", 0), Handler)) as server:
        mllp.send(*server.server_address, MESSAGE, timeout_s)


@pytest.mark.parametrize("code", ["AA", "CA"])
def test_an_accepted_message_arrives_as_it_was_sent(code):
    with interface_engine(code) as engine:
        mllp.send(*engine.server_address, MESSAGE, 30)
    assert engine.accepted == [MESSAGE.decode()]


@pytest.mark.parametrize("code", ["AE", "AR", "CE", "CR"])
def test_a_refusal_is_named(code):
    with interface_engine(code) as engine, pytest.raises(mllp.DeliveryError, match=code):
        mllp.send(*engine.server_address, MESSAGE, 30)


@pytest.mark.parametrize(
    "pieces",
    [
        [bytes([byte]) for byte in HEADER + b"MSA|AA|" + ID + b"\r\x1c"],
        [b"\r\n" + HEADER.replace(b"\r", b"\r\n") + b"MSA|AA|" + ID + b"\x1c\r"],
        [(HEADER + b"MSA|CA|" + ID + b"|re\xe7u\r\x1c\r").replace(b"|", b"#")],
    ],
    ids=["byte by byte", "other line ends", "other delimiter and Latin-1"],
)
def test_an_acknowledgement_counts_while_the_connection_stays_open(pieces):
    answered_with(*pieces, hold=True)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (HEADER + b"MSA|AA|another\r\x1c\r", "another message"),
        (HEADER + b"MSA|AA\r\x1c\r", "another message"),
        (HEADER + b"MSA|AE||Zzyzxwell\rERR|||204^Zzyzxwell|E\r\x1c\r", r"AE .* code 204\.$"),
        (HEADER + b"MSA|Zzyzxwell|" + ID + b"\r\x1c\r", "not an HL7 ack"),
        (b"\x0b\x06\x1c\r", "not an HL7 ack"),
        (HEADER + b"MSA|AA|" + ID, "closed the connection"),
        (b"", "closed the connection"),
        (b"x" * 70_000, "too long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_answer_is_a_failure_that_quotes_nothing(answer, reason):
    with pytest.raises(mllp.DeliveryError, match=reason) as caught:
        answered_with(answer)
    assert "Zzyzxwell" not in str(caught.value)


def test_a_silent_receiver_is_given_up_on():
    with pytest.raises(TimeoutError):
        answered_with(HEADER, hold=True, timeout_s=0.05)
