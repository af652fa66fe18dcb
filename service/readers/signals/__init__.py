"""Readers of EMG and intracellular recordings."""

from service.readers.declaration import Format
from service.readers.signals import (
    abf,
    biopac,
    biopac_text,
    biosppy,
    c3d,
    delsys,
    edf,
    hdf5,
    labchart,
    matlab,
    noraxon,
    npy,
    openbci,
    opensignals,
    spike2,
    vicon,
    wav,
    wfdb,
)

# Particular layouts of MAT and HDF5 precede the general ones; formats without a signature go last.
FORMATS: tuple[Format, ...] = (
    labchart.MAT_FORMAT,
    labchart.OLD_MAT_FORMAT,
    matlab.FORMAT,
    opensignals.HDF5_FORMAT,
    hdf5.FORMAT,
    npy.FORMAT,
    wav.FORMAT,
    edf.FORMAT,
    abf.FORMAT,
    spike2.FORMAT,
    delsys.EMGWORKS_FORMAT,
    delsys.DISCOVER_FORMAT,
    noraxon.FORMAT,
    vicon.FORMAT,
    opensignals.TEXT_FORMAT,
    openbci.FORMAT,
    biosppy.FORMAT,
    biopac_text.FORMAT,
    labchart.TEXT_FORMAT,
    wfdb.FORMAT,
    c3d.FORMAT,
    biopac.FORMAT,
)
