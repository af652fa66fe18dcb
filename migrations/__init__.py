"""Alembic migrations: the only thing that creates or alters tables. Never edit a released one."""
