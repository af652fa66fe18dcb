"""JSON as MATLAB, R, LabVIEW and PowerShell write it."""

import json

import numpy as np
import pytest

from api_schemas.common import AnalysisRequest, SignalInput, Span
from service.analyses.catalog import CATALOG
from service.core.problems import ProblemError
from service.jobs.validation import validated


class Request(AnalysisRequest):
    signal: SignalInput
    band_hz: Span = [20, 450]  # noqa: RUF012
    mains_hz: float | None = 50
    notches_hz: list[float] = [50]  # noqa: RUF012


SIGNAL = {"values": [1, 2, 3], "sampling_rate_hz": 1000}


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        ({"signal": SIGNAL | {"values": [[1], [2], [3]]}}, {}),
        ({"signal": SIGNAL | {"values": [[1, 2, 3]]}}, {}),
        ({"signal": SIGNAL | {"values": {"value": [1, 2, 3], "Count": 3}}}, {}),
        ({"signal": [SIGNAL | {"sampling_rate_hz": [[1000]]}]}, {}),
        ({"signal": SIGNAL | {"recording_id": "", "channel": [], "unit": {}, "end_s": [None]}}, {}),
        ({"band_hz": [[10], [300]]}, {"band_hz": [10, 300]}),
        ({"band_hz": None, "labels": [], "callback_url": ""}, {}),
        ({"labels": {"a": 3, "b": [3.0], "c": []}}, {"labels": {"a": "3", "b": "3"}}),
        ({"labels": {"a": 0.5}}, {"labels": {"a": "0.5"}}),
        (
            {"signal": {"recording_id": ["r"], "channel": 1.0, "values": []}},
            {"signal": {"recording_id": "r", "channel": 1}},
        ),
        (
            {"mains_hz": None, "notches_hz": [], "labels": []},
            {"mains_hz": None, "notches_hz": []},
        ),
    ],
)  # fmt: skip
def test_what_has_one_meaning_is_accepted(sent, meant):
    sent = {"signal": SIGNAL} | sent
    before = json.dumps(sent)
    assert validated(Request, sent) == Request.model_validate({"signal": SIGNAL} | meant)
    assert json.dumps(sent) == before


@pytest.mark.parametrize(
    ("sent", "pointer"),
    [
        ({"signal": SIGNAL | {"values": [[1, 2], [3, 4]]}}, "/signal/values/0"),
        ({"signal": SIGNAL | {"values": [[1], [None]]}}, "/signal/values/1"),
        ({"signal": {"recording_id": "r", "channel": 1.5}}, "/signal/channel"),
        ({"signal": {"recording_id": "r", "channel": -1}}, "/signal/channel"),
        ({"mains_hz": [50, 60]}, "/mains_hz"),
        ({"bnad_hz": []}, "/bnad_hz"),
        ({"signal": []}, "/signal"),
    ],
)
def test_what_has_not_is_refused_in_its_place(sent, pointer):
    with pytest.raises(ProblemError, match=pointer):
        validated(Request, {"signal": SIGNAL} | sent)


def boxed(node):
    """As R's jsonlite writes a list, unless told to unbox."""
    if isinstance(node, dict):
        return {name: boxed(value) for name, value in node.items()}
    if isinstance(node, list):
        return [boxed(item) if isinstance(item, dict) else item for item in node]
    return {} if node is None else [node]


def in_columns(node):
    """With every number a double, and every list of numbers a matrix of one column."""
    if isinstance(node, dict):
        return {name: in_columns(value) for name, value in node.items()}
    if isinstance(node, list):
        return [[item] if isinstance(item, int | float) else in_columns(item) for item in node]
    return float(node) if type(node) is int else node


@pytest.mark.parametrize("respell", [boxed, in_columns])
@pytest.mark.parametrize("name", CATALOG)
def test_every_example_in_other_languages(name, respell):
    analysis = CATALOG[name]
    example = analysis.example() if callable(analysis.example) else analysis.example
    assert validated(analysis.request, respell(example)) == validated(analysis.request, example)


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-16", ""), ("utf-16-be", ""), ("cp1252", ""), ("utf-8", "latin1"), ("cp1251", "cp1251")],
)
def test_encodings(api, encoding, declared):
    label = "мышца" if encoding == "cp1251" else "5 µV"
    body = json.dumps({"labels": {"a": label}}, ensure_ascii=False).encode(encoding)
    kind = f"application/json; charset={declared}" if declared else "application/json"
    for how in (
        {"content": body, "headers": {"content-type": kind}},
        {"files": {"request": (None, body, kind)}},
    ):
        assert api.post("/v1/emg/planck-predict", **how).json()["labels"] == {"a": label}


def test_an_undeclared_code_page_is_not_guessed(api):
    answer = api.post("/v1/emg/planck-predict", content='{"labels":{"a":"мы"}}'.encode("cp1251"))
    assert (answer.status_code, "charset=" in answer.text) == (400, True)


def test_a_failure_after_an_assumed_time_unit_names_the_option(api):
    times = np.arange(3000) * 0.02
    potentials = 100 * np.exp(-(((times - 20) / 0.8) ** 2)) - 80
    text = "".join(f"{at:.2f} {mv:.3f}\n" for at, mv in zip(times, potentials, strict=True))
    answer = api.post(
        "/v1/iap/fit",
        files={"file": text.encode()},
        data={"request": '{"signal": []}'},
        headers={"Prefer": "wait=60"},
    )
    assert answer.status_code == 422
    assert "50 Hz. If that is wrong, give time_unit" in answer.json()["detail"]
