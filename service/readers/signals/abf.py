"""Axon ABF, versions 1 and 2.

Version 2 is read by neo. Version 1, whose header has fixed places, is read here: neo joins the
sweeps of a file that has no table of them, and takes samples for amplifier gains where the header
is the short one of pCLAMP 6.
"""

import shutil
import struct
from pathlib import Path
from typing import Any

import numpy as np

from service.readers.declaration import Format
from service.readers.limits import check_complete, check_count, check_intact
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.neo_streams import neo_channels
from service.readers.signals.timing import rate_from
from service.readers.source import SourceFile

_DATE_AT, _SECTIONS_AT = 16, 76
_STRINGS, _DATA = 9, 10
_READ_BY_NEO = (0, 1, 2, 3, 5, _STRINGS, _DATA, 11, 15)


def _recognises(source: SourceFile) -> bool:
    return source.head[:4] in (b"ABF ", b"ABF2") and not source.text


def _read(source: SourceFile) -> Recording:
    if source.head.startswith(b"ABF "):
        return Recording("abf", _version1_channels(source))
    from neo.rawio.axonrawio import AxonRawIO

    check_complete(_BLOCK, source.size, "ABF file")
    _check_sections(source)
    reader = AxonRawIO(str(_repaired(source)))
    reader.parse_header()
    return Recording("abf", neo_channels(reader, source))


def _repaired(source: SourceFile) -> Path:
    """A copy that neo takes: without a date, which may be impossible, and marked as episodic.

    Every mode keeps its sweeps in the same table, but neo refuses the oscilloscope's mode and
    rescales the lengths of event-driven sweeps.
    """
    copy = Path(shutil.copyfile(source.path, source.scratch / "mended.abf"))
    protocol = _BLOCK * struct.unpack_from("<I", source.head, _SECTIONS_AT)[0]
    with copy.open("r+b") as file:
        file.seek(_DATE_AT)
        file.write(bytes(4))
        file.seek(min(protocol, source.size))
        file.write(struct.pack("<h", _EPISODIC))
    return copy


def _check_sections(source: SourceFile) -> None:
    """neo loops over as many entries as each section claims."""
    for index in _READ_BY_NEO:
        block, size, count = struct.unpack_from("<IIq", source.head, _SECTIONS_AT + 16 * index)
        if index != _DATA:
            check_count(abs(count), "entries in one section of its header")
        length = size if index == _STRINGS else size * count
        check_complete(_BLOCK * block + length if count else 0, source.size, "ABF file")


FORMAT = Format("an Axon ABF file", _recognises, _read)


_BLOCK = 512
_GAP_FREE, _EPISODIC = 3, 5
_SHORT_HEADER, _LONG_HEADER = 2048, 6144
_INPUTS = 16
_FIELDS = {
    "version": (4, "f"),
    "mode": (8, "h"),
    "n_samples": (10, "i"),
    "n_ignored": (14, "h"),
    "n_episodes": (16, "i"),
    "data_block": (40, "i"),
    "sweeps_block": (92, "i"),
    "n_sweeps": (96, "i"),
    "is_float": (100, "h"),
    "n_channels": (120, "h"),
    "interval_us": (122, "f"),
    "second_interval_us": (126, "f"),
    "episode_length": (138, "i"),
    "range_v": (244, "f"),
    "resolution": (252, "i"),
    "old_telegraph_on": (262, "h"),
    "old_telegraph_input": (264, "h"),
    "old_telegraph_gain": (268, "f"),
}
_PER_INPUT = {
    "sequence": (410, "h"),
    "name": (442, "10s"),
    "unit": (602, "8s"),
    "programmable_gain": (730, "f"),
    "volts_per_unit": (922, "f"),
    "instrument_offset": (986, "f"),
    "signal_gain": (1050, "f"),
    "signal_offset": (1114, "f"),
    "telegraph_on": (4512, "h"),
    "telegraph_gain": (4576, "f"),
}


def _version1_channels(source: SourceFile) -> tuple[Channel, ...]:
    header = _header(source)
    count = header["n_channels"]
    inputs = header["sequence"][:count]
    if len(set(inputs)) < count:  # Some converters leave the sequence at zero.
        inputs = range(count)
    check_intact(
        all(-_INPUTS <= at < _INPUTS for at in inputs), "ABF header", "an input is unknown"
    )
    rate_hz = rate_from(1e-6 * header["interval_us"] * count)
    sweeps = np.split(_samples(header, source), np.cumsum(_sweep_lengths(header, source))[:-1])
    return tuple(
        Channel(
            header["name"][at].decode("latin-1").strip(" \0") or f"IN {at}",
            _scaled(sweep[index::count], header, at),
            header["unit"][at].decode("latin-1").replace("µ", "u"),
            rate_hz,
            number if len(sweeps) > 1 else None,
        )
        for number, sweep in enumerate(sweeps)
        for index, at in enumerate(inputs)
    )


def _header(source: SourceFile) -> dict[str, Any]:
    check_complete(_SHORT_HEADER, source.size, "ABF file")
    head = source.head.ljust(_LONG_HEADER, b"\0")
    header = {
        key: struct.unpack_from(f"<{code}", head, at)[0] for key, (at, code) in _FIELDS.items()
    }
    for key, (at, code) in _PER_INPUT.items():
        header[key] = struct.unpack_from(f"<{code * _INPUTS}", head, at)
    if header["version"] < 1.6 or _BLOCK * header["data_block"] < _LONG_HEADER:
        telegraphed = header["old_telegraph_input"] if header["old_telegraph_on"] else None
        header["telegraph_on"] = [at == telegraphed for at in range(_INPUTS)]
        header["telegraph_gain"] = [header["old_telegraph_gain"]] * _INPUTS
    if not 0 < header["n_channels"] <= _INPUTS:
        raise UnreadableFileError("The ABF header is damaged: it states no 1 to 16 channels.")
    if header["mode"] == _EPISODIC and header["second_interval_us"] not in (
        0,
        header["interval_us"],
    ):
        raise UnreadableFileError(
            "The ABF file changes its sampling rate within each sweep. Export one part as text."
        )
    return header


def _samples(header: dict[str, Any], source: SourceFile) -> np.ndarray:
    kind = np.dtype("<f4" if header["is_float"] else "<i2")
    start = _BLOCK * header["data_block"] + kind.itemsize * header["n_ignored"]
    check_intact(start >= 0, "ABF header", "its samples begin before the file does")
    check_complete(start + kind.itemsize * header["n_samples"], source.size, "ABF file")
    source.budget.spend_samples(header["n_samples"])
    return np.fromfile(source.path, kind, header["n_samples"], offset=start)


def _sweep_lengths(header: dict[str, Any], source: SourceFile) -> list[int]:
    """In samples of all channels: from the table of sweeps, or else all alike."""
    count, total = header["n_channels"], header["n_samples"]
    if (n_sweeps := header["n_sweeps"]) > 0:
        check_count(n_sweeps * count)
        start = _BLOCK * header["sweeps_block"]
        check_intact(start >= 0, "ABF header", "its sweeps begin before the file does")
        check_complete(start + 8 * n_sweeps, source.size, "ABF file")
        lengths = np.fromfile(source.path, "<i4", 2 * n_sweeps, offset=start)[1::2].tolist()
    elif header["mode"] != _GAP_FREE and header["n_episodes"] * header["episode_length"] == total:
        check_count(header["n_episodes"] * count)
        lengths = [header["episode_length"]] * header["n_episodes"]
    else:
        return [total]
    if any(length < 0 or length % count for length in lengths[:-1]) or sum(lengths[:-1]) > total:
        raise UnreadableFileError("The ABF file is damaged: its sweeps do not fit its samples.")
    return list(lengths)


def _scaled(counts: np.ndarray, header: dict[str, Any], at: int) -> np.ndarray:
    values = counts.astype(np.float64)
    if header["is_float"]:
        return values
    gain = header["volts_per_unit"][at] * header["programmable_gain"][at]
    gain *= header["signal_gain"][at] or 1
    if header["telegraph_on"][at] == 1:
        gain *= header["telegraph_gain"][at] or 1
    check_intact(gain and header["resolution"], "ABF header", "a gain or the resolution is zero")
    offset = header["instrument_offset"][at] - header["signal_offset"][at]
    return np.asarray(values * (header["range_v"] / header["resolution"] / gain) + offset)
