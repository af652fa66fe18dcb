"""Who may call. This is decided before any of a request's body is read."""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from service.core.problems import Kind, ProblemError
from service.jobs.runtime import Runtime
from service.storage import keys
from service.storage.audit import LOCAL_CALLER, Caller

_PROXY_HEADERS = {"forwarded", "via", "x-real-ip"}


def is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    return False


class AccessControl:
    def __init__(self) -> None:
        self._keyed = False  # Keys are revoked but never deleted, so once true it stays so.

    async def admit(
        self, runtime: Runtime, method: str, path: str, headers: Headers
    ) -> Caller | None:
        """The caller of a `/v1` route, or None for the routes that hold nobody's data."""
        if runtime.operator and "authorization" not in headers:
            return runtime.operator
        protected, local = path.startswith("/v1"), _is_local(headers)
        proxied = not runtime.settings.allow_keyless_proxy and _is_forwarded(headers)
        if not self._keyed and (protected or proxied or not local):
            self._keyed = await runtime.read(keys.any_exists)
        if not self._keyed and not local:
            raise ProblemError(
                Kind.FOREIGN_ORIGIN,
                "The Host or Origin header names another site. Use localhost, or create a key "
                "with `myoserve keys create --project NAME`.",
            )
        if not self._keyed and proxied:
            raise ProblemError(
                Kind.FOREIGN_ORIGIN,
                "The request came through a proxy. Create a key with `myoserve keys create "
                "--project NAME` or, if the proxy itself checks who calls, set "
                "MYOSERVE_ALLOW_KEYLESS_PROXY=true.",
            )
        if not protected:
            return None
        caller = await _key_holder(runtime, headers) if self._keyed else LOCAL_CALLER
        if caller.read_only and method not in ("GET", "HEAD"):
            raise ProblemError(Kind.READ_ONLY_KEY, "This key may read, and change nothing.")
        return caller


def _is_local(headers: Headers) -> bool:
    """False for a web page that reaches this server by DNS rebinding or from another origin."""
    host = headers.get("host", "").lower()
    with suppress(ValueError):
        same_origin = urlsplit(headers.get("origin", f"//{host}")).netloc.lower() == host
        return same_origin and is_loopback(urlsplit(f"//{host}").hostname)
    return False


def _is_forwarded(headers: Headers) -> bool:
    """A proxy on this computer makes anyone's request look local, but for headers that it adds."""
    return any(name in _PROXY_HEADERS or name.startswith("x-forwarded-") for name in headers)


async def _key_holder(runtime: Runtime, headers: Headers) -> Caller:
    scheme, _, secret = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise ProblemError(Kind.UNAUTHORIZED, "Send the header Authorization: Bearer KEY.")
    if caller := await runtime.read(keys.holder, secret.strip()):
        return caller
    raise ProblemError(Kind.UNAUTHORIZED, "The key is unknown or has been revoked.")
