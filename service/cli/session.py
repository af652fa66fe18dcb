"""Doing a command's work with a client: over the network, or on an embedded server."""

import asyncio
import io
import os
import signal
import sys
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress

import httpx
import typer

from service.cli.client import Client
from service.cli.exits import CommandError, ExitCode, configured

Work = Callable[[Client], Awaitable[ExitCode | None]]

_TIMEOUT = httpx.Timeout(900, connect=10)  # A large upload may queue to be read.


def perform(
    work: Work, url: str | None, key: str | None, n_uploads: int = 0, *, as_server: bool = False
) -> None:
    """Do `work` and exit with its code. Ctrl-C cancels it, and lets it clear up.

    With no address and `as_server`, this process does all that a server does but listen.
    """
    url = os.environ.get("MYOSERVE_URL") if url is None else url
    key = os.environ.get("MYOSERVE_API_KEY") if key is None else key
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every encoding has Ω.
    try:
        code = asyncio.run(_connected(work, url, key, n_uploads, as_server))
    except CommandError as error:
        complain(str(error))
        code = error.code
    except (asyncio.CancelledError, KeyboardInterrupt):
        complain("Interrupted.")
        code = ExitCode.INTERRUPTED
    raise typer.Exit(code or ExitCode.SUCCEEDED)


def complain(message: str) -> None:
    typer.echo(f"myoserve: {message}", err=True)


async def _connected(
    work: Work, url: str | None, key: str | None, n_uploads: int, as_server: bool
) -> ExitCode | None:
    _cancel_on_signals()
    headers = _authorization(key)
    async with AsyncExitStack() as stack:
        transport = None
        if not url:
            from service.cli.embedded import embedded_app, embedded_server

            settings = stack.enter_context(configured(ExitCode.UNAVAILABLE))
            embedded = embedded_server(settings) if as_server else embedded_app(settings, n_uploads)
            app = await stack.enter_async_context(embedded)
            transport = httpx.ASGITransport(app)
        http = httpx.AsyncClient(
            base_url=_address(url or "localhost"),
            headers=headers,
            timeout=_TIMEOUT,
            transport=transport,
        )
        return await work(Client(await stack.enter_async_context(http)))


def _cancel_on_signals() -> None:
    """Windows has no such handlers; there `asyncio.run` itself cancels on Ctrl-C."""
    loop, main = asyncio.get_running_loop(), asyncio.current_task()
    assert main is not None

    def interrupt() -> None:
        """A second Ctrl-C cuts the clearing up short too."""
        for task in asyncio.all_tasks() if main.cancelling() else [main]:
            task.cancel()

    if sys.platform != "win32":
        loop.add_signal_handler(signal.SIGINT, interrupt)
        loop.add_signal_handler(signal.SIGTERM, main.cancel)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As nohup leaves it.
            loop.add_signal_handler(signal.SIGHUP, main.cancel)


def _authorization(key: str | None) -> dict[str, str]:
    if not (key := (key or "").strip()):
        return {}
    if not (key.isascii() and key.isprintable()):
        raise CommandError("The key holds characters that no key has.")
    return {"Authorization": f"Bearer {key}"}


def _address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 2**16:
            return address
    raise CommandError(f"{url!r} is not a server's address, such as http://localhost:8000.")
