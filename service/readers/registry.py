"""Every format, in the order in which they are asked to recognise a file."""

from service.readers import discharges, ep_systems, impedance, signals

# Signals come last: they take any MAT or HDF5 file that nothing more specific has claimed.
FORMATS = (*ep_systems.FORMATS, *impedance.FORMATS, *discharges.FORMATS, *signals.FORMATS)
TABLE_KINDS = (*impedance.TABLE_KINDS, *discharges.TABLE_KINDS)
