"""Sending one HL7 v2 message by the Minimal Lower Layer Protocol, and judging the answer."""

import re
import socket
import time

from compute.errors import MyoserveError

_START, _END = b"\x0b", b"\x1c"
_LONGEST_ANSWER_BYTES = 65_536  # An acknowledgement is a few hundred.
_ACCEPTED = ("AA", "CA")
_REFUSED = {
    "AE": "application error",
    "AR": "application reject",
    "CE": "commit error",
    "CR": "commit reject",
}


class DeliveryError(MyoserveError):
    """Why a receiver has not taken a message. It quotes none of its text, which may name people."""


def send(host: str, port: int, message: bytes, timeout_s: float) -> None:
    """Send a message on a connection of its own, and wait until it is accepted.

    Parameters
    ----------
    host, port
        The receiver.
    message
        In the pipe-delimited encoding, without framing.
    timeout_s
        The time allowed for connecting, for sending, and for the whole of the answer, each.

    Raises
    ------
    DeliveryError
        If the answer is anything but an AA or CA that names the message's control id.
    OSError
        If the connection fails or the time runs out.
    """
    with socket.create_connection((host, port), timeout_s) as connection:
        connection.sendall(_START + message + _END + b"\r")
        answer = _read_block(connection, time.monotonic() + timeout_s)
    _require_accepted(_segments(answer), control_id=_field(_segments(message)["MSH"], 9))


def _read_block(connection: socket.socket, deadline: float) -> bytes:
    received = b""
    while _END not in received:
        if len(received) > _LONGEST_ANSWER_BYTES:
            raise DeliveryError("The receiver's answer is too long to be an acknowledgement.")
        if (left_s := deadline - time.monotonic()) <= 0:
            raise TimeoutError
        connection.settimeout(left_s)
        if not (piece := connection.recv(_LONGEST_ANSWER_BYTES)):
            raise DeliveryError("The receiver closed the connection without an acknowledgement.")
        received += piece
    return received.partition(_END)[0].rpartition(_START)[2]


def _segments(message: bytes) -> dict[str, list[str]]:
    """The fields of each kind of segment. Those that matter are ASCII in any character set."""
    lines = re.split(r"[\r\n]+", message.decode("latin-1"))
    return {line[:3]: line.split(line[3]) for line in reversed(lines) if len(line) > 3}


def _field(segment: list[str], index: int) -> str:
    return segment[index].strip() if index < len(segment) else ""


def _require_accepted(answer: dict[str, list[str]], control_id: str) -> None:
    acknowledgement = answer.get("MSA", [])
    code = _field(acknowledgement, 1)
    if code in _REFUSED:
        condition = re.match(r"[0-9]{1,3}\b", _field(answer.get("ERR", []), 3))
        detail = f", with error code {condition[0]}" if condition else ""
        raise DeliveryError(f"The receiver answered {code} ({_REFUSED[code]}){detail}.")
    if code not in _ACCEPTED:
        raise DeliveryError("The receiver's answer is not an HL7 acknowledgement.")
    if _field(acknowledgement, 2) != control_id:
        raise DeliveryError("The receiver acknowledged another message: MSA-2 is not our MSH-10.")
