"""Zahner Thales's binary ism files, laid out as Zahner's own package zahner_analysis reads them.

All is big-endian: a version and the index of the last point, of six bytes each, and then arrays of
doubles for the frequency in Hz, the magnitude in Ω and the phase in radians. Notes follow.
"""

import re

import numpy as np

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.impedance.spectra import array_spectra, recording_of
from service.readers.limits import check_complete, check_intact
from service.readers.recording import Recording
from service.readers.source import SourceFile

_WHAT = "Zahner ism file"
_START = re.compile(rb"(?:\0\0|\xff\xff)\xff\xff\xff[\xf0-\xff]\0\0\0...[\x3e-\x41]", re.S)
"""A small negative version, a count, and the first byte of a frequency from nHz to GHz."""
_HEADER_BYTES = 12


def _read(source: SourceFile) -> Recording:
    n_points = int.from_bytes(source.head[6:_HEADER_BYTES]) + 1
    check_complete(_HEADER_BYTES + 3 * 8 * n_points, source.size, _WHAT)
    source.budget.spend_samples(3 * n_points)
    stored = np.fromfile(source.path, ">f8", 3 * n_points, offset=_HEADER_BYTES)
    points = stored.astype(np.float64).reshape(3, n_points)
    sensible = (points[:2] >= 0).all() and (np.abs(points[2]) <= 4 * np.pi).all()
    check_intact(sensible, _WHAT, "its points are not frequencies, magnitudes and phases")
    # Thales starts in mid-range, runs to one end, and only then sweeps the whole range.
    first, last = sorted((int(points[0].argmin()), int(points[0].argmax())))
    if first < last and (n_dropped := n_points - (last + 1 - first)):
        points = points[:, first : last + 1]
        message = (
            f"The sweep turns round. Its run from one end of the range to the other was kept, "
            f"without the {n_dropped:,} point(s) that overlap it."
        )
        source.warnings.append(Notice("overlap_dropped", message, "note"))
    columns = dict(zip(("Frequency (Hz)", "|Z| (ohm)", "Phase (rad)"), points, strict=True))
    return recording_of("zahner_ism", array_spectra(columns, source), source)


ZAHNER = Format("a Zahner ism file", lambda source: bool(_START.match(source.head)), _read)
