"""EMGLAB's annotation file: XML around rows of `time unit chan`, with times in seconds."""

import numpy as np

from compute.arrays import FloatArray
from service.readers.declaration import Format
from service.readers.discharges.times import label, motor_units
from service.readers.limits import check_count
from service.readers.recording import Recording, UnreadableFileError
from service.readers.safe_xml import load_xml, xml_root_name
from service.readers.source import SourceFile

_USUAL_COLUMNS = ["time", "unit", "chan"]
_BYTES_PER_CHARACTER = 30


def recognises(source: SourceFile) -> bool:
    return xml_root_name(source) == "emglab_annotation_file"


def read(source: SourceFile) -> Recording:
    """A unit annotated on several channels gives a train for each, lest its discharges double."""
    root = load_xml(source)
    names = [tag.tag for tag in root.iterfind("emglab_spike_header/*")] or _USUAL_COLUMNS
    if not {"time", "unit"} <= set(names):
        raise UnreadableFileError("The emglab_spike_header must list both time and unit.")
    text = "\n".join("".join(events.itertext()) for events in root.iter("emglab_spike_events"))
    source.budget.check(_BYTES_PER_CHARACTER * len(text))
    columns = dict(zip(names, _rows(text, len(names)).T, strict=True))
    times_s = columns["time"]
    owners = np.column_stack([columns["unit"], columns.get("chan", np.ones_like(times_s))])
    pairs, owner = np.unique(owners, axis=0, return_inverse=True)
    check_count(len(pairs), "motor units")
    trains = []
    by_owner = np.split(times_s[np.argsort(owner, kind="stable")], np.bincount(owner).cumsum()[:-1])
    for (unit, channel), own_s in zip(pairs, by_owner, strict=True):
        shared = np.count_nonzero(pairs[:, 0] == unit) > 1
        trains.append((f"{label(unit)} channel {label(channel)}" if shared else label(unit), own_s))
    return Recording("emglab_eaf", motor_units=motor_units(trains, source))


def _rows(text: str, width: int) -> FloatArray:
    lines = [cells for line in text.splitlines() if (cells := line.split())]
    if len(lines) == 1 and len(lines[0]) % width == 0:  # An XML tool has joined the lines.
        lines = [lines[0][start : start + width] for start in range(0, len(lines[0]), width)]
    if not lines:
        raise UnreadableFileError("The annotation holds no discharges in emglab_spike_events.")
    rows = []
    for number, cells in enumerate(lines, 1):
        try:
            row = [float(cell.replace(",", ".")) for cell in cells]
        except ValueError:
            row = []
        if len(row) != width or not np.isfinite(row).all():
            raise UnreadableFileError(
                f"Row {number} of emglab_spike_events is not the {width} numbers that the header "
                "lists. Mend the row, or save the annotation again."
            )
        rows.append(row)
    return np.array(rows)


EMGLAB = Format("an EMGLAB annotation file", recognises, read)
