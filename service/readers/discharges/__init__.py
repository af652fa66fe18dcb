"""Readers of motor-unit discharge times."""

from service.readers.declaration import Format, TableKind
from service.readers.discharges.demuse import DEMUSE
from service.readers.discharges.emglab import EMGLAB
from service.readers.discharges.openhdemg import OPENHDEMG
from service.readers.discharges.otb import OTB
from service.readers.discharges.table import DISCHARGE_TABLE

FORMATS: tuple[Format, ...] = (OPENHDEMG, DEMUSE, OTB, EMGLAB)
TABLE_KINDS: tuple[TableKind, ...] = (DISCHARGE_TABLE,)
