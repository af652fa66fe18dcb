"""Who created, read, exported or erased what."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select
from sqlalchemy.exc import SQLAlchemyError

from api_schemas.jobs import AuditAction, AuditQuery
from service.core import logs
from service.storage.database import Database
from service.storage.ids import EVENT, now
from service.storage.tables import audit_events

logger = logging.getLogger(__name__)

_INSERT = audit_events.insert()


@dataclass(frozen=True)
class Caller:
    """On whose behalf something is done. Every query is confined to the caller's project."""

    project: str
    actor: str
    read_only: bool = False


LOCAL_CALLER = Caller(project="default", actor="local")
"""Whoever calls a server that has no keys."""


def record(
    connection: Connection,
    caller: Caller,
    action: AuditAction,
    target: str,
    detail: str | None = None,
) -> None:
    """Add an event to the transaction that makes the change, so that both or neither happen."""
    record_all(connection, caller, action, [target], detail)


def record_all(
    connection: Connection,
    caller: Caller,
    action: AuditAction,
    targets: Sequence[str],
    detail: str | None = None,
) -> None:
    """The same event for each of one or more targets."""
    events = [
        {"id": EVENT.new(time := now()), "created_at": time, "request_id": logs.request_id.get()}
        | _facts(caller, action, target, detail)
        for target in targets
    ]
    connection.execute(_INSERT, events)


def record_reading(
    database: Database, caller: Caller, action: AuditAction, target: str, detail: str | None = None
) -> None:
    """Record a call that changes nothing. If that fails it is logged, so data stay readable."""
    try:
        with database.write() as connection:
            record(connection, caller, action, target, detail)
    except SQLAlchemyError:
        log("audit event not stored", caller, action, target, detail)


def log(event: str, caller: Caller, action: AuditAction, target: str, detail: str | None) -> None:
    """Write an event to the log as an error, which no log level hides."""
    logger.error(event, extra=logs.fields(**_facts(caller, action, target, detail)))


def page(connection: Connection, project: str, query: AuditQuery) -> dict[str, Any]:
    wanted = query.model_dump(include={"actor", "action", "target"}, exclude_none=True)
    shown = [column for column in audit_events.c if column.name != "project"]
    statement = select(*shown).filter_by(**wanted).where(audit_events.c.project == project)
    rows, cursor = EVENT.page(connection, statement, audit_events.c.id, query)
    return {"items": [dict(row) for row in rows], "next_cursor": cursor}


def _facts(caller: Caller, action: str, target: str, detail: str | None) -> dict[str, Any]:
    return {
        "project": caller.project,
        "actor": caller.actor,
        "action": action,
        "target": target,
        "detail": detail,
    }
