"""Readers of impedance spectra."""

from service.readers.declaration import Format, TableKind
from service.readers.impedance.biologic import BIOLOGIC
from service.readers.impedance.ch_instruments import CH_INSTRUMENTS
from service.readers.impedance.gamry import GAMRY
from service.readers.impedance.ivium import IVIUM
from service.readers.impedance.palmsens import PALMSENS
from service.readers.impedance.plain import IMPEDANCE_TABLE
from service.readers.impedance.versastudio import VERSASTUDIO
from service.readers.impedance.zplot import ZPLOT

FORMATS: tuple[Format, ...] = (GAMRY, BIOLOGIC, ZPLOT, CH_INSTRUMENTS, VERSASTUDIO, IVIUM, PALMSENS)
TABLE_KINDS: tuple[TableKind, ...] = (IMPEDANCE_TABLE,)
