"""Ids that sort by creation time, and the paging that this allows."""

from __future__ import annotations

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sqlalchemy import ColumnElement, Connection, RowMapping, Select

    from api_schemas.jobs import PageQuery

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LATEST = 16**14 - 1


def now() -> datetime:
    return datetime.now(UTC)


def after(seconds: float) -> datetime:
    return now() + timedelta(seconds=seconds)


@dataclass(frozen=True)
class IdKind:
    """An id is a prefix, the microsecond of its creation, and 64 random bits."""

    prefix: str

    def new(self, created_at: datetime) -> str:
        return self.first_at(created_at) + secrets.token_hex(8)

    def first_at(self, time: datetime) -> str:
        """Sorts after every id made before `time`, and before all others."""
        elapsed = time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH
        return f"{self.prefix}_{min(max(elapsed // timedelta(microseconds=1), 0), _LATEST):014x}"

    def fits(self, text: str) -> bool:
        return re.fullmatch(rf"{self.prefix}_[0-9a-f]{{30}}", text) is not None

    def page(
        self,
        connection: Connection,
        statement: Select[Any],
        order: ColumnElement[str],
        query: PageQuery,
    ) -> tuple[Sequence[RowMapping], str | None]:
        """A page of `statement`, newest first by the ids in `order`, and the next one's cursor."""
        if query.cursor:
            statement = statement.where(order < query.cursor)
        if query.created_after:
            statement = statement.where(order >= self.first_at(query.created_after))
        if query.created_before:
            statement = statement.where(order < self.first_at(query.created_before))
        statement = statement.order_by(order.desc()).limit(query.limit + 1)
        rows = connection.execute(statement).mappings().all()
        more = len(rows) > query.limit
        return rows[: query.limit], rows[query.limit - 1]["id"] if more else None


JOB = IdKind("job")
RECORDING = IdKind("rec")
STUDY = IdKind("study")
EVENT = IdKind("evt")
