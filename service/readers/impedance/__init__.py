"""Readers of impedance spectra."""

from service.readers.declaration import Format, TableKind
from service.readers.impedance.biologic import BIOLOGIC_MPR
from service.readers.impedance.palmsens import PALMSENS_SESSION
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
from service.readers.impedance.zahner import ZAHNER

FORMATS: tuple[Format, ...] = (
    BIOLOGIC_MPR,
    ZAHNER,
    PALMSENS_SESSION,
    GAMRY,
    BIOLOGIC,
    ZPLOT,
    CH_INSTRUMENTS,
    VERSASTUDIO,
    IVIUM,
    PALMSENS,
)
TABLE_KINDS: tuple[TableKind, ...] = (IMPEDANCE_TABLE,)
