"""A job as an HL7 v2.5.1 ORU^R01 message, in the pipe-delimited encoding."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import count

from api_schemas.common import Finding
from service.exports.summary import (
    DISCLAIMER,
    UNDETERMINED,
    ResultSummary,
    interval_ends,
    unless_blank,
)
from service.exports.ucum import ucum_code

_OWN_CODES = "99MYO"  # HL7 keeps names that start with 99 for local code systems.
_LONGEST_STRING = 199
_LONGEST_NUMBER = 16
_FEWEST_DIGITS = 6
_DELIMITERS = {"|": "F", "^": "S", "&": "T", "~": "R", "\\": "E"}
# Besides delimiters and line breaks: spaces at either end, which parsers trim, and "", the null.
_UNSAFE = re.compile(r'[|^&~\\\x00-\x1f\x7f-\x9f\u2028\u2029]|\A\s|\s\Z|\A""\Z')


def to_hl7(job: ResultSummary) -> bytes:
    """The same job always gives the same bytes."""
    segments = [*_heading(job), *_patient(job), *_order(job), *_observations(job)]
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
        10: job.job_id[-20:],
        11: "P",
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    yield _segment("MSH", header, first=2)  # MSH-1 is the field separator itself.
    version = escape(job.version)
    yield _segment("SFT", {1: "myoserve", 2: version, 3: "myoserve", 4: version})


def _patient(job: ResultSummary) -> Iterator[str]:
    if job.subject is None:
        return
    yield _segment("PID", {1: "1", 3: _identifier(job.subject), 5: "^^^^^^U"})  # Name unspecified.
    if job.encounter is not None:
        yield _segment("PV1", {1: "1", 2: "U", 19: _identifier(job.encounter)})


def _order(job: ResultSummary) -> Iterator[str]:
    analysis = job.analysis
    order = {
        1: "1",
        3: f"{job.job_id}^myoserve",
        4: _code(analysis.name, analysis.title),
        7: _time(job.submitted_at),
        22: _time(job.finished_at),
        25: "P",
    }
    yield _segment("OBR", order)
    notes = [
        DISCLAIMER,
        *job.warning_notes,
        f"Method: {analysis.method}",
        f"Reference: {analysis.citation}",
        f"Input SHA-256: {job.provenance.input_sha256}",
    ]
    if job.subject and not _fits(job.subject):
        notes.append(f"Subject: {job.subject}")
    if job.encounter and not (job.subject and _fits(job.encounter)):  # PV1 needs a PID.
        notes.append(f"Encounter: {job.encounter}")
    yield from _notes(notes)


def _observations(job: ResultSummary) -> Iterator[str]:
    numbers = count(1)
    for finding in job.findings:
        for code, kind, value in _figures(finding):
            observation = {
                1: str(next(numbers)),
                2: kind,
                3: code,
                5: value,
                6: _unit(finding.unit),
                11: "P" if value else "X",
                14: _time(job.submitted_at),
                17: _code(job.analysis.name, job.analysis.title),
                18: "myoserve",
                19: _time(job.finished_at),
            }
            yield _segment("OBX", observation)
            yield from _notes([] if value else [UNDETERMINED])


def _figures(finding: Finding) -> Iterator[tuple[str, str, str]]:
    """The code, type and value of a finding and of its interval's ends.

    The interval is not put in OBX-7, which a receiver would show as the normal range.
    """
    code, text = _code(finding.name, finding.label), unless_blank(finding.text)
    if finding.value is None and text:
        yield code, "ST", _shortened(text)
    else:
        yield code, *_number(finding.value)
    for name, label, end in interval_ends(finding):
        yield _code(f"{finding.name}.{name}", f"{label}: {finding.label}"), *_number(end)


def _number(value: float | None) -> tuple[str, str]:
    """NM has 16 characters and no exponent. What would lose too many digits there goes as text."""
    if value is None:
        return "NM", ""
    for digits in range(15, _FEWEST_DIGITS - 1, -1):
        plain = f"{Decimal(f'{value:.{digits}g}'):f}"
        if len(plain) <= _LONGEST_NUMBER:
            return "NM", plain
    return "ST", repr(value)


def _unit(unit: str | None) -> str:
    if (unit := unless_blank(unit)) is None:
        return ""
    code = ucum_code(unit)
    return f"{escape(code)}^{_shortened(unit)}^UCUM" if code else f"^{_shortened(unit)}"


def _identifier(text: str) -> str:
    """Cut short, one subject's reference could be another's, so a long one goes as its hash."""
    return escape(text) if _fits(text) else f"sha256:{hashlib.sha256(text.encode()).hexdigest()}"


def _code(code: str, label: str) -> str:
    return f"{escape(code)}^{_shortened(label)}^{_OWN_CODES}"


def _fits(text: str) -> bool:
    return len(escape(text)) <= _LONGEST_STRING


def _shortened(text: str) -> str:
    text = text[: _LONGEST_STRING + 1]
    while not _fits(text):
        text = f"{text[:-2]}…"
    return escape(text)


def _notes(texts: Sequence[str]) -> Iterator[str]:
    for number, text in enumerate(texts, 1):
        yield _segment("NTE", {1: str(number), 2: "L", 3: escape(text)})


def _time(time: datetime) -> str:
    return f"{time:%Y%m%d%H%M%S%z}"


def _segment(name: str, fields: dict[int, str], first: int = 1) -> str:
    """`fields` are numbered as in the standard, and already escaped."""
    return "|".join([name, *(fields.get(number, "") for number in range(first, max(fields) + 1))])
