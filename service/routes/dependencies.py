"""What a route may ask for by type. Each is a coroutine, so that none costs a thread."""

import asyncio
import re
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Header, Request

from api_schemas.jobs import AuditAction
from service.jobs.runtime import Runtime
from service.storage import audit
from service.storage.audit import Caller

_AUDIT_PATIENCE_S = 0.5


@dataclass(frozen=True)
class Call:
    """A request that has passed access control."""

    runtime: Runtime
    caller: Caller

    @property
    def project(self) -> str:
        return self.caller.project

    async def audit(self, action: AuditAction, target: str, detail: str | None = None) -> None:
        """Record a reading. Behind a long write it is logged, and the answer goes out first.

        A change is recorded by its own transaction.
        """
        event = self.runtime.database, self.caller, action, target, detail
        recorded = self.runtime.on_writer(lambda: audit.record_reading(*event))
        _, waiting = await asyncio.wait([recorded], timeout=_AUDIT_PATIENCE_S)
        if waiting:
            audit.log("audit event delayed", self.caller, action, target, detail)

    def wait_s(self, prefer: str | None, default_s: float) -> float:
        """How long RFC 7240's `Prefer` asks to wait. What is not understood is ignored."""
        if asked := re.search(r'(?i)\bwait\s*=\s*"?([0-9]{1,9}(?:\.[0-9]{1,9})?)', prefer or ""):
            return min(float(asked[1]), self.runtime.settings.max_wait_s)
        return 0 if "respond-async" in (prefer or "").lower() else default_s


def wants_samples(prefer: str | None) -> bool:
    """False if `Prefer` asks for `return=minimal`."""
    return not re.search(r'(?i)\breturn\s*=\s*"?minimal\b', prefer or "")


async def _runtime(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


async def _call(request: Request) -> Call:
    return Call(request.app.state.runtime, request.state.caller)


ThisRuntime = Annotated[Runtime, Depends(_runtime)]
ThisCall = Annotated[Call, Depends(_call)]
Prefer = Annotated[
    str | None,
    Header(
        alias="Prefer",
        description="`wait=N` waits up to N seconds for the job to end; `respond-async` does not. "
        "`return=minimal` leaves the request's samples out of the answer.",
        examples=["wait=30"],
    ),
]
