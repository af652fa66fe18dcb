"""A job as an HL7 v2.5.1 ORU^R01 message, in the pipe-delimited encoding."""

import hashlib
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import count
from typing import Literal

from api_schemas.common import Finding
from service.exports.summary import (
    DISCLAIMER,
    UNDETERMINED,
    ResultSummary,
    interval_ends,
    unless_blank,
)
from service.exports.ucum import ucum_code

Lengths = Literal["full", "standard"]

_OWN_CODES = "99MYO"  # HL7 keeps names that start with 99 for local code systems.
_LONGEST_STRING = 199
_LONGEST_VERSION = 15
_HIGHEST_SET_ID = 9999
_LONGEST_NOTE = 65_536
_LONGEST_ESCAPE = 9  # Of one character, as in \XE280A8\.
_CODE_HASH_DIGITS = 8
_LONGEST_NUMBER = 16
_FEWEST_DIGITS = 6
_DELIMITERS = {"|": "F", "^": "S", "&": "T", "~": "R", "\\": "E"}
# Besides delimiters and line breaks: spaces at either end, which parsers trim, and "", the null.
_UNSAFE = re.compile(r'[|^&~\\\x00-\x1f\x7f-\x9f\u2028\u2029]|\A\s|\s\Z|\A""\Z')


@dataclass(frozen=True)
class _Limits:
    """The most characters of a code (CE.1), an identifier (CX.1) and the order's number (OBR-3)."""

    code: float
    identifier: int
    order: float


_LIMITS = {"full": _Limits(math.inf, _LONGEST_STRING, math.inf), "standard": _Limits(20, 15, 22)}


def to_hl7(job: ResultSummary, lengths: Lengths = "full") -> bytes:
    """The same job always gives the same bytes.

    With `lengths` "standard", codes and identifiers are shortened to what v2.5.1 allows.
    """
    most = _LIMITS[lengths]
    segments = [*_heading(job), *_patient(job, most), *_order(job, most), *_observations(job, most)]
    return "".join(f"{segment}\r" for segment in segments).encode()


def escape(text: str) -> str:
    return _UNSAFE.sub(
        lambda found: f"\\{_DELIMITERS.get(found[0]) or 'X' + found[0].encode().hex().upper()}\\",
        text,
    )


def _heading(job: ResultSummary) -> Iterator[str]:
    header = {
        2: "^~\\&",
        3: "myoserve",
        7: _time(job.finished_at),
        9: "ORU^R01^ORU_R01",
        10: _control_id(job),
        11: "P",
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    yield _segment("MSH", header, first=2)  # MSH-1 is the field separator itself.
    version = _shortened(job.version, _LONGEST_VERSION)
    yield _segment("SFT", {1: "myoserve", 2: version, 3: "myoserve", 4: version})


def _control_id(job: ResultSummary) -> str:
    """MSH-10 has 20 characters. These hold all 64 random bits of the job's id."""
    return job.job_id[-20:]


def _patient(job: ResultSummary, most: _Limits) -> Iterator[str]:
    if job.subject is None:
        return
    subject = _identifier(job.subject, most)
    yield _segment("PID", {1: "1", 3: subject, 5: "^^^^^^U"})  # Name unspecified.
    if job.encounter is not None:
        yield _segment("PV1", {1: "1", 2: "U", 19: _identifier(job.encounter, most)})


def _order(job: ResultSummary, most: _Limits) -> Iterator[str]:
    analysis, number = job.analysis, f"{job.job_id}^myoserve"
    order = {
        1: "1",
        3: number if len(number) <= most.order else _control_id(job),
        4: _code(analysis.name, analysis.title, most),
        7: _time(job.submitted_at),
        22: _time(job.finished_at),
        25: "X" if job.failure else "P",
    }
    yield _segment("OBR", order)
    notes = [
        DISCLAIMER,
        *filter(None, [job.failure]),
        *job.warning_notes,
        f"Method: {analysis.method}",
        f"Reference: {analysis.citation}",
        f"Input SHA-256: {job.provenance.input_sha256}",
    ]
    if len(number) > most.order:
        notes.append(f"Job: {job.job_id}")
    if job.subject and not _fits(job.subject, most.identifier):
        notes.append(f"Subject: {job.subject}")
    # PV1 needs a PID.
    if job.encounter and not (job.subject and _fits(job.encounter, most.identifier)):
        notes.append(f"Encounter: {job.encounter}")
    yield from _notes(notes)


def _observations(job: ResultSummary, most: _Limits) -> Iterator[str]:
    numbers = count(1)
    for finding in job.findings:
        for code, kind, value in _figures(finding, most):
            observation = {
                1: _set_id(next(numbers)),
                2: kind,
                3: code,
                5: value,
                6: _unit(finding.unit, most),
                11: "P" if value else "X",
                14: _time(job.submitted_at),
                17: _code(job.analysis.name, job.analysis.title, most),
                18: "myoserve",
                19: _time(job.finished_at),
            }
            yield _segment("OBX", observation)
            yield from _notes([] if value else [UNDETERMINED])


def _figures(finding: Finding, most: _Limits) -> Iterator[tuple[str, str, str]]:
    """The code, type and value of a finding and of its interval's ends.

    The interval is not put in OBX-7, which a receiver would show as the normal range.
    """
    code, text = _code(finding.name, finding.label, most), unless_blank(finding.text)
    if finding.value is None and text:
        yield code, "ST", _shortened(text)
    else:
        yield code, *_number(finding.value)
    for name, label, end in interval_ends(finding):
        yield _code(f"{finding.name}.{name}", f"{label}: {finding.label}", most), *_number(end)


def _number(value: float | None) -> tuple[str, str]:
    """NM has 16 characters and no exponent. What would lose too many digits there goes as text."""
    if value is None:
        return "NM", ""
    for digits in range(15, _FEWEST_DIGITS - 1, -1):
        plain = f"{Decimal(f'{value:.{digits}g}'):f}"
        if len(plain) <= _LONGEST_NUMBER:
            return "NM", plain
    return "ST", repr(value)


def _unit(unit: str | None, most: _Limits) -> str:
    if (unit := unless_blank(unit)) is None:
        return ""
    code = ucum_code(unit)
    if code and _fits(code, most.code):
        return f"{escape(code)}^{_shortened(unit)}^UCUM"
    return f"^{_shortened(unit)}"


def _identifier(text: str, most: _Limits) -> str:
    """Cut short, one subject's reference could be another's, so a long one goes as its hash."""
    if _fits(text, most.identifier):
        return escape(text)
    whole = f"sha256:{_hash(text)}"
    return whole if len(whole) <= most.identifier else f"h-{_hash(text)}"[: most.identifier]


def _code(code: str, label: str, most: _Limits) -> str:
    """A code that is too long ends in a hash of the whole. Receivers map these: never change it."""
    if not _fits(code, most.code):
        start, ending = code, f"-{_hash(code)[:_CODE_HASH_DIGITS]}"
        while not _fits(code := start + ending, most.code):
            start = start[:-1]
    return f"{escape(code)}^{_shortened(label)}^{_OWN_CODES}"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _fits(text: str, longest: float) -> bool:
    return len(escape(text)) <= longest


def _shortened(text: str, longest: int = _LONGEST_STRING) -> str:
    text = text[: longest + 1]
    while not _fits(text, longest):
        text = f"{text[:-2]}…"
    return escape(text)


def _notes(texts: Sequence[str]) -> Iterator[str]:
    """A text that is too long for one segment goes on in the next."""
    pieces = []
    for text in texts:
        step = _LONGEST_NOTE // (1 if _fits(text, _LONGEST_NOTE) else _LONGEST_ESCAPE)
        pieces += [text[start : start + step] for start in range(0, len(text), step)]
    for number, piece in enumerate(pieces, 1):
        yield _segment("NTE", {1: _set_id(number), 2: "L", 3: escape(piece)})


def _set_id(number: int) -> str:
    """It has four digits, and is optional."""
    return str(number) if number <= _HIGHEST_SET_ID else ""


def _time(time: datetime) -> str:
    return f"{time:%Y%m%d%H%M%S%z}"


def _segment(name: str, fields: dict[int, str], first: int = 1) -> str:
    """`fields` are numbered as in the standard, and already escaped."""
    return "|".join([name, *(fields.get(number, "") for number in range(first, max(fields) + 1))])
