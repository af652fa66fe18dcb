"""Opening a database at this release's schema."""

import logging
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import DatabaseError

import migrations
from service.core.problems import SetupError
from service.settings import Settings
from service.storage.database import Database

logger = logging.getLogger(__name__)

_MIGRATION_LOCK = 0x6D796F73  # Any number that every replica agrees on.


def open_database(settings: Settings) -> Database:
    """Connect, and migrate if need be. Processes that start together take turns."""
    database = Database(settings)
    try:
        if database.file and (path := database.file.unwritable()):
            raise SetupError(
                f"{path} is read-only to this user. Make it writable, or set MYOSERVE_DATA_DIR."
            )
        with database.without_time_limit():
            database.write_urgently(_migrate)  # A server must start on a full disk, to erase.
    except (DatabaseError, SetupError) as error:
        database.close()
        cause = str(getattr(error, "orig", error)).strip()
        raise SetupError(f"The database cannot be opened: {cause}") from error
    return database


def _migrate(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":  # SQLite's writers are one at a time already.
        connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    config = Config(attributes={"connection": connection})
    folder = Path(migrations.__file__).parent
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    current = MigrationContext.configure(connection).get_current_revision()
    if current not in {None, *(script.revision for script in scripts.walk_revisions())}:
        raise SetupError(
            f"its schema ({current}) is newer than this release's ({scripts.get_current_head()}). "
            "Upgrade myoserve, or restore a backup made before the upgrade."
        )
    if connection.dialect.name == "postgresql":
        _check_encoding(connection, is_new=current is None)
    command.upgrade(config, "head")


def _check_encoding(connection: Connection, *, is_new: bool) -> None:
    """SQL_ASCII keeps any bytes. A database that is in use already is not locked away."""
    encoding = connection.scalar(select(func.current_setting("server_encoding")))
    if encoding in ("UTF8", "SQL_ASCII"):
        return
    fault = (
        f"its encoding is {encoding}, which cannot hold every label. Use a database made with "
        "CREATE DATABASE myoserve ENCODING 'UTF8' TEMPLATE template0."
    )
    if is_new:
        raise SetupError(fault)
    logger.warning(f"The database is not UTF-8: {fault}")
