"""Readers of motor-unit discharge times."""

from service.readers.declaration import Format, TableKind
from service.readers.discharges.arrays import DISCHARGE_ARRAYS
from service.readers.discharges.demuse import DEMUSE
from service.readers.discharges.emglab import EMGLAB
from service.readers.discharges.muedit import MUEDIT_MAT, MUEDIT_NPZ
from service.readers.discharges.openhdemg import OPENHDEMG
from service.readers.discharges.openhdemg_module import OPENHDEMG_MODULE
from service.readers.discharges.otb import OTB
from service.readers.discharges.table import DISCHARGE_TABLE

FORMATS: tuple[Format, ...] = (
    OPENHDEMG_MODULE,
    OPENHDEMG,
    DEMUSE,
    MUEDIT_MAT,
    MUEDIT_NPZ,
    OTB,
    EMGLAB,
    DISCHARGE_ARRAYS,
)
TABLE_KINDS: tuple[TableKind, ...] = (DISCHARGE_TABLE,)
