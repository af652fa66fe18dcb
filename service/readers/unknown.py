"""What to tell the sender of a file that no reader takes."""

import re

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
    rb"BIO-LOGIC MODULAR": "a binary BioLogic mpr file, which EC-Lab exports as mpt text",
    rb"PAR1": "a Parquet file",
}


def describe_unknown(source: SourceFile) -> str | None:
    """Why the file is not worth trying as a table, if it is not."""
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
