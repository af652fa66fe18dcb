import socket
import threading
import time


def until(condition, timeout_s=120, what="the condition"):
    """Poll for something that another process does and announces in no other way."""
    deadline, pause = time.monotonic() + timeout_s, threading.Event()
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        pause.wait(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
