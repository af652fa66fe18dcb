"""Readers of impedance spectra."""

from service.readers.declaration import Format, TableKind
from service.readers.impedance.plain import IMPEDANCE_TABLE
from service.readers.impedance.potentiostats import (
    BIOLOGIC,
    CH_INSTRUMENTS,
    GAMRY,
    IVIUM,
    PALMSENS,
    VERSASTUDIO,
    ZPLOT,
)

FORMATS: tuple[Format, ...] = (GAMRY, BIOLOGIC, ZPLOT, CH_INSTRUMENTS, VERSASTUDIO, IVIUM, PALMSENS)
TABLE_KINDS: tuple[TableKind, ...] = (IMPEDANCE_TABLE,)
