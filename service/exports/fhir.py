"""A job as a FHIR R4 Bundle: a DiagnosticReport, an Observation for each finding, and a Device."""

import re
import uuid
from datetime import datetime
from typing import Any, Literal

import orjson

from api_schemas.common import Finding, Notice
from service.exports.summary import (
    DISCLAIMER,
    UNDETERMINED,
    ResultSummary,
    interval_ends,
    unless_blank,
)
from service.exports.ucum import ucum_code

Element = dict[str, Any]
BundleType = Literal["collection", "transaction"]

_OWN = "urn:myoserve:"
_TERMINOLOGY = "http://terminology.hl7.org/CodeSystem/"
_UCUM = "http://unitsofmeasure.org"


def to_fhir(job: ResultSummary, bundle_type: BundleType = "collection") -> bytes:
    """The same job always gives the same bytes.

    A transaction PUTs each resource under its own id, so sending it twice creates nothing twice.
    """
    resources = [
        _report(job),
        *(_observation(job, finding) for finding in job.findings),
        _device(job),
    ]
    bundle = {
        "resourceType": "Bundle",
        "id": _id(job, "bundle"),
        "identifier": {"system": f"{_OWN}job", "value": job.job_id},
        "type": bundle_type,
        "timestamp": _instant(job.finished_at),
        "entry": [_entry(resource, bundle_type) for resource in resources],
    }
    return orjson.dumps(_without_empties(bundle), option=orjson.OPT_INDENT_2)


def _entry(resource: Element, bundle_type: BundleType) -> Element:
    put = {"method": "PUT", "url": f"{resource['resourceType']}/{resource['id']}"}
    return {
        "fullUrl": f"urn:uuid:{resource['id']}",
        "resource": resource,
        "request": put if bundle_type == "transaction" else None,
    }


def _report(job: ResultSummary) -> Element:
    analysis = job.analysis
    return {
        "resourceType": "DiagnosticReport",
        "id": _id(job, "report"),
        "identifier": [{"system": f"{_OWN}job", "value": job.job_id}],
        **_subject_and_time(job),
        "code": _concept(f"{_OWN}analysis", analysis.name, analysis.title),
        "result": [_link(job, f"finding/{finding.name}") for finding in job.findings],
        "conclusion": "\n".join([*_caveats(job), f"Reference: {analysis.citation}"]),
        "conclusionCode": [_warning(warning) for warning in job.warnings],
    }


def _warning(warning: Notice) -> Element:
    concept = _concept(f"{_OWN}warning", warning.code, warning.message)
    concept["coding"].append({"system": f"{_OWN}severity", "code": warning.severity})
    return concept


def _observation(job: ResultSummary, finding: Finding) -> Element:
    analysis, text = job.analysis, unless_blank(finding.text)
    source = {"system": f"{_OWN}input-sha256", "value": job.provenance.input_sha256}
    is_word = finding.value is None and text
    return {
        "resourceType": "Observation",
        "id": _id(job, f"finding/{finding.name}"),
        "identifier": [{"system": f"{_OWN}observation", "value": f"{job.job_id}/{finding.name}"}],
        **_subject_and_time(job),
        "category": [_concept(f"{_TERMINOLOGY}observation-category", "procedure")],
        "code": _concept(f"{_OWN}finding:{analysis.name}", finding.name, finding.label),
        **({"valueString": text} if is_word else _value(finding.value, finding.unit)),
        "note": [{"text": _as_markdown(caveat)} for caveat in _caveats(job)],
        "method": _concept(f"{_OWN}analysis", analysis.name, analysis.method),
        "device": _link(job, "device"),
        "derivedFrom": [{"identifier": source}],
        # Not `referenceRange`, which a receiver would show as the normal range.
        "component": [
            {"code": _concept(f"{_OWN}interval", name, label), **_value(end, finding.unit)}
            for name, label, end in interval_ends(finding)
        ],
    }


def _device(job: ResultSummary) -> Element:
    return {
        "resourceType": "Device",
        "id": _id(job, "device"),
        "deviceName": [{"name": "myoserve", "type": "model-name"}],
        "type": {"text": "Analysis software"},
        "version": [
            {"type": {"text": package}, "value": version}
            for package, version in job.provenance.versions.items()
        ],
        "note": [{"text": DISCLAIMER}],
    }


def _subject_and_time(job: ResultSummary) -> Element:
    return {
        "status": "cancelled" if job.failure else "preliminary",
        "subject": _reference(job.subject, "Patient|Group|Device|Location"),
        "encounter": _reference(job.encounter, "Encounter"),
        "effectiveDateTime": _instant(job.submitted_at),
        "issued": _instant(job.finished_at),
    }


def _caveats(job: ResultSummary) -> list[str]:
    return [DISCLAIMER, *filter(None, [job.failure]), *job.warning_notes]


def _reference(text: str | None, types: str) -> Element | None:
    """A literal reference if the text is one, to a type that is allowed; else an identifier."""
    if text is None:
        return None
    name = r"[A-Za-z0-9.-]{1,64}"
    base = r"https?://[A-Za-z0-9.:-]+/(?:[A-Za-z0-9.-]+/)*"
    if re.fullmatch(rf"(?:{base})?(?:{types})/{name}(?:/_history/{name})?", text):
        return {"reference": text}
    return {"identifier": {"value": text}}


def _value(value: float | None, unit: str | None) -> Element:
    if value is None:
        reason = _concept(f"{_TERMINOLOGY}data-absent-reason", "unknown", UNDETERMINED)
        return {"dataAbsentReason": reason}
    code = ucum_code(unit)
    number = int(value) if value.is_integer() and abs(value) < 1e15 else value
    return {
        "valueQuantity": {"value": number, "unit": unit, "system": code and _UCUM, "code": code}
    }


def _concept(system: str, code: str, text: str | None = None) -> Element:
    return {"coding": [{"system": system, "code": code}], "text": text}


def _id(job: ResultSummary, part: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_URL, f"{_OWN}job:{job.job_id}/{part}"))


def _link(job: ResultSummary, part: str) -> Element:
    return {"reference": f"urn:uuid:{_id(job, part)}"}


def _instant(time: datetime) -> str:
    return time.isoformat(timespec="milliseconds")


def _as_markdown(text: str) -> str:
    """A note is Markdown, and a warning may quote a user's text."""
    return re.sub(r"([\\`*<\[])", r"\\\1", text)


def _without_empties(node: Any) -> Any:
    """FHIR's JSON has no null, empty list or blank string, and no control character."""
    if isinstance(node, dict):
        kept = {name: _without_empties(value) for name, value in node.items()}
        return {name: value for name, value in kept.items() if value not in (None, [])}
    if isinstance(node, list):
        return [_without_empties(item) for item in node]
    if isinstance(node, str):
        return unless_blank(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", node))
    return node
