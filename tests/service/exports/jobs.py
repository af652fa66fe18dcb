"""Made-up jobs with awkward content, for the tests of exports."""

from datetime import UTC, datetime

from service.analyses.catalog import CATALOG
from service.exports.summary import summarise

AWKWARD_TEXTS = [
    "a|b^c&d~e\\f",
    '""',
    " padded ",
    "<script>alert(1)</script>",
    "Müller 筋電図 🫀",
    "line\u2028break\x85",
    "Patient/has space",
    "Observation/1",
    "\\X0D\\",
    "#contained",
    "|" * 200,
    "x" * 200,
]


def made_up(*findings, warnings=(), resolved=None, labels=None, **request):
    job = {
        "id": "job_0123456789abcdef0123456789abcd",
        "created_at": datetime(2025, 3, 4, 5, 6, 7, tzinfo=UTC),
        "finished_at": datetime(2025, 3, 4, 5, 6, 9, tzinfo=UTC),
        "labels": labels or {},
        "request": request,
        "findings": [
            {"name": f"figure_{index}", "label": "Figure"} | finding
            for index, finding in enumerate(findings or [{"value": 1.5}])
        ],
        "warnings": [
            {"code": "doubt", "message": one} if isinstance(one, str) else one for one in warnings
        ],
        "provenance": {
            "versions": {"myoserve": "0.0.7"},
            "input_sha256": "0" * 64,
            "recordings": [],
            "seed": None,
            "resolved": resolved or {},
        },
    }
    return summarise(CATALOG["electrode/response"], job)


def everywhere(text):
    """A job with `text` in each place where a user's text can stand."""
    return made_up(
        {"label": f"Peak of {text}", "value": 2.0, "low": 1.0, "high": 3.0, "unit": text},
        {"text": text},
        warnings=[f"The channel {text}\r\nis odd."],
        resolved={"signal": {"channel": text}},
        labels={"note": text},
        subject_reference=text,
        encounter_reference=text,
    )
