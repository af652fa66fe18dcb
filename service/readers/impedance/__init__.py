"""Readers of impedance spectra."""

from service.readers.declaration import Format, TableKind

FORMATS: tuple[Format, ...] = ()
TABLE_KINDS: tuple[TableKind, ...] = ()
