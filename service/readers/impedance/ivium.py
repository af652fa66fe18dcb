"""IviumSoft's idf files and ids data sets: lines of text, with binary lengths between some.

After `primary_data` come the number of columns, the number of rows, and rows of Re, Im and f.
"""

import re
from itertools import islice, takewhile

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.impedance.columns import by_position
from service.readers.impedance.spectra import recording_of, spectra_of
from service.readers.recording import Recording, Spectrum, UnreadableFileError
from service.readers.signals.columns import vendor_table
from service.readers.source import Source
from service.readers.text import Text

_MARKER = "primary_data"


def _recognises(source: Source) -> bool:
    start = source.text.data[: len(source.head)] or source.head
    return _MARKER.encode() in start and b"Method=" in start


def _read(source: Source) -> Recording:
    source.budget.spend(source.size)
    data = source.text.data or source.path.read_bytes().replace(b"\r\n", b"\n").replace(
        b"\r", b"\n"
    )
    text = Text(data.translate(None, bytes([*range(9), *range(11, 32), *range(127, 256)])))
    spectra = []
    for scan in text.sections("Method="):
        start = scan.find(f".*{_MARKER}")
        if start is not None and scan.opens_with("Method=Impedance"):
            spectra += _sweeps(scan.part(start + 1), source)
    if not spectra:
        raise UnreadableFileError("The Ivium file holds no points of the Impedance method.")
    return recording_of("ivium_idf", spectra, source)


def _sweeps(block: Text, source: Source) -> list[Spectrum]:
    counts = [line.strip(' \t,;"') for line in islice(filter(str.strip, block.head), 2)]
    if len(counts) < 2 or not all(re.fullmatch(r"[0-9]{1,9}", count) for count in counts):
        raise UnreadableFileError(f"The Ivium file is damaged: no sizes follow {_MARKER}.")
    lines = islice(filter(None, map(str.split, block.lines(0, block.find("[a-z]")))), 2, None)
    rows = list(takewhile(lambda cells: len(cells) == 3, islice(lines, int(counts[1]))))
    if not rows:
        return []
    if len(rows) < int(counts[1]):
        message = f"The file promises {int(counts[1])} points, but only {len(rows)} could be read."
        source.warnings.append(Notice("sweep_aborted", message))
    body = Text("\n".join(map("\t".join, rows)).encode(), block.first_line + 2)
    table = vendor_table(body, source, header_line=0)
    if len(table.numeric) != 3:
        raise UnreadableFileError("The Ivium file is damaged: its rows are not three numbers each.")
    real, imaginary, frequency = table.numeric
    return spectra_of(table, [by_position(frequency, real, imaginary)], source)


IVIUM = Format("an Ivium idf file", _recognises, _read)
