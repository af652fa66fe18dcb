"""What to tell the sender of a file that no reader takes."""

import re
from typing import NamedTuple

from service.readers.source import SourceFile

_ADVICE = "Export the recording as CSV, xlsx, EDF, MAT or another format that the manual lists."
_SIGNATURES = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*": "a picture",
    rb"\xd0\xcf\x11\xe0": "an old (xls) or password-protected Office document",
    rb"PK\x03\x04": "an office document other than an xlsx workbook",
    rb"7z\xbc\xaf|Rar!|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": "an archive, but not a zip",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code and is never opened",
    rb"ID3|OggS|fLaC|....ftyp": "compressed sound or video",
    rb"PAR1": "a Parquet file",
    rb"ARROW1": "a Feather file",
    rb"SQLite format 3": "an SQLite database",
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]": "saved R data",
}


class _Unread(NamedTuple):
    """A format of recordings that is known, by its first bytes or its suffix, but not read."""

    title: str
    export: str
    signature: bytes = b"(?!)"
    suffixes: tuple[str, ...] = ()


_CONVERTED = "NWB or MAT, for which neo can convert it"
_RESTING_ECG = "DICOM or HL7 aECG"
_UNREAD = (
    _Unread(
        "a HEKA PatchMaster file",
        "MAT, Igor binary waves or ASCII",
        rb"DAT[12A]\0{4}|(?:eerT|Tree)[\0-\x09]{4}",
        ("pul", "pgf"),
    ),
    _Unread("a Delsys shpf file", "CSV, from Trigno Discover", suffixes=("shpf", "delsys")),
    _Unread("a BTS tdf file", "C3D or emt text", rb"\x82K`A\xd3\x11\x84\xca", ("tdf",)),
    _Unread("a LabChart adicht file", "LabChart text or MAT", suffixes=("adicht", "adidat")),
    _Unread("a LabChart binary export", "LabChart text or MAT", rb"CFWB\x01\0"),
    _Unread(
        "an OT Bioelettronica file", "MAT or CSV, from OTBioLab", suffixes=("otb", "otb+", "otb4")
    ),
    _Unread("a CED Signal cfs file", "MAT or text", rb"CEDFILE"),
    _Unread("an AxoGraph file", "MAT or text", rb"(?:AxGr|axgx)\0", ("axgd", "axgx")),
    _Unread("a WinEDR file", "WCP, ABF or EDF", rb"VER=.{0,2000}\nYCF0="),
    _Unread("an Igor experiment", "Igor binary waves (ibw)", suffixes=("pxp", "uxp")),
    _Unread("the index of a TDMS file", "TDMS: send the .tdms file itself", rb"TDSh.\0"),
    _Unread("an Intan file", _CONVERTED, rb"\x02\x27\x91\xc6|\xac\x27\x91\xd6"),
    _Unread("a Blackrock file", _CONVERTED, rb"NEURAL(?:CD|SG|EV)|BRSMPGRP|BREVENTS"),
    _Unread("a Plexon file", _CONVERTED, rb"PLEX.\0", ("pl2",)),
    _Unread("a NeuroExplorer file", "MAT or text", rb"NEX[15].{2}\0"),
    _Unread("a Neuralynx file", _CONVERTED, rb"#{8} Neuralynx"),
    _Unread("an Open Ephys file", _CONVERTED, rb"header\.format = 'Open Ephys"),
    _Unread("a Tucker-Davis block", "EDF, CSV or MAT", suffixes=("tev", "tsq", "sev")),
    _Unread("a BrainVision file", "EDF", rb"(?:\xef\xbb\xbf)?Brain ?Vision.{0,20} Data Exchange"),
    _Unread("a Nihon Kohden file", "EDF", rb"EEG-[12]\d00|QI-403A"),
    _Unread("an EEG system's binary file", "EDF", suffixes=("eeg", "cnt", "fdt", "fif", "trc")),
    _Unread("a GDF file", "EDF", rb"GDF [123]\.\d\d"),
    _Unread("a GE MUSE resting ECG", _RESTING_ECG, rb".{0,1000}<RestingECG[\s>]"),
    _Unread("a Philips resting ECG", _RESTING_ECG, rb".{0,1000}<restingecgdata[\s>]"),
    _Unread("an SCP-ECG file", _RESTING_ECG, rb".{16}SCPECG"),
    _Unread("an ISHNE Holter file", "EDF or WFDB", rb"ISHNE1\.0"),
)


def known_format(source: SourceFile) -> str | None:
    """The name of a recording's format that is not read, and the export to use instead.

    A suffix counts only for a binary file, and only if no signature tells.
    """
    start = source.text.data[:4096] or source.head
    suffix = "" if source.text else source.name.rpartition(".")[2].casefold()
    found = [one for one in _UNREAD if re.match(one.signature, start, re.S)]
    found += [one for one in _UNREAD if suffix in one.suffixes]
    if not found:
        return None
    return f"The file is {found[0].title}, which is not read. Export it as {found[0].export}."


def describe_unknown(source: SourceFile) -> str | None:
    """Why the file is not worth trying as a table, if it is not."""
    if named := known_format(source):
        return named
    known = (what for start, what in _SIGNATURES.items() if re.match(start, source.head, re.S))
    if not source.text or source.head.startswith(b"%PDF"):
        what = next(known, "binary, and in no format that myoserve knows")
    elif re.match(rb"\s*<[?!]?[A-Za-z]", source.text.data):
        what = "XML or HTML in no format that myoserve knows, or truncated"
    elif re.match(rb'\s*(?:\{\s*"|\[\s*[\[{"]|\[\s*[-\d.]+\s*,)', source.text.data):
        what = "JSON in no format that myoserve knows, or truncated"
    else:
        return None
    return f"The file is {what}. {_ADVICE}"
