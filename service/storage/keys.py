"""API keys. Only a hash is stored; a key has 256 random bits, so a fast hash is enough."""

import hashlib
import re
import secrets
from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, bindparam, func, or_, select

from service.core.problems import SetupError
from service.storage import audit
from service.storage.audit import Caller
from service.storage.ids import now
from service.storage.tables import api_keys

_ANY = select(api_keys.c.id).limit(1)
_VALID = select(api_keys.c.project, api_keys.c.id, api_keys.c.read_only).where(
    api_keys.c.sha256 == bindparam("sha256"), api_keys.c.revoked_at.is_(None)
)


def create(connection: Connection, project: str, *, read_only: bool) -> tuple[str, str]:
    """Make a key, and return its public id and its secret."""
    if not re.fullmatch(r"\w[\w .-]{0,63}", project):
        raise SetupError("A project's name is up to 64 letters, digits, spaces, dots and hyphens.")
    key_id, secret = f"key_{secrets.token_hex(6)}", f"myo_{secrets.token_hex(32)}"
    connection.execute(
        api_keys.insert().values(
            id=key_id, project=project, sha256=_hash(secret), read_only=read_only, created_at=now()
        )
    )
    audit.record(connection, Caller(project, "operator"), "create", key_id)
    return key_id, secret


def revoke(connection: Connection, id_or_secret: str) -> str:
    """Revoke a key, and return its id."""
    key = connection.execute(
        api_keys.update()
        .where(or_(api_keys.c.id == id_or_secret, api_keys.c.sha256 == _hash(id_or_secret)))
        .values(revoked_at=func.coalesce(api_keys.c.revoked_at, now().replace(tzinfo=None)))
        .returning(api_keys.c.id, api_keys.c.project)
    ).first()
    if key is None:
        raise SetupError("There is no such key. `myoserve keys list` shows their ids.")
    audit.record(connection, Caller(key.project, "operator"), "revoke", key.id)
    return str(key.id)


def listing(connection: Connection) -> Sequence[RowMapping]:
    shown = [column for column in api_keys.c if column.name != "sha256"]
    return connection.execute(select(*shown).order_by(api_keys.c.created_at)).mappings().all()


def any_exists(connection: Connection) -> bool:
    """Revoked keys count: revoking the last key must not open the server to all."""
    return connection.execute(_ANY).first() is not None


def holder(connection: Connection, secret: str) -> Caller | None:
    key = connection.execute(_VALID, {"sha256": _hash(secret)}).first()
    return None if key is None else Caller(*key)


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
