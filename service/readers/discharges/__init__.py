"""Readers of motor-unit discharge times."""

from service.readers.declaration import Format, TableKind

FORMATS: tuple[Format, ...] = ()
TABLE_KINDS: tuple[TableKind, ...] = ()
