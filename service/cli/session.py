"""Doing a command's work with a client: over the network, or on an embedded server."""

import asyncio
import io
import os
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager

import httpx
import typer

from service.cli.client import Client, RefusedError, connection
from service.cli.exits import CommandError, ExitCode, configured

Work = Callable[[Client], Awaitable[ExitCode | None]]


def perform(
    work: Work, url: str | None, key: str | None, n_uploads: int = 0, *, as_server: bool = False
) -> None:
    """Do `work` and exit with its code. Ctrl-C cancels it, and lets it clear up.

    With no address and `as_server`, this process does all that a server does but listen.
    """
    url = os.environ.get("MYOSERVE_URL") if url is None else url
    key = os.environ.get("MYOSERVE_API_KEY") if key is None else key
    with reporting():
        code = asyncio.run(_connected(work, url, key, n_uploads, as_server))
    raise typer.Exit(code or ExitCode.SUCCEEDED)


@contextmanager
def reporting() -> Iterator[None]:
    """End the command with a message and an exit code, if it fails or is interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Not every encoding has Ω.
    try:
        yield
    except CommandError as error:
        complain(str(error))
        raise typer.Exit(error.code) from None
    except (asyncio.CancelledError, KeyboardInterrupt):
        complain("Interrupted.")
        raise typer.Exit(ExitCode.INTERRUPTED) from None


def for_each(
    ids: Sequence[str],
    call: Callable[[Client, str], Awaitable[None]],
    done: str,
    url: str | None,
    key: str | None,
) -> None:
    """Make one call for each id, going on past any that is refused."""

    async def work(client: Client) -> ExitCode:
        code = ExitCode.SUCCEEDED
        for one in ids:
            try:
                await call(client, one)
                typer.echo(f"{done} {one}")
            except RefusedError as error:
                complain(f"{one}: {error}")
                code = error.code
        return code

    perform(work, url, key)


def complain(message: str) -> None:
    typer.echo(f"myoserve: {message}", err=True)


async def _connected(
    work: Work, url: str | None, key: str | None, n_uploads: int, as_server: bool
) -> ExitCode | None:
    _cancel_on_signals()
    async with AsyncExitStack() as stack:
        transport = None
        if not url:
            from service.cli.embedded import embedded_app, embedded_server

            settings = stack.enter_context(configured(ExitCode.UNAVAILABLE))
            embedded = embedded_server(settings) if as_server else embedded_app(settings, n_uploads)
            app = await stack.enter_async_context(embedded)
            transport = httpx.ASGITransport(app)
        http = connection(url or "localhost", key, transport)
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
