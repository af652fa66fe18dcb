"""The app inside the test's own process, for settings or a database that the shared server lacks.

It opens no socket, and starts a worker only when a call needs one.
"""

from contextlib import contextmanager
from unittest import mock

import httpx
from anyio.from_thread import start_blocking_portal

from service.cli.embedded import embedded_app
from service.core import logs
from service.settings import Settings
from tests.support.client import Api


class AppTransport(httpx.BaseTransport):
    """Hands each request to the app on the portal's event loop."""

    def __init__(self, app, portal):
        self._transport, self._portal = httpx.ASGITransport(app), portal

    def handle_request(self, request):
        request.read()
        return self._portal.call(self._answer, request)

    async def _answer(self, request):
        response = await self._transport.handle_async_request(request)
        body = b"".join([piece async for piece in response.aiter_raw()])
        return httpx.Response(response.status_code, headers=response.headers, content=body)


@contextmanager
def in_process(folder, **settings):
    """An `Api` on the SQLite database in `folder`. A call without a key is the operator's."""
    embedded = embedded_app(Settings(data_dir=folder, **settings), n_uploads=0)
    with (
        mock.patch.object(logs, "configure"),  # The logs stay with pytest.
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(embedded) as app,
        Api("http://localhost", transport=AppTransport(app, portal)) as api,
    ):
        yield api
