"""A worker's own small HTTP server, for health checks and Prometheus."""

import json
import threading
from collections.abc import Callable, Sequence
from http.server import ThreadingHTTPServer
from socket import socket

from prometheus_client import MetricsHandler

from service.core.identity import VERSION
from service.core.problems import Kind, ProblemError

Check = Callable[[], None]
"""Raises `ConnectionError` or `TimeoutError`, with the cause."""


def serve_status(listener: socket, alive: Sequence[Check], ready: Sequence[Check]) -> None:
    """Answer `/healthz` by the checks in `alive`, and `/readyz` by those in `ready` as well."""
    routes = {"/healthz": alive, "/readyz": [*alive, *ready]}

    class Handler(MetricsHandler):
        timeout = 10

        def do_GET(self) -> None:  # noqa: N802
            if self.path not in routes:
                super().do_GET()
                return
            status, media_type, body = _verdict(routes[self.path])
            self.send_response(status)
            self.send_header("Content-Type", media_type)
            self.end_headers()
            self.wfile.write(body.encode())

    server = ThreadingHTTPServer(("", 0), Handler, bind_and_activate=False)
    server.socket.close()
    server.socket = listener
    threading.Thread(target=server.serve_forever, name="status", daemon=True).start()


def _verdict(checks: Sequence[Check]) -> tuple[int, str, str]:
    try:
        for check in checks:
            check()
    except (ConnectionError, TimeoutError) as error:
        problem = ProblemError(Kind.UNAVAILABLE, str(error)).document()
        return problem["status"], "application/problem+json", json.dumps(problem)
    return 200, "application/json", json.dumps({"status": "ok", "version": VERSION})
